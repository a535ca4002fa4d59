"""Processes that run points. One that crashes or hangs costs its point and no other."""

import math
import multiprocessing
import os
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from multiprocessing.connection import wait
from typing import Any, TypeAlias

from pyhal import ranks
from pyhal.outcome import Failure, Outcome
from pyhal.outcome_bytes import to_bytes

Runner: TypeAlias = Callable[[int], Outcome]
Finished: TypeAlias = tuple[int, bytes]

CAN_FORK = "fork" in multiprocessing.get_all_start_methods()
# With a second point waiting, a worker never idles while its last is stored.
_POINTS_IN_HAND = 2


class _Worker:
    def __init__(self, runner: Runner, others: list["_Worker"]) -> None:
        context: Any = multiprocessing.get_context("fork" if CAN_FORK else "spawn")
        self.runner, self.points, self.since = runner, deque[int](), time.monotonic()
        self.given = 0
        self.pipe, theirs = context.Pipe()
        inherited = [self.pipe, *(each.pipe for each in others)] if CAN_FORK else []
        self._process = context.Process(target=_serve, args=(runner, theirs, inherited))
        self._process.start()
        theirs.close()

    def give(self, point: int) -> None:
        self.points.append(point)
        self.given += 1
        # A death shows when the answer is read.
        with suppress(OSError):
            self.pipe.send(point)

    def stop(self) -> int:
        self.pipe.close()
        self._process.join(0 if self.points else 2)
        self._process.kill()
        self._process.join()
        return int(self._process.exitcode)


def in_workers(
    runners: Sequence[Runner],
    points: Sequence[int],
    timeout: float | None,
    tick: float = 0.2,
    lifetime: float = math.inf,
) -> Iterator[Finished | None]:
    """A process for each runner. ``None`` comes when nothing has finished for ``tick`` seconds.

    After ``lifetime`` points a process is replaced.
    """
    due, workers = deque(map(int, points)), list[_Worker]()
    try:
        for runner in runners[: len(due)]:
            workers.append(_Worker(runner, workers))
        while due or any(each.points for each in workers):
            for number, each in enumerate(workers):
                if due and each.given >= lifetime and not each.points:
                    each.stop()
                    workers[number] = _Worker(each.runner, workers)
            for held in range(_POINTS_IN_HAND if len(due) > len(workers) else 1):
                for each in workers:
                    if due and len(each.points) == held and each.given < lifetime:
                        each.give(due.popleft())
            ready = wait([each.pipe for each in workers if each.points], tick)
            for number, each in enumerate(workers):
                if each.pipe in ready:
                    with suppress(EOFError, OSError):
                        answer, each.since = each.pipe.recv_bytes(), time.monotonic()
                        yield each.points.popleft(), answer
                        continue
                    failure = Failure("crashed", f"its process ended {ending(each.stop())}")
                elif each.points and timeout and time.monotonic() > each.since + timeout:
                    each.stop()
                    failure = Failure("timed out", f"it took more than {timeout:g} s")
                else:
                    each.since = each.since if each.points else time.monotonic()
                    continue
                yield each.points.popleft(), to_bytes(Outcome(failure=failure))
                due.extendleft(each.points)
                workers[number] = _Worker(each.runner, workers)
            if not ready:
                yield None
    finally:
        for each in workers:
            each.stop()


def _serve(runner: Runner, pipe: Any, inherited: list[Any]) -> None:
    # With these closed, a worker ends when its parent does.
    for each in inherited:
        each.close()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    ranks.leave_job()
    with suppress(EOFError, ConnectionError):
        while True:
            pipe.send_bytes(to_bytes(runner(pipe.recv())))


def _end_with_parent() -> None:
    """A point that hangs never looks at the pipe again, and would keep its core or its board."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def ending(status: int) -> str:
    if status < 0:
        return f"by signal {-status} ({signal.strsignal(-status)})"
    return f"with status {status}"
