"""The spikes of a network's sources, stretch by stretch, the same however a run is cut up."""

import numpy as np

from pyhal.arrays import Floats, Ints
from pyhal.network import PoissonSources, SpikeSources

_FIRST_BATCH = 256
_LARGEST_BATCH = 16384


class PoissonTrains:
    """One Poisson process for the whole population, each spike dealt to a cell by its rate.

    That gives the spikes in order without sorting, in batches whose sizes do not depend on the run.
    """

    _cells: Ints
    _times: Floats
    _drawn_until: float

    def __init__(self, sources: PoissonSources, random: np.random.Generator) -> None:
        self._sources = sources
        self._random = random
        self._revision = -1

    def take(self, now: float, until: float) -> tuple[Ints, Floats]:
        """Cells (within the population) and times of the spikes that follow, up to ``until``."""
        if self._revision != self._sources._revision:
            self._restart(now)
        cells, times = [self._cells], [self._times]
        while self._drawn_until <= until:
            more_cells, more_times = self._draw()
            cells.append(more_cells)
            times.append(more_times)
        all_cells, all_times = np.concatenate(cells), np.concatenate(times)
        cut = np.searchsorted(all_times, until, "right")
        self._cells, self._times = all_cells[cut:].copy(), all_times[cut:].copy()
        return all_cells[:cut], all_times[:cut]

    def _restart(self, now: float) -> None:
        self._revision = self._sources._revision
        self._per_ms = self._sources.get("rate") / 1000
        self._start = self._sources.get("start")
        self._stop = self._start + self._sources.get("duration")
        self._edges = np.unique(np.concatenate([self._start, self._stop, [np.inf]]))
        self._cells = np.empty(0, np.intp)
        self._times = np.empty(0)
        self._drawn_until = now
        self._batch = _FIRST_BATCH

    def _draw(self) -> tuple[Ints, Floats]:
        """The next batch. It ends early where a source starts or stops."""
        begin = self._drawn_until
        end = self._edges[np.searchsorted(self._edges, begin, "right")]
        active = np.flatnonzero((self._start <= begin) & (begin < self._stop) & (self._per_ms > 0))
        if not len(active):
            self._drawn_until = end
            return active, np.empty(0)
        rates = self._per_ms[active]
        with np.errstate(over="ignore"):
            times = begin + np.cumsum(self._random.standard_exponential(self._batch)) / rates.sum()
        if times[-1] < end:
            self._drawn_until, self._batch = times[-1], min(2 * self._batch, _LARGEST_BATCH)
        else:
            self._drawn_until, self._batch, times = end, _FIRST_BATCH, times[times < end]
        if rates.min() == rates.max():
            return active[self._random.integers(len(active), size=len(times))], times
        return self._random.choice(active, len(times), p=rates / rates.sum()), times


class GivenTrains:
    _cells: Ints
    _times: Floats

    def __init__(self, sources: SpikeSources) -> None:
        self._sources = sources
        self._revision = -1
        self._played: Ints = np.empty(0, np.intp)

    def take(self, now: float, until: float) -> tuple[Ints, Floats]:
        if self._revision != self._sources._revision:
            self._restart(now)
        cut = np.searchsorted(self._times, until, "right")
        cells, times = self._cells[:cut], self._times[:cut]
        self._cells, self._times = self._cells[cut:], self._times[cut:]
        at_end = cells[np.searchsorted(times, until) :]
        self._played = at_end if until > now else np.append(self._played, at_end)
        return cells, times

    def _restart(self, now: float) -> None:
        self._revision = self._sources._revision
        trains = self._sources._trains
        cells = np.repeat(np.arange(len(trains)), [len(train) for train in trains])
        times = np.concatenate(trains)
        # A spike at this very moment counts, unless the trains that were replaced just played it.
        ahead = np.flatnonzero((times > now) | (times == now) & ~np.isin(cells, self._played))
        ahead = ahead[np.argsort(times[ahead], kind="stable")]
        self._cells = cells[ahead]
        self._times = times[ahead]
