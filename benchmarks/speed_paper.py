"""One point of the paper's experiment, from ``setup`` to spike counts, against ``pyNN.nest``."""

import argparse
from functools import partial

import pyNN.hardware as chip
import workloads

TARGET = 30


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rate", type=float, default=5.0, help="of the input, in Hz")
    parser.add_argument("--rounds", type=int, default=7)
    arguments = parser.parse_args()
    point = partial(workloads.paper_rate, rate=arguments.rate, seed=1, fixed_input=False)
    points = {
        "NEST": partial(point, workloads.nest(), **workloads.NEST_OPTIONS),
        "emulator": partial(point, chip, station="emulator"),
    }
    contenders = {name: partial(workloads.timed, work) for name, work in points.items()}
    results = workloads.in_turns(contenders, arguments.rounds)

    print(workloads.machine())
    for name, (took, rate) in results.items():
        print(f"{name:10} {1000 * took:8.1f} ms {rate:6.1f} Hz")
    ratio = results["NEST"][0] / results["emulator"][0]
    print(f"{ratio:.0f} times as fast; target {TARGET}: {workloads.verdict(ratio >= TARGET)}")


if __name__ == "__main__":
    main()
