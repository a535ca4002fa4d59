"""Seeded chips against the lab's tables of membrane time constants and of driver currents."""

import argparse

import numpy as np

from pyhal.arrays import Floats
from pyhal.chip import dac
from pyhal.chip.board import Probes
from pyhal.chip.config import Cell, ChipConfig
from pyhal.chip.events import Events
from pyhal.chip.geometry import COLUMNS, NEURONS
from pyhal.chip.revision import REVISIONS
from pyhal.chip.timing import BINS_PER_CYCLE
from pyhal.emulator.board import EmulatedBoard
from pyhal.emulator.chips import EmulatedChip

from . import measured
from .driver_routine import Block

TOLERANCE = 0.15
_STEP_CYCLES, _MS_PER_CYCLE = 30, 0.1


def membrane_times(chip: EmulatedChip, ileak: float) -> Floats:
    """In ms, from three samples of each working neuron's decay to its rest."""
    neurons = np.flatnonzero(np.isin(np.arange(NEURONS) // COLUMNS, chip.revision.blocks))
    config, board = ChipConfig(), EmulatedBoard(chip, "table")
    config.ileak[:] = dac.code_below(ileak, inverted=True)
    config.vout[:, Cell.THRESHOLD : Cell.THRESHOLD + 2] = dac.MAX_CODE
    board.configure(config, Probes(neurons))
    board.set_membranes(neurons, np.full(len(neurons), 0.5))
    record = board.advance(Events.none(), 2 * _STEP_CYCLES * BINS_PER_CYCLE)
    first, second = np.diff(record.samples.pin_volts[::_STEP_CYCLES], axis=0)
    return _STEP_CYCLES * _MS_PER_CYCLE / np.log(first / second)


def membrane_table(revision: str, chips: int) -> Floats:
    """[current, percentile]"""
    seeded = [EmulatedChip(seed, REVISIONS[revision], noise=False) for seed in range(chips)]
    times = [[membrane_times(chip, ileak) for chip in seeded] for ileak in measured.TAU_M[revision]]
    return np.percentile(times, measured.PERCENTS, axis=(1, 2)).T


def driver_currents(revision: str, chips: int, drivers: int, seconds: float) -> Floats:
    """[sign, drviout and drvifall, driver]: the lab's routine on some drivers of each block."""
    found = []
    for seed in range(chips):
        chip = EmulatedChip(seed, REVISIONS[revision], noise=False)
        for number in chip.revision.blocks:
            block = Block(chip, number, seconds)
            tried = [(row, block.calibrate(row)) for row in block.drivers[:drivers].tolist()]
            for k, (row, currents) in enumerate(tried):
                found.append([currents, block.calibrate(row, partner=tried[k - 1])])
    return np.transpose(found, (1, 2, 0))


def summary(currents: Floats) -> Floats:
    """As a row of the lab's table."""
    low, high = measured.LIMITS
    at_limits = 100 * np.mean(currents < low), 100 * np.mean(currents > high)
    return np.array([*np.percentile(currents, measured.PERCENTS), *at_limits])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--revision", choices=measured.TAU_M, default="5")
    parser.add_argument("--chips", type=int, default=20)
    parser.add_argument("--drivers", type=int, default=6, help="of each block; 0 for none")
    parser.add_argument(
        "--seconds", type=float, default=10, help="of each try; the lab took 3 × 20"
    )
    arguments = parser.parse_args()
    revision = arguments.revision

    def line(values: Floats, digits: int) -> str:
        return " ".join(f"{each:5.{digits}f}" for each in values)

    print(f"tau_m in ms at {measured.PERCENTS} %: real | emulated")
    table, real = membrane_table(revision, arguments.chips), measured.TAU_M[revision]
    for (ileak, wanted), got in zip(real.items(), table, strict=True):
        print(f"{ileak:4} µA {line(wanted, 1)} | {line(got, 1)}")
    worst = np.nanmax(np.abs(table / [*real.values()] - 1))
    print(f"Largest error {worst:.1%}, target 15 %: {'met' if worst <= TOLERANCE else 'MISSED'}")
    if arguments.drivers < 2:
        return

    currents = driver_currents(revision, arguments.chips, arguments.drivers, arguments.seconds)
    print(f"\nµA at {measured.PERCENTS} %, and % at either limit: real | emulated")
    for (sign, name), wanted in measured.DRIVER_CURRENTS[revision].items():
        got = summary(currents[int(sign == "inhibitory"), int(name == "drvifall")])
        halves = (f"{line(each[:5], 2)} {line(each[5:], 0)}" for each in (wanted, got))
        print(f"{sign:10} {name:8} {' | '.join(halves)}")
    correlation = np.corrcoef(np.log(currents[:, 1]))[0, 1]
    print(
        f"The signs' drvifall correlate: {measured.SIGN_CORRELATION[revision]} | {correlation:.2f}"
    )


if __name__ == "__main__":
    main()
