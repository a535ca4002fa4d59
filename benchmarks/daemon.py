"""The daemon's promises and speed. Run from a checkout: ``python benchmarks/daemon.py [PART...]``.

As root it uses real second users, and the daemon itself is not root. The peer for speed is the same
job through ``multiprocessing``'s pipe and pickle.
"""

import multiprocessing
import signal
import statistics
import sys
import time
from dataclasses import replace
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

import numpy as np

from pyhal.errors import BoardError, StationError
from pyhal.stations import open_board
from pyhal.transport.daemon.control import Outcome
from pyhal.transport.daemon.limits import Limits
from tests.transport.daemon import rig, scenarios

BOARDS, CLIENTS, JOBS = 16, 32, 2000
LARGE_BYTES = 100_000_000


def row(what: str, figure: str, target: str, met: bool) -> bool:
    print(f"{'met ' if met else 'MISS'}  {what}: {figure} (target: {target})", flush=True)
    return met


def crowd() -> list[bool]:
    with rig.new_lab() as lab:
        seen = scenarios.crowd(lab, BOARDS, CLIENTS, JOBS)
    ran = sum(seen.run_by_each)
    figure = f"{seen.equal} equal to the result alone, {seen.distinct} distinct, {ran} run"
    met = seen.equal == seen.distinct == ran == JOBS
    return [row(f"{BOARDS} boards, {CLIENTS} clients", figure, f"all {JOBS}", met)]


def median_seconds(run, trial, repeats: int) -> float:
    seconds = []
    for _ in range(repeats + 1):
        start = time.perf_counter()
        run(trial).samples.pin_volts[::1024].copy()
        seconds.append(time.perf_counter() - start)
    return statistics.median(seconds[1:])


def through_pipe(lab):
    ours, theirs = multiprocessing.Pipe()

    def answer(say):
        board = rig.Puppet("/nonexistent")
        while True:
            theirs.send(board.run_trial(theirs.recv()))

    lab.start(answer)
    return lambda trial: (ours.send(trial), ours.recv())[1]


def emulated_overhead(lab) -> float:
    """In ms. A board that works for a while leaves the processor's caches cold."""

    class Timed:
        def __init__(self):
            self.board = open_board("emulator:ideal")
            self.identity, self.close = self.board.identity, self.board.close

        def run_trial(self, trial):
            start = time.perf_counter_ns()
            record = self.board.run_trial(trial)
            return replace(record, skipped_sweeps=time.perf_counter_ns() - start)

    lab.serve(replace(rig.puppet(), open=Timed), user=rig.OPERATOR)
    board, trial, nanoseconds = lab.open(), rig.seeded_trial(1), []
    for _ in range(200):
        start = time.perf_counter_ns()
        on_the_board = board.run_trial(trial).skipped_sweeps
        nanoseconds.append(time.perf_counter_ns() - start - on_the_board)
    return statistics.median(nanoseconds) / 1e6


def speed() -> list[bool]:
    """The board does next to nothing. Each page of a result is read."""
    small, large = rig.told(), rig.told(rig.LARGE, LARGE_BYTES // 4)
    with rig.new_lab() as lab:
        lab.serve(rig.puppet(), user=rig.OPERATOR)
        ways = [through_pipe(lab), lab.open().run_trial]
        volts = ways[1](large).samples.pin_volts[:, 0]
        assert np.array_equal(volts.view(np.uint32), np.arange(LARGE_BYTES // 4))
        direct = median_seconds(rig.Puppet("/nonexistent").run_trial, small, 1000)
        peer_ms, ms = ((median_seconds(run, small, 1000) - direct) * 1e3 for run in ways)
        peer_rate, rate = (LARGE_BYTES / 1e6 / median_seconds(run, large, 9) for run in ways)
    with rig.new_lab() as lab:
        cold_ms = emulated_overhead(lab)
    overhead = f"{ms:.2f} ms, {ms / peer_ms:.1f} times the pipe's"
    throughput = f"{rate:.0f} MB/s, {rate / peer_rate:.1f} times the pipe's"
    return [
        row("A small job", overhead, "under 2 ms", ms < 2),
        row("A small job on the emulator", f"{cold_ms:.2f} ms", "under 2 ms", cold_ms < 2),
        row("A result of 100 MB", throughput, "500 MB/s", rate >= 500),
    ]


def holders() -> list[bool]:
    rows = []
    for how, number, in_a_job, promised in [
        ("killed", signal.SIGKILL, False, 0),
        ("killed in an endless job", signal.SIGKILL, True, Limits.grace_seconds),
        ("frozen", signal.SIGSTOP, False, Limits.lease_seconds),
    ]:
        with rig.new_lab() as lab:
            seen = scenarios.lost_holder(lab, number, in_a_job=in_a_job)
        figure, met = f"the next job is done in {seen.seconds:.2f} s", seen.seconds < promised + 1
        if number == signal.SIGSTOP:
            refused = isinstance(seen.old_handle, StationError)
            figure, met = f"{figure}, old handle refused: {refused}", met and refused
        rows.append(row(f"A holder is {how}", figure, f"{promised + 1:g} s", met))
    return rows


def killed() -> list[bool]:
    with rig.new_lab() as lab:
        seen = scenarios.killed_daemon(lab, BOARDS, CLIENTS)
    told = sum(isinstance(each, BoardError) for each in seen.errors)
    restarted = not isinstance(seen.after_restart, Exception)
    figure = (
        f"{told} of {CLIENTS} clients have an error after {seen.seconds:.2f} s, "
        f"{len(seen.memory_left)} of {len(seen.memory_before)} pieces of shared memory are left, "
        f"restart works: {restarted}"
    )
    met = told == CLIENTS and seen.seconds < 5 and restarted and not seen.memory_left
    return [row("The daemon is killed", figure, "5 s, none left", met)]


def flood() -> list[bool]:
    if not rig.IS_ROOT:
        print("The flood needs two users, and so root.")
        return []
    with rig.new_lab() as lab:
        turns = scenarios.flood(lab, Limits.jobs_per_user, tries=200)
    figure = f"the most turns that another user waits, in {len(turns)} jobs, is {max(turns)}"
    return [row(f"{Limits.jobs_per_user} clients flood a board", figure, "1", max(turns) <= 1)]


def malformed() -> list[bool]:
    with rig.new_lab() as lab:
        seen = scenarios.bad_requests(lab, cuts=200)
    count, refused = (
        len(seen.faults),
        sum(each.outcome is Outcome.BAD_REQUEST for each in seen.faults),
    )
    harmed = seen.board_failures + isinstance(seen.bystander, Exception) + count - seen.recovered
    figure = f"{refused} of {count} refused, {harmed} other jobs or boards harmed"
    return [row("Bad requests", figure, "only they fail", refused == count and not harmed)]


if __name__ == "__main__":
    parts = {each.__name__: each for each in (speed, crowd, holders, killed, flood, malformed)}
    if unknown := set(sys.argv[1:]) - parts.keys():
        sys.exit(f"there is no part {unknown.pop()}, only {', '.join(parts)}")
    rows = [met for name in sys.argv[1:] or parts for met in parts[name]()]
    sys.exit(not all(rows))
