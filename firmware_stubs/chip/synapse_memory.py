"""Weights, the configuration of rows and columns, the STDP table and the correlation flags."""

from collections.abc import Callable

import numpy as np

from firmware_stubs.chip.faults import Faults
from firmware_stubs.chip.schedule import Commands
from pyhal.arrays import Bools, Ints
from pyhal.chip.config import ROW_EXCITATORY, ROW_INHIBITORY, ChipConfig
from pyhal.chip.geometry import BLOCKS, COLUMNS, DRIVERS, ROWS
from pyhal.chip.words import layout
from pyhal.chip.words.layout import DATA_SHIFT, PLACES, ROW_SHIFT, bits
from pyhal.chip.words.synapses import packed, packed_flags, unpacked

_BOTH_SIGNS = ROW_EXCITATORY | ROW_INHIBITORY


class SynapseMemory:
    def __init__(self) -> None:
        self._weights: Ints = np.zeros((ROWS, PLACES), np.int32)
        self._rows = np.zeros(ROWS, np.int32)
        self._columns = np.zeros((1, PLACES), np.int32)
        self._table = layout.IDENTITY_TABLE * layout.EVERY_NIBBLE
        self.note_flags(lambda: np.zeros((2, DRIVERS, COLUMNS), bool))

    @property
    def table(self) -> Ints:
        return (self._table & 0xF).reshape(2, -1).astype(np.uint8)

    def fill(self, config: ChipConfig) -> None:
        rows = np.concatenate([self._rows & 0xFF, self._rows >> 8 & 0xFF])
        # That was reported when it was written. Such a row is left out.
        rows[rows & _BOTH_SIGNS == _BOTH_SIGNS] &= ~_BOTH_SIGNS
        config.row_config = rows.astype(np.uint8)
        config.column_config = unpacked(self._columns).ravel()
        config.weights = unpacked(self._weights).reshape(DRIVERS, COLUMNS)

    def note_weights(self, weights: Ints) -> None:
        self._weights = packed(weights)

    def note_flags(self, flags: Callable[[], Bools]) -> None:
        """They are worked out only if somebody asks, which a normal run never does."""
        self._flags, self._cleared = flags, np.zeros(ROWS, bool)

    def access(self, commands: Commands, faults: Faults) -> Ints:
        """All read or all write."""
        addresses, data = _fields(commands)
        row, place = np.divmod(addresses % (ROWS << ROW_SHIFT), PLACES)
        is_weight = addresses < ROWS << ROW_SHIFT
        is_row = addresses == layout.ROW_CONFIG | row << ROW_SHIFT
        is_column = addresses == layout.COLUMN_CONFIG | place
        unknown = ~(is_weight | is_row | is_column)
        faults.note("the synapse memory has no such address", commands.entries[unknown])
        if commands.reads[0]:
            faults.note("the columns' configuration cannot be read", commands.entries[is_column])
            found = is_weight * self._weights[row, place] + is_row * self._rows[row]
            return _with_data(commands, found)
        both = (data & _BOTH_SIGNS == _BOTH_SIGNS) | (data >> 8 & _BOTH_SIGNS == _BOTH_SIGNS)
        faults.note("a row is both excitatory and inhibitory", commands.entries[is_row & both])
        self._weights[row[is_weight], place[is_weight]] = data[is_weight]
        self._rows[row[is_row]] = data[is_row]
        self._columns[0, place[is_column]] = data[is_column]
        return commands.payloads

    def access_table(self, commands: Commands, faults: Faults) -> Ints:
        addresses, data = _fields(commands)
        faults.note("the table has no such entry", commands.entries[addresses >= len(self._table)])
        addresses %= len(self._table)
        if commands.reads[0]:
            return _with_data(commands, self._table[addresses])
        uneven = data != (data & 0xF) * layout.EVERY_NIBBLE
        faults.note(
            "a table that differs between columns is not emulated", commands.entries[uneven]
        )
        self._table[addresses] = data
        return commands.payloads

    def read_flags(self, commands: Commands, faults: Faults) -> Ints:
        addresses, _ = _fields(commands)
        causal = addresses & layout.CAUSAL != 0
        row, place = np.divmod(addresses & ~layout.CAUSAL, PLACES)
        faults.note("flags cannot be written", commands.entries[~commands.reads])
        faults.note("the synapse memory has no such address", commands.entries[row >= ROWS])
        data = np.stack([packed_flags(kind) for kind in self._flags_now()])
        return _with_data(commands, data[causal.astype(int), row % ROWS, place])

    def sweep(self, rows: range) -> None:
        """Between runs, on the flags that the last one has left."""
        swept = slice(rows.start, rows.stop)
        if (self.table.ravel() != layout.IDENTITY_TABLE).any():
            old = unpacked(self._weights[swept])
            acausal, causal = self._flags_now()[:, :, swept]
            new = np.select([causal, acausal], [self.table[1, old], self.table[0, old]], old)
            self._weights[swept] = packed(new)
        self._cleared[swept] = True

    def _flags_now(self) -> Bools:
        """[acausal and causal, block, row, column]"""
        return self._flags().reshape(2, BLOCKS, ROWS, COLUMNS) & ~self._cleared[:, None]


def _fields(commands: Commands) -> tuple[Ints, Ints]:
    return bits(commands.payloads, 4, 24), bits(commands.payloads, DATA_SHIFT, 24)


def _with_data(commands: Commands, data: Ints) -> Ints:
    return bits(commands.payloads, 0, DATA_SHIFT) | data.astype(np.int64) << DATA_SHIFT
