"""The synapse memory: weights, the configuration of rows and columns, and correlation flags."""

import numpy as np

from pyhal.arrays import Bools, Ints
from pyhal.chip.geometry import BLOCKS, COLUMNS, ROWS
from pyhal.chip.words.layout import (
    CAUSAL,
    COLUMN_CONFIG,
    DATA_SHIFT,
    PLACES,
    ROW_CONFIG,
    ROW_SHIFT,
    TABLE_ENTRY_CYCLES,
    Synapses,
    Words,
    bits,
    synapse_command,
    table_commands,
)
from pyhal.chip.words.program import joined, lasting

_GROUPS = COLUMNS // PLACES
# [block, group]: where the nibble of column ``64 * group + place`` sits in a place's data.
_NIBBLES = 4 * np.arange(BLOCKS * _GROUPS, dtype=np.int32).reshape(BLOCKS, _GROUPS)[::-1]
# A nibble holds the flags of four columns, the first in its highest bit.
_FLAG_BITS = np.array([8, 4, 2, 1], np.uint8)
_FLAGS_PER_NIBBLE = len(_FLAG_BITS)
_CLOSE = synapse_command(Synapses.CLOSE)
_CLOSE_CYCLES, _WRITE_CYCLES, _READ_CYCLES = 2, 4, 102
_CLOSE_AFTER_FLAGS_CYCLES = 12


def packed(nibbles: Ints) -> Ints:
    """From [block, row, column] to the memory's [row, place]."""
    grouped = nibbles.reshape(BLOCKS, -1, _GROUPS, PLACES).astype(np.int32)
    return (grouped << _NIBBLES[:, None, :, None]).sum(axis=(0, 2), dtype=np.int32)


def unpacked(data: Ints) -> Ints:
    """From the memory's [row, place] to [block, row, column]."""
    nibbles = data[None, :, None, :] >> _NIBBLES[:, None, :, None] & 0xF
    return nibbles.astype(np.uint8).reshape(BLOCKS, len(data), _GROUPS * data.shape[1])


def packed_flags(flags: Bools) -> Ints:
    """From [block, row, column] to [row, place]: the flags of four columns from each place on."""
    places = np.arange(PLACES)[:, None] // _FLAGS_PER_NIBBLE * _FLAGS_PER_NIBBLE
    fours = flags.reshape(BLOCKS, -1, _GROUPS, PLACES)[..., places + np.arange(_FLAGS_PER_NIBBLE)]
    return packed(fours.astype(np.uint8) @ _FLAG_BITS)


def write_weights(rows: Ints, data: Ints, opening_cycles: int) -> Words:
    return _write(rows << ROW_SHIFT, data, opening_cycles)


def write_row_config(rows: Ints, data: Ints, opening_cycles: int) -> Words:
    return _write(ROW_CONFIG | rows << ROW_SHIFT, data, opening_cycles)


def write_column_config(data: Ints, opening_cycles: int) -> Words:
    return _write(np.array([COLUMN_CONFIG]), data, opening_cycles)


def write_table(table: Ints) -> Words:
    return lasting(table_commands(table), TABLE_ENTRY_CYCLES)


def sweep(rows: range) -> Words:
    """Apply the table to these rows, and wait until that is surely done."""
    word = synapse_command(Synapses.SWEEP_AND_CLOSE, rows.start, rows.stop - 1)
    return lasting(word, _ample_cycles(rows))


def read_weights(rows: range) -> Words:
    addresses = np.array(rows, np.int64)[:, None] << ROW_SHIFT | np.arange(PLACES)
    reads = synapse_command(Synapses.MEMORY, addresses, read=True)
    return _closing_each_row(reads, np.full(PLACES, _READ_CYCLES))


def weights_from(results: Words) -> Ints:
    """[block, row, column], from the results of ``read_weights``."""
    return unpacked(bits(results, DATA_SHIFT, 24).reshape(-1, PLACES))


def read_flags(rows: range) -> Words:
    places = np.array(rows, np.int64)[:, None] << ROW_SHIFT | np.arange(PLACES)[::_FLAGS_PER_NIBBLE]
    reads = synapse_command(Synapses.FLAGS, places.reshape(-1, 1) | [0, CAUSAL], read=True)
    pairs = np.stack(np.broadcast_arrays(reads.ravel(), _CLOSE), axis=-1)
    return lasting(pairs, [_ample_cycles(rows), _CLOSE_AFTER_FLAGS_CYCLES])


def read_flags_by_row(rows: range) -> Words:
    """The same results. The wait for each grows with the rows asked for at once; here it is one."""
    return joined(*(read_flags(range(row, row + 1)) for row in rows))


def flags_from(results: Words) -> Bools:
    """[acausal and causal, block, row, column], from the results of ``read_flags``."""
    data = bits(results, DATA_SHIFT, 24).reshape(-1, PLACES // _FLAGS_PER_NIBBLE, 2)
    nibbles = np.stack([unpacked(data[..., kind]) for kind in range(2)])
    flags = nibbles[..., None] & _FLAG_BITS != 0
    return flags.reshape(2, BLOCKS, len(data), COLUMNS)


def check_rows(rows: range) -> None:
    if rows.step != 1 or not 0 <= rows.start <= rows.stop <= ROWS:
        raise ValueError(f"rows must be consecutive and lie from 0 to {ROWS - 1}, not {rows}")


def _write(first_addresses: Ints, data: Ints, opening_cycles: int) -> Words:
    places = np.arange(data.shape[1])
    writes = synapse_command(Synapses.MEMORY, first_addresses[:, None] | places, data)
    return _closing_each_row(writes, np.where(places == 0, opening_cycles, _WRITE_CYCLES))


def _closing_each_row(commands: Words, cycles: Ints) -> Words:
    closes = np.broadcast_to(_CLOSE, (len(commands), 1))
    return lasting(np.hstack([commands, closes]), np.append(cycles, _CLOSE_CYCLES))


def _ample_cycles(rows: range) -> int:
    return 602 * len(rows) + 2
