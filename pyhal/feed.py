"""The input of one pass from t = 0 on: the sources' spikes, as events for their rows."""

import numpy as np

from pyhal.arrays import Floats, Ints
from pyhal.bio_translation.limits import expected_spikes
from pyhal.bio_translation.mapping import Mapping
from pyhal.bio_translation.stimulus import input_events
from pyhal.chip.events import Events
from pyhal.chip.geometry import DRIVERS
from pyhal.network import Cells, PoissonSources, SpikeSources
from pyhal.recording import Recording
from pyhal.trains import GivenTrains, PoissonTrains


class Feed:
    def __init__(self, mapping: Mapping, seed: np.random.SeedSequence) -> None:
        self._seed = seed
        self._trains: dict[Cells, PoissonTrains | GivenTrains] = {}
        self._waiting = Events.none()
        self.follow(mapping, np.arange(DRIVERS))

    def follow(self, mapping: Mapping, driver_origins: Ints) -> None:
        """Go on with another mapping; events on their way move to its drivers."""
        self._mapping = mapping
        self._waiting = self._waiting.readdressed(driver_origins)
        for position, cells in enumerate(mapping.draft.tables.cells.parts):
            if cells in self._trains:
                continue
            if isinstance(cells, PoissonSources):
                key = (*self._seed.spawn_key, position)
                seed = np.random.SeedSequence(self._seed.entropy, spawn_key=key)
                self._trains[cells] = PoissonTrains(cells, np.random.default_rng(seed))
            elif isinstance(cells, SpikeSources):
                self._trains[cells] = GivenTrains(cells)

    def expected_spikes(self, start: float, stop: float) -> float:
        poisson = (cells for cells in self._trains if isinstance(cells, PoissonSources))
        return sum(expected_spikes(sources, start, stop) for sources in poisson)

    def take(self, now: float, until: float, horizon: int, recording: Recording) -> Events:
        """Fire the sources up to ``until`` ms, and return the events due before bin ``horizon``."""
        cells: list[Ints] = [np.empty(0, np.intp)]
        times: list[Floats] = [np.empty(0)]
        for sources, trains in self._trains.items():
            fired, at = trains.take(now, until)
            recording.add_source_spikes(sources, fired, at)
            cells.append(fired + sources._first)
            times.append(at)
        fresh = input_events(self._mapping, np.concatenate(cells), np.concatenate(times))
        events = self._waiting + fresh
        # Ties go by driver, so that the link sees the same order wherever the run was cut.
        keys = np.sort(events.times * DRIVERS + events.addresses)
        due, self._waiting = Events((keys % DRIVERS).astype(np.int16), keys // DRIVERS).split(
            horizon
        )
        return due
