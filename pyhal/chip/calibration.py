"""What has been measured of one chip's circuits, in volts, µA and ns.

A section is ``None`` until its routine has run; the revision's nominal laws then stand in for it.
Arrays with a sign axis have the excitatory values first. ``docs/calibration.md`` has the format.
"""

from dataclasses import dataclass, field
from enum import IntEnum
from functools import cached_property
from typing import Any

import numpy as np

from pyhal.arrays import Floats, Ints
from pyhal.chip.curves import Curves
from pyhal.chip.geometry import BLOCKS, DRIVERS, NEURONS, PINS

CELLS_PER_BLOCK = 25
SIGNS = 2


class Verdict(IntEnum):
    GOOD = 0
    # It works, but its fit is poor or it cannot reach a target. It is used when others run out.
    MISSED = 1
    DEAD = 2


def _of(*shape: int, positive: bool = False) -> Any:
    return field(metadata={"shape": shape, "positive": positive})


@dataclass(frozen=True, eq=False)
class CellFits:
    """A voltage cell gives offset + slope × what its code stands for, from lowest to highest."""

    slope: Floats = _of(BLOCKS, CELLS_PER_BLOCK, positive=True)
    offset: Floats = _of(BLOCKS, CELLS_PER_BLOCK)
    lowest: Floats = _of(BLOCKS, CELLS_PER_BLOCK)
    highest: Floats = _of(BLOCKS, CELLS_PER_BLOCK)


@dataclass(frozen=True, eq=False)
class ReadoutFits:
    """Cubics, highest power first, from what a pin shows to the membrane's volts.

    A neuron's own cubic takes up its offset, so that its rest reads as the voltage written.
    """

    pins: Floats = _of(PINS, 4)
    neurons: Floats = _of(NEURONS, 4)


@dataclass(frozen=True, eq=False)
class TimeFits:
    """A time constant of each neuron, measured from the lowest to the highest current."""

    curves: Curves = _of(NEURONS)
    lowest: Floats = _of(NEURONS)
    highest: Floats = _of(NEURONS)
    verdict: Ints = _of(NEURONS)
    # If the curves come from the lab's files: its 1/current as a quadratic in the time, highest
    # power first. The lab's policy follows it even where it turns back, which no curve can.
    lab_quadratic: Floats | None = field(default=None, metadata=_of(NEURONS, 3).metadata)


@dataclass(frozen=True, eq=False)
class LevelFits:
    """How much further above its rest a neuron's threshold and reset lie than the cells say."""

    threshold: Floats = _of(NEURONS)
    reset: Floats = _of(NEURONS)
    verdict: Ints = _of(NEURONS)


@dataclass(frozen=True, eq=False)
class DriverFits:
    """A pulse's top is the nominal one × its driver's height × its neuron's input gain."""

    fall: Curves = _of(SIGNS, DRIVERS)
    lowest: Floats = _of(SIGNS, DRIVERS)
    highest: Floats = _of(SIGNS, DRIVERS)
    height: Floats = _of(SIGNS, DRIVERS, positive=True)
    input_gain: Floats = _of(SIGNS, NEURONS, positive=True)
    verdict: Ints = _of(SIGNS, DRIVERS)


@dataclass(frozen=True, eq=False)
class LabCurrents:
    """The currents at which a driver meets the lab's firing-rate target, and its weight steps."""

    drviout: Floats = _of(SIGNS, DRIVERS, positive=True)
    drvifall: Floats = _of(SIGNS, DRIVERS, positive=True)
    levels_per_microsiemens: Floats = _of(SIGNS, positive=True)
    # On each neuron's excitatory weights.
    weight_factor: Floats = _of(NEURONS, positive=True)


@dataclass(frozen=True, eq=False)
class Calibration:
    # As in the board's identity.
    chip: str
    revision: str
    date: str
    made_by: str

    cells: CellFits | None = None
    readout: ReadoutFits | None = None
    leak: TimeFits | None = None
    refractory: TimeFits | None = None
    levels: LevelFits | None = None
    drivers: DriverFits | None = None
    lab_currents: LabCurrents | None = None

    @cached_property
    def neuron_verdicts(self) -> Ints:
        """The worst of each neuron's."""
        verdicts = [each.verdict for each in (self.leak, self.refractory, self.levels) if each]
        return np.max([np.zeros(NEURONS, int), *verdicts], axis=0)
