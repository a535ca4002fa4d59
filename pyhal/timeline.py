"""One pass from t = 0 on: gives a board its input, and collects what comes of it."""

import copy
import math
import time
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pyhal.arrays import Floats, Ints
from pyhal.bio_translation import traces
from pyhal.bio_translation.mapping import Mapping, move_between
from pyhal.bio_translation.stimulus import LinkTally
from pyhal.chip.board import Board, HoldingBoard, Move, Record, Samples, Trial
from pyhal.chip.config import COLUMN_MONITOR
from pyhal.chip.events import Events
from pyhal.chip.geometry import output_pin
from pyhal.chip.timing import input_horizon
from pyhal.feed import Feed
from pyhal.recording import Recording

# Stretches are sized to answer Ctrl-C promptly and to bound memory. No result depends on them.
_STRETCH_SECONDS = 0.05
_FIRST_STRETCH_MS = 500
_MOST_SAMPLES = 2**19
_MOST_SOURCE_SPIKES = 2**17


class Timeline(ABC):
    def __init__(self, mapping: Mapping, seed: np.random.SeedSequence, tally: LinkTally) -> None:
        self.now = 0.0
        self.mapping = mapping
        # What the synapses have learnt under this mapping, if any learn.
        self.levels: Ints | None = None
        self._feed, self._tally = Feed(mapping, seed), tally
        self._seed = int(seed.generate_state(1, np.uint64)[0])

    def remap(self, mapping: Mapping) -> None:
        move = move_between(self.mapping, mapping)
        self._feed.follow(mapping, move.driver_origins)
        self.mapping, self.levels = mapping, None
        self._moved(move)

    def advance(self, until: float, recording: Recording) -> None:
        clock = self.mapping.draft.clock
        start, end = clock.first_bin_from(self.now), clock.first_bin_from(until)
        events = self._feed.take(self.now, until, input_horizon(end), recording)
        record = self._play(events, start, end)
        self._tally.add(self.mapping, events, record)
        recording.add_spikes(record.spikes)
        recording.add_samples(record.samples, until)
        self.now, self.levels = float(until), record.weights

    @abstractmethod
    def stretches(self, stop: float) -> Iterator[float]:
        """The times to ``advance`` to on the way to ``stop``."""

    @abstractmethod
    def _play(self, events: Events, start: int, end: int) -> Record: ...

    def _moved(self, move: Move) -> None:  # noqa: B027
        pass


class HeldTimeline(Timeline):
    """The board keeps its state, so a run can be cut anywhere."""

    def __init__(
        self, board: HoldingBoard, mapping: Mapping, seed: np.random.SeedSequence, tally: LinkTally
    ) -> None:
        super().__init__(mapping, seed, tally)
        self._board = board
        self._samples: Samples | None = None
        board.start(self._seed)
        board.configure(mapping.config, mapping.probes)

    def set_membranes(self, neurons: Ints, volts: Floats) -> None:
        self._board.set_membranes(neurons, volts)

    def stretches(self, stop: float) -> Iterator[float]:
        mapping = self.mapping
        probes = len(mapping.membrane_rows) + 2 * len(mapping.conductance_rows)
        longest = _MOST_SAMPLES / (probes + 1) * mapping.draft.clock.cycle_ms
        length: float = _FIRST_STRETCH_MS
        while True:
            length = min(length, longest, stop - self.now + 1)
            while (
                length > 1
                and self._feed.expected_spikes(self.now, self.now + length) > _MOST_SOURCE_SPIKES
            ):
                length /= 2
            began = time.perf_counter()
            yield min(stop, math.floor(self.now) + math.ceil(length))
            length *= min(10, _STRETCH_SECONDS / max(time.perf_counter() - began, 1e-6))
            length = max(length, _FIRST_STRETCH_MS / 10)
            if self.now >= stop:
                return

    def _moved(self, move: Move) -> None:
        self._board.configure(self.mapping.config, self.mapping.probes, move)
        self._samples = None

    def _play(self, events: Events, start: int, end: int) -> Record:
        # A delay shorter than a cycle can point into the cycle that the last run has finished.
        times = np.maximum(events.times, input_horizon(start))
        record = self._board.advance(Events(events.addresses, times), end)
        samples = record.samples
        self._samples = traces.joined(self._samples, samples) if self._samples else samples
        return replace(record, samples=self._samples)


class TrialTimeline(Timeline):
    """Each run is a trial, laid on the time line after the last; further membranes repeat it."""

    def __init__(
        self, board: Board, mapping: Mapping, seed: np.random.SeedSequence, tally: LinkTally
    ) -> None:
        super().__init__(mapping, seed, tally)
        self._board = board
        self.trial: Trial | None = None

    def stretches(self, stop: float) -> Iterator[float]:
        yield stop

    def _play(self, events: Events, start: int, end: int) -> Record:
        config = copy.copy(self.mapping.config)
        if self.levels is not None:
            config.weights = self.levels
        seed = (self._seed + start) % 2**64
        trial = Trial(
            config, Events(events.addresses, events.times - start), end - start, seed=seed
        )
        self.trial = trial
        watched = self.mapping.probes.membranes.tolist()
        first = self._board.run_trial(_watching(trial, watched[0]) if watched else trial)
        others = [self._board.run_trial(_watching(trial, each)).samples for each in watched[1:]]
        volts = np.hstack([each.pin_volts for each in (first.samples, *others)])
        return first.later_by(start, volts)


def _watching(trial: Trial, neuron: int) -> Trial:
    config = copy.copy(trial.config)
    config.column_config = config.column_config & ~np.uint8(COLUMN_MONITOR)
    config.column_config[neuron] |= COLUMN_MONITOR
    return replace(trial, config=config, pin=int(output_pin(np.array(neuron))))
