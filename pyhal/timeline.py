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
from pyhal.bio_translation.passes import Pass, passes_for
from pyhal.bio_translation.stimulus import LinkTally
from pyhal.chip.board import Board, Capture, HoldingBoard, Move, Record, Samples, Trial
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
        record = self._play(events, start, end, until, recording)
        self._tally.add(self.mapping, events, record)
        recording.add_spikes(record.spikes)
        self.now, self.levels = float(until), record.weights

    @abstractmethod
    def stretches(self, stop: float) -> Iterator[float]:
        """The times to ``advance`` to on the way to ``stop``."""

    @abstractmethod
    def _play(
        self, events: Events, start: int, end: int, until: float, recording: Recording
    ) -> Record:
        """Gives the samples to ``recording``."""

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

    def _play(
        self, events: Events, start: int, end: int, until: float, recording: Recording
    ) -> Record:
        # A delay shorter than a cycle can point into the cycle that the last run has finished.
        times = np.maximum(events.times, input_horizon(start))
        record = self._board.advance(Events(events.addresses, times), end)
        samples = record.samples
        self._samples = traces.joined(self._samples, samples) if self._samples else samples
        recording.add_samples(self._samples, until)
        return record


class TrialTimeline(Timeline):
    """Each run is a trial, laid on the time line after the last; more membranes repeat it."""

    def __init__(
        self, board: Board, mapping: Mapping, seed: np.random.SeedSequence, tally: LinkTally
    ) -> None:
        super().__init__(mapping, seed, tally)
        self._board = board
        self.trial: Trial | None = None

    def stretches(self, stop: float) -> Iterator[float]:
        yield stop

    def _play(
        self, events: Events, start: int, end: int, until: float, recording: Recording
    ) -> Record:
        config = copy.copy(self.mapping.config)
        if self.levels is not None:
            config.weights = self.levels
        seed = (self._seed + start) % 2**64
        trial = Trial(
            config, Events(events.addresses, events.times - start), end - start, seed=seed
        )
        self.trial = trial
        rows, first = self.mapping.membrane_rows.tolist(), None
        seen: dict[int, Samples | Capture] = {}
        for each in passes_for(self.mapping.probes.membranes, self.mapping.scope_pins):
            record = self._board.run_trial(self._watching(trial, each) if rows else trial)
            first = first or record
            seen |= {rows[each.on_scope[capture.pin]]: capture for capture in record.captures}
            if each.on_adc is not None:
                seen[rows[each.on_adc]] = record.samples
            if record.scope_failure:
                recording.scope_failure = record.scope_failure
                break
        recording.add_membranes(seen, start, until)
        return (first or record).later_by(start)

    def _watching(self, trial: Trial, shown: Pass) -> Trial:
        mapping, config = self.mapping, copy.copy(trial.config)
        neurons = mapping.probes.membranes
        config.column_config = config.column_config & ~np.uint8(COLUMN_MONITOR)
        config.column_config[neurons[shown.membranes]] |= COLUMN_MONITOR
        pin = None if shown.on_adc is None else int(output_pin(neurons)[shown.on_adc])
        parts = mapping.draft.tables.neurons.owners(mapping.membrane_rows)
        interval = min(part._sampling_interval for part in parts) * mapping.draft.clock.bins_per_ms
        return replace(
            trial,
            config=config,
            pin=pin,
            scope_pins=frozenset(shown.on_scope),
            scope_interval=interval,
        )
