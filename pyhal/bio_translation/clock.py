"""Biological against physical time."""

import math
from dataclasses import dataclass

import numpy as np

from pyhal.arrays import Floats, Ints
from pyhal.chip.timing import BIN_NS, BINS_PER_CYCLE, DELAY_BINS


@dataclass(frozen=True)
class Clock:
    speedup: float

    @property
    def ns_per_ms(self) -> float:
        return 1e6 / self.speedup

    @property
    def bins_per_ms(self) -> float:
        return self.ns_per_ms / BIN_NS

    @property
    def delay_ms(self) -> float:
        return DELAY_BINS / self.bins_per_ms

    @property
    def cycle_ms(self) -> float:
        return BINS_PER_CYCLE / self.bins_per_ms

    def nearest_bins(self, ms: Floats) -> Ints:
        return np.asarray(np.rint(ms * self.bins_per_ms), np.int64)

    def first_bin_from(self, ms: float) -> int:
        return math.ceil(round(ms * self.bins_per_ms, 4))
