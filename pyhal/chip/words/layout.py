"""Where things sit in a command word, and what the chip's registers mean."""

from enum import IntEnum
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pyhal.arrays import Bools, Ints

Words: TypeAlias = NDArray[np.uint64]


class Unit(IntEnum):
    """The part of the chip that a command goes to."""

    SYNC = 0
    LOOPBACK = 2
    PARAMETERS = 4
    CONTROL = 6
    SYNAPSES = 8
    CHAINS = 10
    EVENT_LOOPBACK = 12
    NOTHING = 14


class Parameters(IntEnum):
    """The registers of the unit that refreshes the analog cells."""

    ENTRY = 0
    PERIOD = 1
    SLOT = 2
    LENGTH = 3


class Synapses(IntEnum):
    """The operations of the synapse controller."""

    CONTROL = 0
    TIMING = 1
    TABLE = 2
    MEMORY = 3
    CLOSE = 4
    FLAGS = 5
    SWEEP = 6
    SWEEP_AND_CLOSE = 7


READ = 1 << 6
UNIT_SHIFT, PAYLOAD_SHIFT = 7, 11
PAYLOAD_BITS = 53
# In an answer's unit: the chip was still busy when the command came.
BUSY = 1
HEADER = 0b10
LONGEST_WAIT = 2**16
# Loading the system time takes three cycles, so this sets it to 0 at the start of the word.
SYNC_TO_ZERO = 6

# The chip's control register.
CLOCKS_ON = 0b11 << 7
REFRESHING = 1 << 9
INPUTS_IN_RESET = 0xFFFF << 10
OUTPUTS_SHIFT = 26
OUTPUTS_IN_RESET = 0x3F << OUTPUTS_SHIFT
LEVEL_SHIFT, ALMOST_FULL_LEVEL = 32, 0x7D
CONTROL_AFTER_RESET = ALMOST_FULL_LEVEL << LEVEL_SHIFT | OUTPUTS_IN_RESET | INPUTS_IN_RESET
# The selectors of the input buffers' flags, for both clock phases, and of the output buffers'.
STATUS_REGISTERS = (1, 2, 3)

# The synapse controller's control register.
CONTINUOUS_SWEEPS = 1 << 3
DLL_RESET = 1 << 4
NEURONS_RELEASED = 1 << 5

# The synapse memory's addresses. A row has 64 places, and each holds six columns.
PLACES, ROW_SHIFT = 64, 6
ROW_CONFIG, COLUMN_CONFIG = 1 << 16, 1 << 17
CAUSAL = 1 << 16
DATA_SHIFT = 28
EVERY_NIBBLE = 0x111111
# Opening a row takes this long, and the time for sensing on top.
OPENING_CYCLES = 12
TABLE_ENTRY_CYCLES = 3
IDENTITY_TABLE = np.tile(np.arange(16), 2)

CHAIN_CELLS = 25


def as_words(values: ArrayLike) -> Words:
    return np.atleast_1d(np.asarray(values, np.uint64))


def bits(words: Words | Ints, lowest: int, count: int) -> Ints:
    return (words >> words.dtype.type(lowest)).astype(np.int64) & (1 << count) - 1


def command(unit: Unit, payload: ArrayLike = 0, *, read: bool = False) -> Words:
    head = np.uint64(unit << UNIT_SHIFT | READ * read)
    return as_words(payload) << np.uint64(PAYLOAD_SHIFT) | head


def synapse_command(
    operation: Synapses, address: ArrayLike = 0, data: ArrayLike = 0, *, read: bool = False
) -> Words:
    payload = np.asarray(address, np.int64) << 4 | np.asarray(data, np.int64) << DATA_SHIFT
    return command(Unit.SYNAPSES, payload | int(operation), read=read)


def table_commands(table: ArrayLike) -> Words:
    """The new level for each old one: 16 entries after an acausal flag, 16 after a causal one."""
    levels = np.ravel(table).astype(np.int64)
    return synapse_command(Synapses.TABLE, np.arange(len(levels)), levels * EVERY_NIBBLE)


def is_read(words: Words) -> Bools:
    return words & np.uint64(READ | 0b11) == READ


# A read whose only purpose is to push out the answer to the read before it.
DUMMY = command(Unit.LOOPBACK, read=True)
