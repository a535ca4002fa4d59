"""The one state that all open pages show: the constants' values, and what the script gave."""

import asyncio
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from pyhal.errors import PyHALError
from pyhal.outcome import Failure
from pynn_adapter.constants import Value
from pynn_adapter.explore.constants import Constant, constants_of
from pynn_adapter.explore.runner import Runner
from pynn_adapter.explore.worker import Answer, Job
from pynn_adapter.scripts import describe_failure

# A run that is out of date gets this long, about what a new worker takes to start.
_PATIENCE_S = 2.0
_WATCH_S = 0.3
_STOPPED = Failure("stopped", "Move a control or save the script to run it again.")
_OUTDATED = Failure("outdated", "")


class Explorer:
    """Runs follow each other, always with the newest values. Raises if the script is unreadable."""

    def __init__(self, job: Job, runner: Runner) -> None:
        self.job, self._runner = job, runner
        self.listeners: set[Callable[[], None]] = set()
        self.constants: tuple[Constant, ...] = ()
        self.latest: Answer | None = None
        # The last run that went well, its job and its seconds.
        self.good: tuple[Answer, Job, float] | None = None
        # Whole seconds of the run under way.
        self.running: int | None = 0
        self._due, self._stopping = asyncio.Event(), False
        self._stamp = self._file_stamp()
        try:
            self._load()
        except SyntaxError as error:
            text, origin = describe_failure(error, Path(job.script))
            raise PyHALError(f"{origin}: {text}") from None

    @property
    def values(self) -> dict[str, Value]:
        """Of all constants. One that is worked out from others follows them until it is set."""
        return self._script.following(self.job.values)

    def set(self, name: str, value: Value) -> None:
        if name in self._script.constants:
            values = {key: old for key, old in self.job.values.items() if key != name}
            if repr(value) != repr(self._script.following(values)[name]):
                values[name] = value
            self._ask(replace(self.job, values=values))

    def reset(self) -> None:
        self._ask(replace(self.job, values={}))

    def reseed(self) -> None:
        self._ask(replace(self.job, seed=self.job.seed + 1))

    def stop(self) -> None:
        if self.running:
            self._stopping = True
            self._due.clear()

    async def work(self) -> None:
        self._due.set()
        try:
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(self._watch_file())
                while True:
                    await self._runner.prepare()
                    await self._due.wait()
                    await self._run()
        finally:
            await self._runner.close()

    async def _run(self) -> None:
        self._due.clear()
        job, began = self.job, time.monotonic()
        self.running, self._stopping = 0, False
        answer = await self._runner.run(job, self._objection)
        self.running = 0 if self._due.is_set() else None
        if answer.failure is not _OUTDATED:
            self.latest = answer
        if not answer.failure:
            self.good = answer, job, time.monotonic() - began
        self._announce()

    def _objection(self, seconds: float) -> Failure | None:
        if int(seconds) != self.running:
            self.running = int(seconds)
            self._announce()
        if self._due.is_set():
            return _OUTDATED if seconds > _PATIENCE_S else None
        return _STOPPED if self._stopping else None

    def _ask(self, job: Job) -> None:
        self.job, self.running = job, self.running or 0
        self._due.set()
        self._announce()

    def _announce(self) -> None:
        for listener in list(self.listeners):
            listener()

    def _load(self) -> None:
        """A value that was set is kept, unless the script's own has been edited."""
        self._script = self.job.load()
        before, now = {each.name: each.value for each in self.constants}, self._script.constants
        kept = {name: v for name, v in self.job.values.items() if now.get(name) == before.get(name)}
        self.constants, self.job = constants_of(self._script), replace(self.job, values=kept)

    async def _watch_file(self) -> None:
        seen = self._stamp
        while True:
            await asyncio.sleep(_WATCH_S)
            # An editor may still be writing, until the file has looked the same twice.
            if (stamp := self._file_stamp()) == seen != self._stamp:
                self._stamp, self.job = stamp, replace(self.job, edition=self.job.edition + 1)
                # The run tells of it.
                with suppress(SyntaxError, PyHALError, OSError):
                    self._load()
                self._ask(self.job)
            seen = stamp

    def _file_stamp(self) -> tuple[int, int] | None:
        with suppress(OSError):
            status = Path(self.job.script).stat()
            return status.st_mtime_ns, status.st_size
        return None
