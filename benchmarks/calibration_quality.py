"""Calibrates emulated chips, and holds each against the targets by independent measurements.

A chip takes about a minute; ``--chips 101 --rates 5`` is the quickest form.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyNN.hardware as chip
import workloads
from agreement import mean_rate
from calibrated_chip import COLUMNS, NEURONS, membrane_times, psp_areas, refractory_times, spread

MOST_RUNS, MOST_SECONDS = 8000, 180
MOST_BAD = {"neurons": 0.03, "excitatory drivers": 0.15, "inhibitory drivers": 0.15}
NEURONS_A_DRIVER = 32

# What is measured, raw, calibrated, the target, and whether it is met.
Row = tuple[str, str, str, str, bool]


def calibrated(station: str) -> tuple[dict[str, Any], float, float]:
    """The command's outcome, and its seconds on the clock and of the processor."""
    command = [sys.executable, "-m", "pyhal", "calibrate", f"{station}?trials=1", "--json"]
    began, used = time.perf_counter(), sum(os.times()[2:4])
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if not done.stdout:
        sys.exit(done.stderr)
    return json.loads(done.stdout), time.perf_counter() - began, sum(os.times()[2:4]) - used


def figures(values: Any, wanted: float) -> str:
    return f"{np.mean(values) / wanted - 1:+.1%} ± {spread(values):.1%}"


def of_neurons(station: str, good: Any) -> Iterator[Row]:
    for name, measure, wanted, limit in (
        *(("membrane time constant", membrane_times, each, 0.05) for each in (5, 10, 15)),
        ("refractory time", refractory_times, 1, 0.15),
    ):
        raw = measure(f"{station}?calibration=0", wanted, np.arange(NEURONS))
        times = measure(station, wanted, good)
        met = max(spread(times), abs(times.mean() / wanted - 1)) < limit
        shown = figures(raw, wanted), figures(times, wanted)
        yield f"{name}, {wanted} ms", *shown, f"{limit:.0%}", met


def of_drivers(station: str, good: Any, bad: dict[str, list[int]]) -> Iterator[Row]:
    blocks = [good[good // COLUMNS == block][::5][:NEURONS_A_DRIVER] for block in (0, 1)]
    for receptor in ("excitatory", "inhibitory"):
        for tau_syn in (5, 30):
            ideal = psp_areas("emulator:ideal", receptor, tau_syn, [0], count=1)[1][0]
            raw = psp_areas(f"{station}?calibration=0", receptor, tau_syn, blocks[0], count=64)[1]
            drivers, areas = np.hstack([psp_areas(station, receptor, tau_syn, b) for b in blocks])
            areas = areas[~np.isin(drivers, bad[f"{receptor} drivers"])]
            shown = figures(raw, ideal), figures(areas, ideal)
            yield f"{receptor} PSP area, {tau_syn} ms", *shown, "spread 10%", spread(areas) < 0.1


def of_chip(station: str, nest_rates: dict[float, float], seeds: int) -> Iterator[Row]:
    outcome, seconds, processor = calibrated(station)
    yield "runs", "", f"{outcome['runs']:,}", f"{MOST_RUNS:,}", outcome["runs"] <= MOST_RUNS
    took = f"{seconds:.0f} (CPU {processor:.0f})"
    yield "seconds", "", took, str(MOST_SECONDS), seconds < MOST_SECONDS
    bad = {each["kind"]: each["missed"] + each["dead"] for each in outcome["circuits"]}
    for each in outcome["circuits"]:
        share, most = len(bad[each["kind"]]) / each["count"], MOST_BAD[each["kind"]]
        yield f"bad {each['kind']}", "", f"{share:.1%}", f"{most:.0%}", share <= most

    good = np.setdiff1d(np.arange(NEURONS), bad["neurons"])
    yield from of_neurons(station, good)
    yield from of_drivers(station, good, bad)
    for rate, peer in nest_rates.items():
        stations = f"{station}?calibration=0", station
        raw, ours = (mean_rate(chip, rate, seeds, station=each) for each in stations)
        allowed = max(0.3 * peer, 4)
        shown = f"{raw:.1f} Hz", f"{ours:.1f} Hz", f"{peer:.1f} ± {allowed:.1f} Hz"
        yield f"paper at {rate:g} Hz", *shown, abs(ours - peer) <= allowed


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--chips", type=int, nargs="+", default=range(101, 106))
    parser.add_argument("--rates", type=float, nargs="+", default=range(2, 10))
    parser.add_argument("--seeds", type=int, default=4, help="of the paper's network")
    arguments, nest, missed = parser.parse_args(), workloads.nest(), False
    warnings.simplefilter("ignore")
    nest_rates = {
        rate: mean_rate(nest, rate, arguments.seeds, **workloads.NEST_OPTIONS)
        for rate in arguments.rates
    }

    print(workloads.machine())
    with tempfile.TemporaryDirectory() as os.environ["PYHAL_HOME"]:
        for seed in arguments.chips:
            station = f"emulator:{seed}"
            print(f"\n{station:<32}{'raw':>18}{'calibrated':>18}{'target':>18}")
            for name, raw, ours, target, met in of_chip(station, nest_rates, arguments.seeds):
                missed |= not met
                print(
                    f"{name:<32}{raw:>18}{ours:>18}{target:>18}", workloads.verdict(met), flush=True
                )
    return missed


if __name__ == "__main__":
    sys.exit(main())
