"""The spike trains of the lab's sources."""

from typing import Any

import numpy as np

from pyhal.arrays import Floats
from pyhal.bio_translation.limits import MOST_SOURCE_SPIKES
from pynn_adapter.errors import InvalidParameterValueError

# Times are floored to this many bins.
_GRID_BINS = 4
# How long a board's neurons run before t = 0, in bins.
_LEAD_IN_BINS = 2**21


def poisson(
    start: float, duration: float, freq: float, prng: Any, sorted: bool = True
) -> list[float]:
    """A count first, and then that many times."""
    return poisson_train(start, duration, freq, prng, sorted).tolist()


def poisson_train(
    start: float, duration: float, rate: float, random: Any, in_order: bool = True
) -> Floats:
    if (expected := rate * duration / 1000) > MOST_SOURCE_SPIKES:
        raise InvalidParameterValueError(
            f"a rate of {rate:g} Hz for {duration:g} ms is more spikes than a board holds"
        )
    times = random.uniform(start, start + duration, random.poisson(expected))
    return np.sort(times) if in_order else times


def played(train: Floats, bins_per_ms: float, until: float) -> Floats:
    """Those of a run, as they are sent."""
    bins = np.floor(np.round(train[train <= until] * bins_per_ms, 6) / _GRID_BINS) * _GRID_BINS
    if bins.min(initial=0) < -_LEAD_IN_BINS:
        raise InvalidParameterValueError(
            f"a spike time is {train.min():g} ms, before the board's lead-in"
        )
    return bins / bins_per_ms
