"""Time and memory of ``full-chip`` over the run's length, each run in a process of its own."""

import argparse
import resource
import statistics
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

import pyNN.hardware as chip
import workloads


def measure(seconds: float, recorded: bool) -> tuple[float, int, float]:
    """Seconds for the run; spikes in Neo; and the peak in MB, with those spike trains made."""
    chip.setup(timestep=0.1, station="emulator", rng_seed=1)
    cells = workloads.build_full_chip(chip)
    if not recorded:
        cells.record(None)
    took, _ = workloads.timed(partial(chip.run, 1000 * seconds))
    spikes = sum(map(len, cells.get_data().segments[0].spiketrains))
    return took, spikes, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=100, help="of the shorter run")
    parser.add_argument("--rounds", type=int, default=3)
    arguments = parser.parse_args()
    short, long = arguments.seconds, 10 * arguments.seconds
    cases = [(short, True), (long, True)] * arguments.rounds + [(short, False), (long, False)]
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        results = [(case, pool.submit(measure, *case).result()) for case in cases]

    print(workloads.machine())
    took = {}
    for case, (_, spikes, peak) in dict(results).items():
        took[case] = statistics.median(result[0] for same, result in results if same == case)
        kept = f"{spikes:,} spikes at {spikes / 384 / case[0]:.0f} Hz" if case[1] else "unrecorded"
        print(f"{case[0]:6g} s: {took[case]:6.2f} s, {peak:4.0f} MB, {kept}")
    ratio, peak = took[long, True] / took[short, True], dict(results)[long, True][2]
    print(f"{ratio:.1f} times the time; target 11: {workloads.verdict(ratio <= 11)}")
    print(f"{peak:.0f} MB; target 1000: {workloads.verdict(peak < 1000)}")


if __name__ == "__main__":
    main()
