"""``full-chip`` with every row plastic, against the static network."""

import argparse
import warnings
from functools import partial
from typing import Any

import pyNN.hardware as chip
import workloads
from speed_full_chip import pyhal

TARGET = 3


def depressing(gain: float, weight: Any, delay: float) -> Any:
    """The gain makes up for the depression, which keeps the firing rate near the static one."""
    return chip.TsodyksMarkramSynapse(weight=gain * weight, delay=delay, U=0.27, tau_rec=100.0)


def learning(weight: Any, delay: float) -> Any:
    """Weights go back and forth between two levels, so they keep changing and keep their mean."""
    swapped = [0, 1, 2, 4, 3, 5, 7, 6, 8, 10, 9, 11, 13, 12, 14, 15]
    return chip.STDPMechanism(
        chip.SpikePairRule(tau_plus=2.5, tau_minus=2.5, A_plus=1 / 30, A_minus=1 / 30),
        chip.LookupTableWeightDependence(swapped, swapped, w_max=0.005),
        weight=weight,
        delay=delay,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=100, help="biological")
    parser.add_argument("--rounds", type=int, default=5)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", chip.MappingWarning)
    run = partial(pyhal, "emulator", arguments.seconds)
    contenders = {
        "static": run,
        "short-term": partial(run, partial(depressing, 5.6), partial(depressing, 6.5)),
        "STDP": partial(run, learning, learning),
    }
    results = workloads.in_turns(dict(contenders), arguments.rounds)

    print(workloads.machine())
    for name, (took, rate) in results.items():
        ratio, per_second = took / results["static"][0], 1000 * took / arguments.seconds
        goal = f"target {TARGET}: {workloads.verdict(ratio <= TARGET)}" * (name != "static")
        print(f"{name:12} {per_second:7.2f} ms a second {rate:6.1f} Hz {ratio:5.2f} ×  {goal}")


if __name__ == "__main__":
    main()
