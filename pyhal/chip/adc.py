"""The board's fast ADC, which samples one output pin."""

import numpy as np

from pyhal.arrays import Floats, Ints
from pyhal.chip.timing import BIN_NS

SAMPLE_BINS = 1000 / 96 / BIN_NS
# The record starts this long before t = 0.
LEAD_BINS = 655_440 / BIN_NS
LARGEST_COUNT = 4095
# Of the slow ADC, which reads the test pin.
SLOW_STEP_VOLTS = 2.5 / LARGEST_COUNT

# The mean of 39 boards. The ADC inverts, and sees half the pin's voltage.
COUNTS_PER_MV = -2.909
COUNT_AT_ZERO = 3233.0


def pin_volts(counts: Ints, slope: float = COUNTS_PER_MV, offset: float = COUNT_AT_ZERO) -> Floats:
    return (counts.astype(np.float32) - np.float32(offset)) * np.float32(2 / 1000 / slope)


def counts_of(volts: Floats) -> Ints:
    counts = np.rint(volts * (1000 / 2 * COUNTS_PER_MV) + COUNT_AT_ZERO)
    return np.clip(counts, 0, LARGEST_COUNT).astype(np.uint16)


def samples_of_run(duration: int) -> range:
    """The samples of a record from the last before t = 0 to the first after ``duration`` bins."""
    return range(int(LEAD_BINS / SAMPLE_BINS), int((LEAD_BINS + duration) / SAMPLE_BINS) + 2)
