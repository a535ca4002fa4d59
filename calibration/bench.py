"""The routines' only way to a board: spike intervals, one membrane a run, and the test pin."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any
from zlib import crc32

import numpy as np

from pyhal.arrays import Floats, Ints
from pyhal.chip.board import Board, Trial
from pyhal.chip.config import COLUMN_MONITOR, COLUMN_SPIKE_OUTPUT, ChipConfig
from pyhal.chip.events import Events
from pyhal.chip.geometry import COLUMNS, DRIVERS, NEURONS, ROWS, output_pin
from pyhal.chip.timing import BIN_NS

Progress = Callable[[Sequence[Any], str], Iterable[Any]]

# Spikes per ns that the output link is known to carry: 5 kHz at a speed-up of 10^4.
_OUTPUT_RATE = 0.05
_INTERVALS_A_RUN = 12


@dataclass(frozen=True)
class Trace:
    """Times are ns from t = 0."""

    times: Floats
    pin_volts: Floats
    spikes: Floats


class Bench:
    def __init__(self, board: Board, progress: Progress = lambda items, _: items) -> None:
        identity = board.identity
        self.revision, self.progress = identity.revision, progress
        blocks = self.revision.blocks
        # The circuits that are worth measuring.
        self.neurons = _working(NEURONS, COLUMNS, blocks, identity.dead_neurons)
        self.drivers = _working(DRIVERS, ROWS, blocks, identity.dead_drivers)
        # A trial is a run, and so is the reading of one cell.
        self.runs = 0
        self._board, self._seed = board, 0

    def begin(self, name: str) -> None:
        """An emulated chip's noise then does not depend on what ran before."""
        self._seed = crc32(name.encode())

    def cell_volts(self, config: ChipConfig, cells: Ints) -> Floats:
        self.runs += len(cells)
        return self._board.read_cells(config, cells)

    def trace(
        self, config: ChipConfig, neuron: int, duration: float, events: Events | None = None
    ) -> Trace:
        config.column_config[:] = 0
        config.column_config[neuron] = COLUMN_MONITOR | COLUMN_SPIKE_OUTPUT
        pin = int(output_pin(np.array(neuron)))
        record = self._board.run_trial(self._trial(config, duration, events, pin))
        samples, spikes = record.samples, record.spikes
        volts = samples.pin_volts[:, 0].astype(float)
        times = (samples.origin + samples.interval * np.arange(len(volts))) * BIN_NS
        return Trace(times, volts, spikes.times[spikes.addresses == neuron] * BIN_NS)

    def intervals(self, config: ChipConfig, neurons: Ints, expected: Floats) -> Floats:
        """The interval in ns at which each of these neurons fires by itself, or NaN.

        A run takes as many neurons as the output link can carry at their ``expected`` intervals.
        """
        found = np.full(len(neurons), np.nan)
        # One that is much slower than expected gets a second, longer run.
        for patience in (1, 8):
            waiting = np.flatnonzero(np.isnan(found))
            waiting = waiting[np.argsort(expected[waiting], kind="stable")]
            turn = np.cumsum(1 / (patience * expected[waiting])) // _OUTPUT_RATE
            for batch in (waiting[turn == each] for each in np.unique(turn)):
                duration = _INTERVALS_A_RUN * patience * expected[batch].max()
                spikes = self._spikes(config, neurons[batch], duration)
                found[batch] = [
                    typical_interval(spikes.times[spikes.addresses == each] * BIN_NS)
                    for each in neurons[batch]
                ]
        return found

    def _spikes(self, config: ChipConfig, neurons: Ints, duration: float) -> Events:
        alone = ChipConfig(vout=config.vout)
        alone.ileak[neurons], alone.icb[neurons] = config.ileak[neurons], config.icb[neurons]
        alone.column_config[neurons] = COLUMN_SPIKE_OUTPUT
        return self._board.run_trial(self._trial(alone, duration)).spikes

    def _trial(
        self,
        config: ChipConfig,
        duration: float,
        events: Events | None = None,
        pin: int | None = None,
    ) -> Trial:
        self.runs += 1
        self._seed += 1
        return Trial(config, events or Events.none(), int(duration / BIN_NS), pin, self._seed)


def typical_interval(spikes: Floats) -> float:
    """The mean without the odd false or lost spike, or NaN if the train is not regular."""
    gaps = np.diff(spikes)
    if len(gaps) < 3:
        return np.nan
    middle = np.sort(gaps)[len(gaps) // 2]
    regular = gaps[np.abs(gaps - middle) <= 0.2 * middle]
    return float(regular.mean()) if 2 * len(regular) > len(gaps) and middle > 0 else np.nan


def _working(count: int, per_block: int, blocks: tuple[int, ...], dead: frozenset[int]) -> Ints:
    circuits = np.arange(count)
    return circuits[np.isin(circuits // per_block, blocks) & ~np.isin(circuits, list(dead))]
