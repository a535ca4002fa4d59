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
# A source lasts 1000 s by default, so whole trains can take gigabytes for a run of a second.
MOST_DRAWN_AHEAD = 1e7


def expected_count(settings: list[dict[str, Any]], until: float) -> float:
    """Of Poisson populations with these parameters."""
    count = 0.0
    for values in settings:
        active = np.minimum(values["duration"], until - np.array(values["start"])).clip(0)
        count += float(active @ np.array(values["rate"])) / 1000
    return count


def admit(expected: float, what: str) -> None:
    if expected > MOST_SOURCE_SPIKES:
        raise InvalidParameterValueError(f"{what} is more spikes than a board holds")


def poisson(
    start: float, duration: float, freq: float, prng: Any, sorted: bool = True
) -> list[float]:
    """A count first, and then that many times."""
    return poisson_train(start, duration, freq, prng, sorted).tolist()


def poisson_train(
    start: float, duration: float, rate: float, random: Any, in_order: bool = True
) -> Floats:
    expected = rate * duration / 1000
    admit(expected, f"a rate of {rate:g} Hz for {duration:g} ms")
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
