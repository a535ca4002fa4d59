"""The stretch of a program that is emulated: from a sync to the outputs' reset."""

from dataclasses import dataclass, field, replace

import numpy as np

from firmware_stubs.chip.recording import NEURONS_PER_BUFFER
from pyhal.arrays import Ints
from pyhal.chip.config import ChipConfig
from pyhal.chip.events import Events
from pyhal.chip.geometry import COLUMNS, PINS, ROWS
from pyhal.chip.link import RUN_START
from pyhal.chip.timing import BINS_PER_CLOCK, BINS_PER_CYCLE
from pyhal.emulator.chips import EmulatedChip
from pyhal.emulator.trial import Performance, play

_LOOPBACK_BINS = 6 * BINS_PER_CLOCK


@dataclass
class Run:
    chip: EmulatedChip
    # None while the analog cells are not refreshed: the circuits do nothing then.
    config: ChipConfig | None
    seed: int
    sync_cycle: int
    # Each change as (bin since the sync, the output buffers in reset, whether neurons may fire).
    _gates: list[tuple[int, int, bool]] = field(default_factory=list)
    _sweeps: list[int] = field(default_factory=list)
    _rows: range = range(0)
    _table: Ints = field(default_factory=lambda: np.empty(0, np.uint8))

    def note_gates(self, cycle: int, outputs_in_reset: int, neurons_released: bool) -> None:
        self._gates.append((self.bins_to(cycle), outputs_in_reset, neurons_released))

    def note_sweep(self, cycle: int, rows: range, table: Ints) -> bool:
        """False if it is unlike those before it, which the emulator cannot follow."""
        time = self.bins_to(cycle) - RUN_START
        if self._sweeps and (rows != self._rows or not np.array_equal(table, self._table)):
            return False
        self._rows, self._table = rows, table
        # Correlations are measured from t = 0 on, so an earlier sweep finds no flag.
        if time >= 0:
            self._sweeps.append(time)
        return True

    def bins_to(self, cycle: int) -> int:
        return (cycle - self.sync_cycle) * BINS_PER_CYCLE

    def perform(
        self, firings: Events, last_cycle: int, *, every_row: bool = False
    ) -> Performance | None:
        if (config := self.config) is None:
            return None
        if self._rows:
            rows = np.array([self._rows.start, self._rows.stop])
            config = replace(config, stdp_rows=rows, stdp_table=self._table)
        return play(
            self.chip,
            config,
            Events(firings.addresses, firings.times - RUN_START),
            self.bins_to(last_cycle) - RUN_START,
            sweeps=self._sweeps,
            pins=range(PINS),
            seed=self.seed,
            every_row=every_row,
        )

    def leaving(self, performance: Performance | None, looped_back: Events) -> Events:
        """The spikes that get off the chip, in bins since the sync."""
        fired = performance.spikes if performance else Events.none()
        block, row = np.divmod(looped_back.addresses, ROWS)
        echoes = Events(COLUMNS * block + row, looped_back.times + _LOOPBACK_BINS)[row < COLUMNS]
        spikes = Events(fired.addresses, fired.times + RUN_START) + echoes

        times, in_reset, released = np.array(self._gates).T
        then = np.searchsorted(times, spikes.times, "right") - 1
        passes = in_reset[then] >> spikes.addresses // NEURONS_PER_BUFFER & 1 == 0
        is_echo = np.arange(len(spikes)) >= len(fired)
        return spikes[(then >= 0) & passes & (is_echo | (released[then] != 0))]
