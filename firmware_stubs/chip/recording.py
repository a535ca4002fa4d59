"""Writes spikes and answers as the FPGA would record them."""

import numpy as np

from firmware_stubs.chip.schedule import SLOT_BITS, SLOTS
from pyhal.arrays import Ints
from pyhal.chip.events import Events
from pyhal.chip.geometry import COLUMNS, ROWS
from pyhal.chip.timing import BINS_PER_CLOCK, BINS_PER_CYCLE
from pyhal.chip.words.layout import PAYLOAD_SHIFT, Words, as_words

NEURONS_PER_BUFFER = 64
_WINDOW_BINS = 16 * BINS_PER_CLOCK
_QUIET_CLOCKS = 108
_STAMP_LATER_BY = 20
_EMPTY_SLOT = 2**SLOT_BITS - 1


def spike_words(spikes: Events) -> tuple[Words, Ints]:
    """Event words and time stamps, and the cycle of each. Times are bins since the sync word.

    A word takes up to three spikes of the same 16 clocks from different output buffers.
    """
    spikes = spikes.in_order()
    queues = spikes.times // _WINDOW_BINS * 8 + spikes.addresses // NEURONS_PER_BUFFER
    by_queue = np.argsort(queues, kind="stable")
    turns = np.empty(len(spikes), np.int64)
    turns[by_queue] = _ranks(queues[by_queue])
    rounds = spikes.times // _WINDOW_BINS * (turns.max(initial=0) + 1) + turns
    by_round = np.argsort(rounds, kind="stable")
    spikes, slot = spikes[by_round], _ranks(rounds[by_round]) % SLOTS

    block, column = np.divmod(spikes.addresses.astype(np.int64), COLUMNS)
    clocks = spikes.times[slot == 0] // BINS_PER_CLOCK
    slots = np.full((len(clocks), SLOTS), _EMPTY_SLOT, np.uint64)
    slots[np.cumsum(slot == 0) - 1, slot] = ROWS * block + column << 12 | spikes.times & 0xFFF
    words = (slots << as_words(1 + SLOT_BITS * np.arange(SLOTS))).sum(axis=1) | np.uint64(1)

    stamped = np.flatnonzero(np.diff(clocks, prepend=-_QUIET_CLOCKS) >= _QUIET_CLOCKS)
    stamps = as_words(clocks[stamped] + _STAMP_LATER_BY << PAYLOAD_SHIFT)
    cycles = clocks * BINS_PER_CLOCK // _WINDOW_BINS * (_WINDOW_BINS // BINS_PER_CYCLE)
    return np.insert(words, stamped, stamps), np.insert(cycles, stamped, cycles[stamped])


def _ranks(keys: Ints) -> Ints:
    """Each element's place among its equal neighbours."""
    index = np.arange(len(keys))
    return index - np.maximum.accumulate(index * (np.diff(keys, prepend=-1) != 0))
