"""The emulator against NEST on the paper's network, with the same wiring and input."""

import argparse
import sys
from typing import Any

import numpy as np
import pyNN.hardware as chip
import workloads

from pynn_adapter.demo import networks

# Station: the allowed part of NEST's rate, or else the allowed Hz.
TOLERANCES = {"emulator:ideal": (0.05, 0.5), "emulator": (0.3, 4.0)}
TRACE_TOLERANCE_MV = 0.2


def mean_rate(sim: Any, rate: float, seeds: int, **options: Any) -> float:
    runs = [
        workloads.paper_rate(sim, rate, seed, fixed_input=True, **options)
        for seed in range(1, seeds + 1)
    ]
    return float(np.mean(runs))


def quiet_trace(sim: Any, **options: Any) -> Any:
    """The neuron of the paper's figure 5, with its threshold out of reach."""
    sim.setup(timestep=0.1, min_delay=1.0, **options)
    cell = networks.build_neighbours(sim, 1, seed=1)
    cell.set(v_thresh=-45.0)
    sim.run(networks.DURATION_MS)
    return cell.get_data("v").segments[0].analogsignals[0].magnitude[:, 0]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--rates", type=float, nargs="+", default=networks.INPUT_RATES_HZ)
    arguments, nest, missed = parser.parse_args(), workloads.nest(), False

    print(f"{'input':>5} {'NEST':>7}", *(f"{station:>22}" for station in TOLERANCES))
    for rate in arguments.rates:
        peer = mean_rate(nest, rate, arguments.seeds, **workloads.NEST_OPTIONS)
        columns = []
        for station, (part, hertz) in TOLERANCES.items():
            ours = mean_rate(chip, rate, arguments.seeds, station=station)
            met = abs(ours - peer) <= max(part * peer, hertz)
            missed |= not met
            columns.append(f"{ours:15.2f} {workloads.verdict(met):>6}")
        print(f"{rate:5.1f} {peer:7.2f}", *columns, flush=True)

    reference = quiet_trace(nest, **workloads.NEST_OPTIONS)
    error = np.sqrt(np.mean((quiet_trace(chip, station="emulator:ideal") - reference) ** 2))
    met = error <= TRACE_TOLERANCE_MV
    print(
        f"Trace of {np.ptp(reference):.1f} mV: {error:.3f} mV rms apart, {workloads.verdict(met)}"
    )
    return missed or not met


if __name__ == "__main__":
    sys.exit(main())
