"""How many networks that are known to fit the placer finds a place for, and how long it takes.

Run from the repository's root: ``python benchmarks/placement.py [fits] [speed] [hard] [huge]``.
"""

import argparse
import resource
import statistics
import sys
import time
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

import pyhal
from pyhal.bio_translation.placement import TIME_LIMIT_S, Demand, NoPlacementFound, place

# The generator and the checker live with the tests.
sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from tests.bio_translation.placement.checker import broken_rules
from tests.bio_translation.placement.networks import fits_in_order_of_creation, read_back
from tests.bio_translation.placement.planted import FAMILIES, demand_with, family_of, planted


def median_ms(work: Callable[[], object], rounds: int) -> float:
    seconds = []
    for _ in range(rounds):
        began = time.perf_counter()
        work()
        seconds.append(time.perf_counter() - began)
    return 1000 * statistics.median(seconds)


def fits(seeds: range) -> bool:
    """A proof against one of these networks would be a bug, so CannotFit is not caught."""
    results, configurations, wrong = defaultdict(list), 0, 0
    for seed in seeds:
        demand, witness = planted(seed)
        assert not broken_rules(demand, witness), f"seed {seed} is not known to fit"
        began = time.perf_counter()
        try:
            placement = place(demand)
        except NoPlacementFound:
            placement = None
        seconds = time.perf_counter() - began
        faults = broken_rules(demand, placement) if placement else set()
        if placement:
            configurations += 1
            faults |= read_back(demand)
        if faults or not placement:
            print(f"seed {seed} ({family_of(seed)}): {faults or 'no placement found'}")
        wrong += bool(faults)
        for family in (family_of(seed), "all"):
            results[family].append((bool(placement), fits_in_order_of_creation(demand), seconds))

    print(f"{'family':22}networks  placed  in order  median ms  longest ms")
    for family in (*FAMILIES, "all"):
        if results[family]:
            ours, in_order, times = np.array(results[family]).T
            print(
                f"{family:22}{len(ours):8}{ours.sum():8.0f}{in_order.sum():10.0f}"
                f"{1000 * np.median(times):11.0f}{1000 * times.max():12.0f}"
            )
    print(f"{configurations} configurations read back; {wrong} networks placed wrongly")
    return bool(ours.mean() >= 0.99 and not wrong)


def workload(neurons: int, talkers: slice, chance: float, inputs: int, shuffled: bool) -> Demand:
    rng = np.random.default_rng(1)
    feedback = np.zeros((neurons, neurons), int)
    feedback[talkers] = 2 * (rng.random(feedback[talkers].shape) < chance)
    order = rng.permutation(neurons) if shuffled else np.arange(neurons)
    return demand_with(
        feedback=feedback[np.ix_(order, order)],
        inputs=rng.random((inputs, neurons)) < 0.5,
        kind_short_term=[0, 0],
        kind_learns=[False, False],
    )


def speed() -> bool:
    met = True
    for name, target, shape in (
        ("paper", 1, (100, slice(80, 100), 0.5, 200)),
        ("full-chip", 2, (384, slice(192), 0.25, 64)),
    ):
        for shuffled in (False, True):
            # A demand caches what it derives, so each round gets a new one.
            demands = [workload(*shape, shuffled) for _ in range(101)]
            taken = median_ms(partial(lambda fresh: place(fresh.pop()), demands), len(demands))
            print(f"place {name}{', shuffled' * shuffled}: {taken:.2f} ms (target {target})")
            met &= taken < target

    network, rng = pyhal.Network(), np.random.default_rng(1)
    cells = network.add_neurons(384)
    drive = network.connect(
        network.add_poisson_sources(64), cells, rng.integers(1, 5, (64, 384)) * 0.001
    )
    network.connect(cells[:192], cells, 0.004, receptor="inhibitory")
    experiment = pyhal.Experiment(network, "emulator", seed=1)

    def edit_and_check() -> None:
        drive.set(0, weight=0.005 - drive.get("weight")[0])
        assert experiment.check().resources["synapses"].used > 90_000

    taken = median_ms(edit_and_check, 51)
    print(f"check() after an edit, 98,304 synapses: {taken:.1f} ms (target 25)")
    return met and taken < 25


def refused(name: str, network: pyhal.Network, most_seconds: float) -> bool:
    began = time.perf_counter()
    report = pyhal.Experiment(network, "emulator:ideal", seed=1).check()
    seconds = time.perf_counter() - began
    print(f"{name}: {seconds:.2f} s, {', '.join(each.code for each in report.errors) or 'fits'}")
    return not report.fits and seconds < most_seconds


def hard() -> bool:
    met = True
    for count, chance in ((384, 0.1), (384, 0.01), (250, 0.1)):
        network = pyhal.Network()
        cells = network.add_neurons(count)
        weights = 0.002 * (np.random.default_rng(1).random((count, count)) < chance)
        network.connect(cells, cells, weights)
        met &= refused(f"{count} neurons, recurrent with p = {chance}", network, 1.2 * TIME_LIMIT_S)
    return met


def huge() -> bool:
    network, rng = pyhal.Network(), np.random.default_rng(1)
    cells = network.add_neurons(10**6)
    ends = (rng.integers(len(cells), size=10**7, dtype=np.int32) for _ in range(2))
    network.connect(*ends, 0.002, pairwise=True)
    quick = refused("a million neurons, ten million synapses", network, 10)
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"peak memory of the process, with the network: {peak_mb:.0f} MB (target 1024)")
    return quick and peak_mb < 1024


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help="fits, speed, hard or huge; all if none is named")
    parser.add_argument("--networks", type=int, default=500)
    parser.add_argument("--first-seed", type=int, default=10_000)
    options = parser.parse_args()
    seeds = range(options.first_seed, options.first_seed + options.networks)
    parts = {"speed": speed, "fits": partial(fits, seeds), "hard": hard, "huge": huge}
    if set(options.parts) - parts.keys() or not seeds or seeds.start < 0:
        parser.error(f"the parts are {', '.join(parts)}; give 1 network or more, and seeds from 0")
    missed = [name for name in options.parts or parts if not parts[name]()]
    print(f"MISSED: {', '.join(missed)}" if missed else "every target met")
    return bool(missed)


if __name__ == "__main__":
    sys.exit(main())
