"""Statistics of one population's recordings, and distances between two.

Each takes the population's segments in order, and gives ``None`` where it is not defined.
"""

from collections.abc import Iterator, Sequence
from typing import TypeAlias

import numpy as np

from pyhal.arrays import Floats
from pyhal.outcome import Recorded

Segments: TypeAlias = Sequence[Recorded]

# Simulators fire on a grid; finer than that, two equal distributions would seem far apart.
_INTERVAL_DECIMALS = 1
_LEAST_INTERVALS = 2


def rate(segments: Segments) -> float | None:
    """In Hz, for each recorded cell."""
    exposure = sum(len(each.spiking) * each.duration for each in segments) / 1000
    return sum(len(each.spikes.times) for each in segments) / exposure if exposure else None


def irregularity(segments: Segments) -> float | None:
    """The coefficient of variation of a cell's intervals, as a mean over cells."""
    each_cell = [
        each.std() / each.mean()
        for each in _intervals(segments)
        if len(each) >= _LEAST_INTERVALS and each.any()
    ]
    return float(np.mean(each_cell)) if each_cell else None


def ks_distance(a: Segments, b: Segments) -> float | None:
    """Kolmogorov and Smirnov's D, between the intervals of all cells taken together."""
    from scipy.stats import ks_2samp

    pools = [np.concatenate([[], *_intervals(each)]).round(_INTERVAL_DECIMALS) for each in (a, b)]
    if not all(map(len, pools)):
        return 1.0 if any(map(len, pools)) else None
    with np.errstate(all="ignore"):
        return float(ks_2samp(*pools, method="asymp").statistic)


def agreement(a: Segments, b: Segments, window: float) -> float | None:
    """The share of all spikes for which the same cell fires within ``window`` ms in the other."""
    matched, total = 0, sum(len(each.spikes.times) for each in (*a, *b))
    for pair in zip(a, b, strict=False):
        # Cells are laid end to end on one axis, too far apart to match.
        stride = max(each.duration for each in pair) + 2 * window + 1
        one, other = (np.sort(each.spikes.cells * stride + each.spikes.times) for each in pair)
        matched += _with_partner(one, other, window) + _with_partner(other, one, window)
    return matched / total if total else None


def membrane_error(a: Segments, b: Segments) -> float | None:
    """In mV, root mean square."""
    squares, count = 0.0, 0
    for one, other in _membranes(a, b):
        squares += float(np.nansum(np.square(one - other)))
        count += int(np.isfinite(one - other).sum())
    return (squares / count) ** 0.5 if count else None


def _intervals(segments: Segments) -> Iterator[Floats]:
    return (np.diff(train) for each in segments for train in each.trains)


def _with_partner(times: Floats, others: Floats, window: float) -> int:
    reach = window + 1e-6
    first, last = (np.searchsorted(others, times + sign * reach) for sign in (-1, 1))
    return int((last > first).sum())


def _membranes(a: Segments, b: Segments) -> Iterator[tuple[Floats, Floats]]:
    """Cell by cell, at the times of ``a``."""
    for pair in zip(a, b, strict=False):
        one, other = (each.traces.get("v") for each in pair)
        if one is None or other is None or not len(other.values):
            continue
        _, here, there = np.intersect1d(one.cells, other.cells, return_indices=True)
        times = one.times, other.times
        for column, partner in zip(here, there, strict=True):
            values = np.interp(*times, other.values[:, partner], np.nan, np.nan)
            yield one.values[:, column], values
