"""A board as the daemon sees it: its process, its health and what it is doing."""

import logging
import math
import os
import signal
import socket
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from io import FileIO

from pyhal.chip.board import Board, Identity
from pyhal.transport.daemon import parcels, wire, worker
from pyhal.transport.daemon.control import Outcome, Reply, Request
from pyhal.transport.daemon.limits import Limits
from pyhal.transport.daemon.messages import Description
from pyhal.transport.daemon.watch import Watch

_FAILURES_TO_WITHDRAW = 3
_CLOSING_SECONDS = 5.0

_log = logging.getLogger("pyhal.daemon")

Done = Callable[[Reply, FileIO | None], None]


@dataclass(frozen=True)
class Source:
    """How to get at a station."""

    station: str
    # Called in the board's own process.
    open: Callable[[], Board]
    # Adds the calibration that is stored now. Called in the daemon for each new client.
    calibrate: Callable[[Identity], Identity]
    # Boards with the same one give the same results, so each may take the other's jobs.
    twin_key: str | None = None


class ServedBoard:
    """``changed`` is called when it has become free or has been withdrawn."""

    def __init__(
        self,
        number: int,
        source: Source,
        limits: Limits,
        watch: Watch,
        changed: Callable[["ServedBoard"], None],
    ) -> None:
        self.number, self.source = number, source
        self.withdrawn = False
        self.jobs_done = self.failures = 0
        self.last_failure = ""
        self._limits, self._watch, self._changed = limits, watch, changed
        self._description: Description | None = None
        self.is_open = False
        self._failures_in_a_row = 0
        self._process: int | None = None
        self._socket: socket.socket | None = None
        self._done: Done | None = None
        self._job_number = 0
        # When its process is killed, and why; and when the next may start.
        self._deadline, self._overdue = math.inf, ""
        self._next_start = 0.0

    @property
    def is_idle(self) -> bool:
        return self.is_open and self._done is None

    @property
    def chip(self) -> tuple[str, str] | None:
        """Its name and revision, once the board has been open."""
        identity = self._description and self._description.identity
        return (identity.chip, identity.revision.name) if identity else None

    def describe(self) -> Description:
        assert self._description is not None
        identity = self.source.calibrate(self._description.identity)
        return replace(self._description, identity=identity)

    def run(self, request: Request, parcel: FileIO | None, done: Done) -> None:
        assert self._socket is not None
        self._done, self._job_number, seconds = done, request.number, self._limits.job_seconds
        self._allow(seconds, f"the job was stopped at the limit of {seconds:g} s")
        # If the process has just died, its socket says so next.
        with suppress(OSError):
            parcels.send(self._socket, request, *([parcel] if parcel else []))

    def abandon_job(self) -> None:
        """A short job is left to end, which is quicker than opening the board again."""
        if time.monotonic() + self._limits.grace_seconds < self._deadline:
            self._allow(self._limits.grace_seconds, "")

    def tick(self) -> None:
        now = time.monotonic()
        if self._process is not None and now > self._deadline:
            os.kill(self._process, signal.SIGKILL)
            if self._socket is not None:
                self._fail(self._overdue, board_to_blame=not self.is_open)
        if self._socket is None and self._ended() is not None and now >= self._next_start:
            self._start()

    def close(self) -> None:
        """Tell the process to close the board and end."""
        if self._socket is not None:
            self._watch.remove(self._socket)
            self._socket.close()
            self._socket, self.is_open = None, False
            self._allow(_CLOSING_SECONDS, "")

    def wait_closed(self) -> None:
        if self._process is not None and self._done is None:
            self._ended(self._deadline - time.monotonic())
        if self._process is not None:
            os.kill(self._process, signal.SIGKILL)
            self._ended(_CLOSING_SECONDS)

    def _start(self) -> None:
        try:
            self._process, self._socket = worker.start(self.source.open, self._limits)
        except OSError as error:
            self._fail(f"its process cannot be started: {error}", board_to_blame=True)
            return
        self._watch.add(self._socket, self._hear)
        seconds = self._limits.open_seconds
        self._allow(seconds, f"it did not open within {seconds:g} s")

    def _allow(self, seconds: float, overdue: str) -> None:
        self._deadline, self._overdue = time.monotonic() + seconds, overdue

    def _hear(self) -> None:
        assert self._socket is not None
        try:
            reply, files = parcels.receive(self._socket, Reply)
        except (EOFError, OSError, wire.WireError):
            self._fail(f"its process {self._ended(0.2) or 'has ended'}", not self.is_open)
            return
        try:
            if reply.outcome >= Outcome.BOARD_FAILED:
                self._fail(reply.cause, reply.outcome is Outcome.BOARD_FAILED)
            elif reply.outcome is Outcome.DATA and not files:
                self._fail("the daemon has too many open files", not self.is_open)
            elif self._done is None:
                self._opened(parcels.unpack(files[0], Description))
            else:
                self._finished(self._done, reply, files[0] if files else None)
        finally:
            parcels.close(files)

    def _opened(self, description: Description) -> None:
        self._description, self._deadline = description, math.inf
        self.is_open, self.withdrawn = True, False
        _log.info("%s is open: %s", self, description.identity.chip)
        self._changed(self)

    def _finished(self, done: Done, reply: Reply, parcel: FileIO | None) -> None:
        self._done, self._deadline = None, math.inf
        if reply.outcome <= Outcome.DATA:
            self._failures_in_a_row = 0
            self.jobs_done += 1
        done(reply, parcel)
        self._changed(self)

    def _fail(self, cause: str, board_to_blame: bool) -> None:
        """Without a cause, an abandoned job was cut short."""
        self.close()
        self._failures_in_a_row += board_to_blame
        if cause:
            # A board that stays away would fill the log.
            if not (self.withdrawn and cause == self.last_failure):
                _log.warning("%s has failed: %s", self, cause)
            self.failures += 1
            self.last_failure = cause
        pause = max(self._failures_in_a_row - 1, 0) * min(1, self._limits.retry_seconds)
        if self._failures_in_a_row >= _FAILURES_TO_WITHDRAW or self._description is None:
            pause = self._limits.retry_seconds
            if not self.withdrawn:
                _log.warning("%s is withdrawn, and will be tried every %g s", self, pause)
            self.withdrawn = True
        self._next_start = time.monotonic() + pause
        if done := self._done:
            self._done = None
            done(Reply(self._job_number, Outcome.BOARD_FAILED, f"{self} has failed: {cause}"), None)
        self._changed(self)

    def _ended(self, patience: float = 0.0) -> str | None:
        """How the process ended, if it has. One that is stuck in the kernel may take its time."""
        until = time.monotonic() + patience
        while self._process is not None:
            process, status = os.waitpid(self._process, os.WNOHANG)
            if process:
                self._process, code = None, os.waitstatus_to_exitcode(status)
                if code < 0:
                    return f"was ended by signal {-code} ({signal.strsignal(-code)})"
                return f"ended with status {code}"
            if time.monotonic() >= until:
                return None
            time.sleep(0.002)
        return ""

    def __str__(self) -> str:
        return f"board {self.number} ({self.source.station.partition('?')[0]})"
