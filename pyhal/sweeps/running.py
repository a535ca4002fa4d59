"""Runs a plan's points: in this process, in workers, or across the ranks of an MPI job."""

import io
import math
import os
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from pyhal import ranks
from pyhal.cli.terminal import with_progress
from pyhal.errors import ParameterError, PyHALError
from pyhal.outcome_bytes import to_bytes
from pyhal.stations.entries import Station
from pyhal.sweeps.plan import Plan
from pyhal.sweeps.results import SweepResult
from pyhal.sweeps.store import storing
from pyhal.sweeps.workers import Finished, Runner, in_workers

_MOST_JOBS = 1024
# MPI's own waiting spins, which would take a core from the workers.
_POLL_SECONDS = 0.005


def places(station: Station | None, jobs: int | None) -> list[str | None]:
    """For each worker its board, or ``None`` where each makes its own. A simulator has no station.

    Under MPI a rank has one worker unless told otherwise, and the ranks share the boards out.
    """
    if jobs is not None and not (type(jobs) is int and 1 <= jobs <= _MOST_JOBS):
        raise ParameterError(f"jobs is {jobs!r}, but must be from 1 to {_MOST_JOBS}")
    world = ranks.world()
    if station is None or station.kind == "emulator":
        return [None] * (jobs or (1 if world else _cores()))
    boards: list[Any] = [station.name]
    if station.kind == "daemon":
        from pyhal.stations.shared import daemon_boards

        if not (boards := daemon_boards(station.name)):
            raise PyHALError(f"station {station.name!r} has no board in service")
    return (boards[world.rank :: world.size] if world else boards)[:jobs]


def chip_address(station: Station | None, chip: Any) -> str:
    if station is None or station.kind != "emulator" or not (station.place or "0").isdecimal():
        raise ParameterError("chips can be swept only on the emulator's seeded chips")
    return replace(station, place=str(chip)).address


def run_sweep(
    plan: Plan,
    runners: Sequence[Runner],
    out: Path | None,
    *,
    timeout: float | None = None,
    here: bool = False,
    lifetime: float = math.inf,
) -> SweepResult:
    """With ``here``, the first runner does it all in this process.

    A worker is replaced after ``lifetime`` points.
    """

    def finished(points: Any, tick: float = 0.2) -> Iterator[Finished | None]:
        if here:
            yield from ((point, to_bytes(runners[0](point))) for point in points.tolist())
        else:
            yield from in_workers(runners, points, timeout, tick, lifetime)

    if world := ranks.world():
        return _across_ranks(world, plan, out, finished, len(runners))
    with storing(plan, out) as store, closing(finished(store.due)) as results:  # type: ignore[type-var]
        _keep(filter(None, results), len(store.due), store.journal.append)
    return SweepResult(store.where)


def _keep(results: Iterator[Finished], count: int, append: Callable[[int, bytes], None]) -> None:
    for _ in with_progress(range(count), "Sweeping"):
        append(*next(results))


def _across_ranks(
    world: Any, plan: Plan, out: Path | None, finished: Any, jobs: int
) -> SweepResult:
    """Rank 0 alone has the file, so the machines need not share a disk."""
    workers = world.allgather(jobs)
    with ExitStack() as stack:
        due: Any = None
        if world.rank == 0:
            try:
                due = (store := stack.enter_context(storing(plan, out))).due
            except (PyHALError, OSError) as error:
                due = error
        if isinstance(due := world.bcast(due), Exception):
            raise due
        owners = np.resize(np.repeat(np.arange(world.size), workers), len(due))
        own = stack.enter_context(closing(finished(due[owners == world.rank], _POLL_SECONDS)))
        try:
            if world.rank == 0:
                _keep(_gathered(world, own), len(due), store.journal.append)
            else:
                for each in filter(None, own):
                    _complete(world.isend(each, 0))
        except Exception as error:
            # The other ranks would wait for ever.
            print(f"pyhal: rank {world.rank}: {error}", flush=True, file=sys.stderr)
            stack.close()
            world.Abort(2)
    _complete(world.Ibarrier())
    if out:
        return SweepResult(out)
    return SweepResult(io.BytesIO(world.bcast(None if world.rank else store.where.getvalue())))  # type: ignore[union-attr]


def _gathered(world: Any, own: Iterator[Finished | None]) -> Iterator[Finished]:
    while True:
        while message := world.improbe():
            yield message.recv()
        if (result := next(own, False)) is False:
            time.sleep(_POLL_SECONDS)
        elif isinstance(result, tuple):
            yield result


def _complete(request: Any) -> None:
    while not request.Test():
        time.sleep(_POLL_SECONDS)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
