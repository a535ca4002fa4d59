"""Whose job a board takes next, and who holds which board."""

import logging
import time
from dataclasses import dataclass, field
from functools import partial
from io import FileIO
from itertools import count

from pyhal.errors import BoardError, StationError
from pyhal.transport.daemon.boards import ServedBoard
from pyhal.transport.daemon.connection import Connection
from pyhal.transport.daemon.control import Action, Outcome, Reply, Request
from pyhal.transport.daemon.limits import Limits

STOPPING = "the daemon is stopping, and takes no new jobs"

_log = logging.getLogger("pyhal.daemon")


@dataclass(eq=False)
class Job:
    client: Connection
    request: Request
    parcel: FileIO | None
    # Those that may run it.
    boards: list[ServedBoard]
    since: float = field(default_factory=time.monotonic)
    abandoned: bool = False

    def drop_parcel(self) -> None:
        if self.parcel is not None:
            self.parcel.close()


@dataclass(eq=False)
class Lease:
    client: Connection
    number: int
    board: ServedBoard
    renewed: float = field(default_factory=time.monotonic)


class Turns:
    """A board goes to the user whom it has served least recently, for that user's oldest job.

    Each board keeps its own order: else a user who is busy on one would starve on another.
    """

    def __init__(self, limits: Limits) -> None:
        self.draining = False
        # The oldest first.
        self.waiting: dict[Connection, Job] = {}
        self.running: dict[ServedBoard, Job] = {}
        self.leases: dict[ServedBoard, Lease] = {}
        self._limits = limits
        self._due: list[ServedBoard] = []
        self._turns = count(1)
        self._last_turn: dict[tuple[ServedBoard, int], int] = {}

    def submit(self, client: Connection, request: Request, parcel: FileIO | None) -> None:
        """Takes the parcel over, unless it raises."""
        if self.draining:
            raise StationError(STOPPING)
        if client in self.waiting or self._board_running_for(client):
            raise StationError("a client has one job at a time")
        lease = self._lease_of(client)
        if request.lease and (lease is None or lease.number != request.lease):
            raise StationError(f"the lease on the board has ended: {client.why_lease_ended}")
        if lease and request.action is Action.HOLD:
            raise StationError("this client holds a board already")
        job = Job(client, request, parcel, [lease.board] if lease else client.boards)
        _check_boards(job)
        self.renew(client)
        self.waiting[client] = job
        self._due += job.boards

    def renew(self, client: Connection) -> None:
        if lease := self._lease_of(client):
            lease.renewed = time.monotonic()

    def cancel(self, client: Connection, number: int | None = None) -> None:
        """Its job or lease of that number, or all that it has."""
        job = self.waiting.get(client)
        if job and number in (None, job.request.number):
            self.waiting.pop(client).drop_parcel()
        board = self._board_running_for(client)
        if board and number in (None, self.running[board].request.number):
            self.running[board].abandoned = True
            board.abandon_job()
        lease = self._lease_of(client)
        if lease and number in (None, lease.number):
            self._end(lease, "it was given back")

    def board_changed(self, board: ServedBoard) -> None:
        if board.withdrawn and board in self.leases:
            self._end(self.leases[board], f"{board} is withdrawn: {board.last_failure}")
        for job in [each for each in self.waiting.values() if board in each.boards]:
            try:
                _check_boards(job)
            except BoardError as error:
                self._refuse(job, Outcome.BOARD_FAILED, str(error))
        if board in self.leases:
            self._check_lease(self.leases[board])
        self._due.append(board)

    def start_jobs(self) -> None:
        """Call it once all requests that have come are read, or one of them would miss its turn."""
        due, self._due = self._due, []
        for board in due:
            if board.is_idle and (job := self._next_for(board)):
                del self.waiting[job.client]
                self._last_turn[board, job.client.peer.uid] = next(self._turns)
                if job.request.action is Action.HOLD:
                    self.leases[board] = Lease(job.client, job.request.number, board)
                    job.client.reply(Reply(job.request.number))
                else:
                    self.running[board] = job
                    board.run(job.request, job.parcel, partial(self._finish, board))
                job.drop_parcel()

    def tick(self) -> None:
        for lease in list(self.leases.values()):
            self._check_lease(lease)

    def drain(self) -> None:
        self.draining = True
        for job in list(self.waiting.values()):
            if job.request.action is Action.HOLD:
                self._refuse(job, Outcome.REFUSED, STOPPING)

    def _check_lease(self, lease: Lease) -> None:
        client, board, limits, now = lease.client, lease.board, self._limits, time.monotonic()
        if now - lease.renewed > limits.lease_seconds:
            cause = f"it lapsed after {limits.lease_seconds:g} s without a sign of life"
            if self._board_running_for(client):
                number = self.running[board].request.number
                self.cancel(client, number)
                client.reply(Reply(number, Outcome.REFUSED, f"the lease has ended: {cause}"))
        elif self.draining and client not in self.waiting:
            cause = STOPPING
        elif any(
            board in job.boards and now - job.since > limits.hold_seconds
            for job in self.waiting.values()
            if job.client is not client
        ):
            cause = f"it lapsed after another client had waited for {limits.hold_seconds:g} s"
        else:
            return
        _log.info("the lease of %s on %s has ended: %s", client.peer.user, board, cause)
        self._end(lease, cause)

    def _end(self, lease: Lease, cause: str) -> None:
        del self.leases[lease.board]
        lease.client.why_lease_ended = cause
        if job := self.waiting.get(lease.client):
            self._refuse(job, Outcome.REFUSED, f"the lease on the board has ended: {cause}")
        self._due.append(lease.board)

    def _refuse(self, job: Job, outcome: Outcome, cause: str) -> None:
        self.waiting.pop(job.client).drop_parcel()
        job.client.reply(Reply(job.request.number, outcome, cause))

    def _next_for(self, board: ServedBoard) -> Job | None:
        lease = self.leases.get(board)
        jobs = (
            job
            for job in self.waiting.values()
            if board in job.boards
            and board.chip == job.client.chip
            and (lease is None or lease.client is job.client)
        )
        return min(
            jobs, key=lambda job: self._last_turn.get((board, job.client.peer.uid), 0), default=None
        )

    def _finish(self, board: ServedBoard, reply: Reply, parcel: FileIO | None) -> None:
        job = self.running.pop(board)
        if not job.abandoned:
            job.client.reply(reply, parcel)

    def _lease_of(self, client: Connection) -> Lease | None:
        return next((each for each in self.leases.values() if each.client is client), None)

    def _board_running_for(self, client: Connection) -> ServedBoard | None:
        for board, job in self.running.items():
            if job.client is client and not job.abandoned:
                return board
        return None


def _check_boards(job: Job) -> None:
    """A job is mapped for one chip, so it must never run on another."""
    if any(not each.withdrawn and each.chip == job.client.chip for each in job.boards):
        return
    board = job.boards[0]
    if board.withdrawn:
        raise BoardError(f"{board} is withdrawn: {board.last_failure}")
    raise BoardError(f"{board} has another chip now; open the station again")
