"""The 10-bit current DAC that refreshes every analog cell.

A voltage cell turns 1 µA into 1 V, so the same codes serve for both.
"""

import numpy as np
from numpy.typing import ArrayLike

from pyhal.arrays import Floats, Ints

MAX_CODE = 1023
REFERENCE_UA = 25.0
FULL_SCALE = REFERENCE_UA / 10 * MAX_CODE / (MAX_CODE + 1)
STEP = FULL_SCALE / MAX_CODE

# The cells are imprecise below 0.02 µA.
MIN_PRECISE_CODE = 8


def code_below(value: ArrayLike, *, inverted: bool = False) -> Ints:
    """The code that the lab's software writes for a current (µA) or voltage (V): it truncates."""
    wanted = np.asarray(value, np.float32).astype(float)
    if inverted:
        wanted = FULL_SCALE - wanted
    return np.clip(np.floor(wanted / FULL_SCALE * MAX_CODE), 0, MAX_CODE).astype(np.uint16)


def nearest_code(value: ArrayLike, *, inverted: bool = False, lowest: int = 0) -> Ints:
    """The code that comes closest, but gives no less than ``lowest`` steps."""
    steps = np.clip(np.rint(np.asarray(value, float) / STEP), lowest, MAX_CODE)
    return np.asarray(MAX_CODE - steps if inverted else steps).astype(np.uint16)


def value_of(code: Ints, *, inverted: bool = False) -> Floats:
    """The current (µA) or voltage (V) that a code stands for."""
    return np.asarray((MAX_CODE - code if inverted else code) * STEP)
