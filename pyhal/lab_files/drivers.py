"""``calibSynDriver`` and ``calibVthresh``: the drivers' currents and the steps of the weights."""

from pathlib import Path

import numpy as np

from pyhal.arrays import Floats
from pyhal.chip import dac
from pyhal.chip.calibration import LabCurrents
from pyhal.chip.geometry import DRIVERS, NEURONS
from pyhal.lab_files.text import Line, read_numbers

_HEADER = ("excitatory steps per µS", "inhibitory steps per µS", "drviout base", "drvifall base")
# What the lab's software uses for a sign whose file it cannot load.
_UNCALIBRATED_CURRENTS, _UNCALIBRATED_STEPS = (1.5, 1.0), (1000.0, 62.5)
# Stands in for zero, which a calibration cannot hold. Both give code 0.
_LEAST = 1e-6
# A DAC ends at 2.5 µA.
_MOST_UA = 25.0


def read_drivers(path: Path, sign: int) -> tuple[Floats, float]:
    """[drviout and drvifall, driver] in µA, and this sign's weight levels per µS."""
    values, lines = read_numbers(path, len(_HEADER) + 2 * DRIVERS)
    for name, value, line in zip(_HEADER, values, lines, strict=False):
        if value < _LEAST:
            raise Line(path, line).error(f"the value for {name} is {value:g}")
    currents = values[2:4, None] * values[4:].reshape(2, DRIVERS)
    for index in np.flatnonzero(currents > _MOST_UA):
        cause = f"this factor gives {currents.flat[index]:g} µA, and a driver takes up to 2.5"
        raise Line(path, lines[len(_HEADER) + index]).error(cause)
    return _within_code(np.maximum(currents, _LEAST)), values[sign]


def _within_code(currents: Floats) -> Floats:
    """A bisection often ends on the very edge of a DAC code, where a stored file's rounding to
    seven digits would tip it into the next. Such currents move inwards by a millionth."""
    codes = dac.code_below(currents)
    for factor in (1 - 1e-6, 1 + 1e-6):
        currents = np.where(dac.code_below(currents * factor) != codes, currents / factor, currents)
    return currents


def read_weight_factors(path: Path) -> Floats:
    return np.maximum(read_numbers(path, NEURONS)[0], _LEAST)


def lab_currents(
    signs: list[tuple[Floats, float] | None], weight_factor: Floats | None
) -> LabCurrents | None:
    """From what the files gave; ``None`` is a file that is missing."""
    weight_factor = np.ones(NEURONS) if weight_factor is None else weight_factor
    if not any(signs) and (weight_factor == 1).all():
        return None
    uncalibrated = np.outer(_UNCALIBRATED_CURRENTS, np.ones(DRIVERS))
    filled = [
        own or (uncalibrated, steps) for own, steps in zip(signs, _UNCALIBRATED_STEPS, strict=True)
    ]
    drviout, drvifall = np.stack([currents for currents, _ in filled], axis=1)
    return LabCurrents(drviout, drvifall, np.array([steps for _, steps in filled]), weight_factor)
