"""Starts the worker process, gives it jobs, and replaces it when it has crashed or hangs."""

import asyncio
import os
import pickle
import signal
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from subprocess import PIPE

from pyhal.outcome import Failure
from pyhal.sweeps.workers import ending
from pynn_adapter.explore.worker import END_OF_OUTPUT, LENGTH_BYTES, Answer, Job, framed

_MOST_OUTPUT_BYTES = 20_000
_TICK_S = 0.1
_MAIN = "from pynn_adapter.explore.worker import main; main()"


class _Worker:
    def __init__(self, process: asyncio.subprocess.Process) -> None:
        self.process = process
        self._output, self._output_ended = b"", asyncio.Event()
        self._reader = asyncio.create_task(self._read_output())

    def give(self, job: Job) -> None:
        assert self.process.stdin
        self._output = b""
        self._output_ended.clear()
        self.process.stdin.write(framed(job))

    async def answer(self) -> Answer | None:
        """None if the process has ended."""
        assert self.process.stdout
        try:
            length = int.from_bytes(await self.process.stdout.readexactly(LENGTH_BYTES))
            answer = pickle.loads(await self.process.stdout.readexactly(length))
        except asyncio.IncompleteReadError:
            return None
        await self._output_ended.wait()
        return replace(answer, output=self.output)

    @property
    def output(self) -> str:
        text = self._output.replace(END_OF_OUTPUT, b"").decode(errors="replace")
        return "…" * (len(self._output) == _MOST_OUTPUT_BYTES) + text

    async def kill(self) -> None:
        """With whatever the script has started."""
        with suppress(ProcessLookupError, PermissionError):
            if hasattr(os, "killpg"):
                os.killpg(self.process.pid, signal.SIGKILL)
            else:
                self.process.kill()
        # A child that has left the group could hold the pipes open for ever.
        with suppress(TimeoutError):
            await asyncio.wait_for(asyncio.gather(self._reader, self.process.wait()), 2)

    async def _read_output(self) -> None:
        assert self.process.stderr
        while piece := await self.process.stderr.read(2**16):
            whole = self._output + piece
            self._output = whole[-_MOST_OUTPUT_BYTES:]
            if END_OF_OUTPUT in whole:
                self._output_ended.set()
        self._output_ended.set()


class Runner:
    def __init__(self, target: str | None, timeout: float) -> None:
        self._target, self._timeout = target, timeout
        self._worker: _Worker | None = None

    async def prepare(self) -> Answer | None:
        """Has a worker ready, or tells why there is none."""
        if self._worker and self._worker.process.returncode is None:
            return None
        await self.close()
        # With -P, no file in the current folder is taken for a module of Python's.
        command = sys.executable, "-P", "-c", _MAIN, self._target or ""
        self._worker = _Worker(
            await asyncio.create_subprocess_exec(
                *command, stdin=PIPE, stdout=PIPE, stderr=PIPE, limit=2**22, start_new_session=True
            )
        )
        return None if await self._worker.answer() else await self._given_up(None)

    async def run(self, job: Job, objection: Callable[[float], Failure | None]) -> Answer:
        """``objection`` is told the seconds so far, again and again, and may end the run."""
        if obstacle := await self.prepare():
            return obstacle
        assert self._worker
        self._worker.give(job)
        began, waiting = time.monotonic(), asyncio.create_task(self._worker.answer())
        try:
            while not (await asyncio.wait([waiting], timeout=_TICK_S))[0]:
                if self._worker.process.returncode is not None:
                    return await self._given_up(None)
                if (took := time.monotonic() - began) > self._timeout:
                    why = f"It took more than {self._timeout:g} s; --timeout allows more."
                    return await self._given_up(Failure("timed out", why))
                if failure := objection(took):
                    return await self._given_up(failure)
            return waiting.result() or await self._given_up(None)
        finally:
            waiting.cancel()

    async def close(self) -> None:
        if self._worker:
            await self._worker.kill()
        self._worker = None

    async def _given_up(self, failure: Failure | None) -> Answer:
        """Without a failure, the process has ended by itself or is about to."""
        worker = self._worker
        assert worker
        for _ in range(0 if failure else 20):
            if worker.process.returncode is None:
                await asyncio.sleep(_TICK_S)
        await self.close()
        crash = Failure("crashed", f"Its process ended {ending(worker.process.returncode or 0)}.")
        return Answer(failure or crash, output=worker.output)
