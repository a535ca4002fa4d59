"""The bounds of a playback program, and the checks that keep input within them."""

import numpy as np
from numpy.typing import ArrayLike

from pyhal.arrays import Ints

# A run's t = 0, in bins since the sync word.
RUN_START = 2**21
# The sync word and the release of the neurons take this long, so a run's events start here.
START_CYCLE = 114
# Leaves room in 64 bits for the shift after a collision.
LATEST_TIME = 2**62
PLAYBACK_WORDS = 2**25


def whole_number(name: str, value: object, lowest: int, highest: int) -> int:
    if not isinstance(value, int | np.integer) or not lowest <= int(value) <= highest:
        raise ValueError(f"{name} must be a whole number from {lowest} to {highest}, not {value!r}")
    return int(value)


def whole_numbers(name: str, values: ArrayLike) -> Ints:
    """A contiguous int64 array of the values."""
    array = np.asarray(values)
    if array.ndim != 1:
        raise ValueError(f"{name} must have one dimension, not the shape {array.shape}")
    # NumPy makes floats of an empty list.
    if array.dtype.kind not in "iu" and array.size:
        raise ValueError(f"{name} must be integers, not {array.dtype}")
    if array.dtype == np.uint64 and array.size and array.max() > np.iinfo(np.int64).max:
        raise ValueError(f"{name} must be below 2**63, not {array.max()}")
    return np.ascontiguousarray(array, np.int64)
