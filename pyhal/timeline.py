"""One pass from t = 0 on: feeds a board its input stretch by stretch, and collects the output."""

import math
import time
from collections.abc import Iterator

import numpy as np

from pyhal.arrays import Floats, Ints
from pyhal.bio_translation import traces
from pyhal.bio_translation.limits import expected_spikes
from pyhal.bio_translation.mapping import Mapping, move_between
from pyhal.bio_translation.stimulus import LinkTally, input_events
from pyhal.chip.board import Board, Samples
from pyhal.chip.events import Events
from pyhal.chip.geometry import DRIVERS
from pyhal.chip.timing import input_horizon
from pyhal.network import Cells, PoissonSources, SpikeSources
from pyhal.recording import Recording
from pyhal.trains import GivenTrains, PoissonTrains

# Stretches are sized to answer Ctrl-C promptly and to bound memory. No result depends on them.
_STRETCH_SECONDS = 0.05
_FIRST_STRETCH_MS = 500
_MOST_SAMPLES = 2**19
_MOST_SOURCE_SPIKES = 2**17


class Timeline:
    def __init__(
        self, board: Board, mapping: Mapping, seed: np.random.SeedSequence, tally: LinkTally
    ) -> None:
        self.now = 0.0
        self.mapping = mapping
        self._board, self._seed, self._tally = board, seed, tally
        self._trains: dict[Cells, PoissonTrains | GivenTrains] = {}
        self._waiting = Events.none()
        self._samples: Samples | None = None
        board.start(int(seed.generate_state(1, np.uint64)[0]))
        board.configure(mapping.config, mapping.probes)
        self._add_trains()

    def remap(self, mapping: Mapping) -> None:
        move = move_between(self.mapping, mapping)
        self._board.configure(mapping.config, mapping.probes, move)
        self._waiting = self._waiting.readdressed(move.driver_origins)
        self.mapping, self._samples = mapping, None
        self._add_trains()

    def _add_trains(self) -> None:
        for position, cells in enumerate(self.mapping.draft.tables.cells.parts):
            if cells in self._trains:
                continue
            if isinstance(cells, PoissonSources):
                key = (*self._seed.spawn_key, position)
                seed = np.random.SeedSequence(self._seed.entropy, spawn_key=key)
                self._trains[cells] = PoissonTrains(cells, np.random.default_rng(seed))
            elif isinstance(cells, SpikeSources):
                self._trains[cells] = GivenTrains(cells)

    def stretches(self, stop: float) -> Iterator[float]:
        """The times to ``advance`` to on the way to ``stop``, paced by how long that takes."""
        mapping = self.mapping
        probes = len(mapping.membrane_rows) + 2 * len(mapping.conductance_rows)
        longest = _MOST_SAMPLES / (probes + 1) * mapping.draft.clock.cycle_ms
        poisson = [cells for cells in self._trains if isinstance(cells, PoissonSources)]
        length: float = _FIRST_STRETCH_MS
        while True:
            length = min(length, longest, stop - self.now + 1)
            while (
                length > 1
                and sum(
                    expected_spikes(sources, self.now, self.now + length) for sources in poisson
                )
                > _MOST_SOURCE_SPIKES
            ):
                length /= 2
            began = time.perf_counter()
            yield min(stop, math.floor(self.now) + math.ceil(length))
            length *= min(10, _STRETCH_SECONDS / max(time.perf_counter() - began, 1e-6))
            length = max(length, _FIRST_STRETCH_MS / 10)
            if self.now >= stop:
                return

    def advance(self, until: float, recording: Recording) -> None:
        mapping, clock = self.mapping, self.mapping.draft.clock
        cells: list[Ints] = [np.empty(0, np.intp)]
        times: list[Floats] = [np.empty(0)]
        for sources, trains in self._trains.items():
            fired, at = trains.take(self.now, until)
            recording.add_source_spikes(sources, fired, at)
            cells.append(fired + sources._first)
            times.append(at)
        events = self._waiting + input_events(mapping, np.concatenate(cells), np.concatenate(times))

        # Ties go by driver, so that the link sees the same order wherever the run was cut.
        keys = np.sort(events.times * DRIVERS + events.addresses)
        end = clock.first_bin_from(until)
        events = Events((keys % DRIVERS).astype(np.int16), keys // DRIVERS)
        due, self._waiting = events.split(input_horizon(end))
        # A delay shorter than a cycle can point into the cycle that the last run has finished.
        earliest = input_horizon(clock.first_bin_from(self.now))
        record = self._board.advance(Events(due.addresses, np.maximum(due.times, earliest)), end)

        self._tally.add(mapping, due, record.input_times)
        recording.add_spikes(record.spikes)
        samples = record.samples
        self._samples = traces.joined(self._samples, samples) if self._samples else samples
        recording.add_samples(self._samples, until)
        self.now = float(until)
