"""Draws the spikes of sources on the host, a little ahead of the run that plays them.

The simulators' own sources differ in their random numbers, and in what a change between runs does.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pyhal.arrays import Floats, Ints
from pyhal.bio_translation.limits import expected_spikes
from pyhal.network import PoissonSources, SpikeSources
from pyhal.trains import GivenTrains, PoissonTrains

# NEST must know of a spike so many steps before it is due.
LEAD_STEPS = 3


@dataclass(frozen=True)
class Batch:
    """All spikes that are yet to be played; the last ``fresh`` were not in the batch before."""

    size: int
    cells: Ints
    times: Floats
    fresh: int = 0

    @classmethod
    def none(cls, size: int) -> "Batch":
        return cls(size, np.empty(0, int), np.empty(0))

    def trains(self) -> list[Floats]:
        ends = np.cumsum(np.bincount(self.cells, minlength=self.size))
        return np.split(self.times[np.lexsort((self.times, self.cells))], ends[:-1])


def on_grid(time: float, step: float) -> float:
    return round(round(time / step) * step, 9)


class Feeder:
    def __init__(
        self,
        sources: PoissonSources | SpikeSources,
        seed: np.random.SeedSequence,
        step: float,
        play: Callable[[Batch], None],
    ) -> None:
        self.sources, self._step, self._play = sources, step, play
        self._random = np.random.default_rng(seed)
        self.rewind()

    def rewind(self) -> None:
        sources = self.sources
        self._trains = (
            PoissonTrains(sources, self._random)
            if isinstance(sources, PoissonSources)
            else GivenTrains(sources)
        )
        self._batch, self._horizon, self._revision = Batch.none(len(sources)), 0.0, -1

    def silence(self) -> None:
        self._play(Batch.none(len(self.sources)))

    def expected(self, now: float, until: float) -> float:
        sources = self.sources
        return expected_spikes(sources, now, until) if isinstance(sources, PoissonSources) else 0

    def feed(self, now: float, until: float, earliest: float) -> Batch:
        """For a run between these times. ``earliest`` is the first that can still be played."""
        step, old = self._step, self._batch
        now = on_grid(now, step)
        since, self._horizon = max(self._horizon, now), on_grid(until + LEAD_STEPS * step, step)
        if isinstance(self._trains, PoissonTrains):
            cells, times = self._trains.take(since, self._horizon)
            steps = np.maximum(np.round(times / step), round(now / step) + LEAD_STEPS)
            times = np.round(steps * step, 9)
        elif self._revision == self.sources._revision:
            cells, times = self._trains.take(since, self._horizon)
        else:
            assert isinstance(self.sources, SpikeSources)
            self._trains, self._revision = GivenTrains(self.sources), self.sources._revision
            cells, times = self._trains.take(now, self._horizon)
            new = ~np.isin(cells + 1j * times, old.cells + 1j * old.times)
            cells, times = cells[new], np.maximum(times[new], earliest)
        waiting = old.times > now - step / 2
        self._batch = Batch(
            old.size,
            np.append(old.cells[waiting], cells),
            np.append(old.times[waiting], times),
            len(cells),
        )
        if len(cells):
            self._play(self._batch)
        return self._batch
