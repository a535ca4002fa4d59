"""The 16 queues in which input events wait until the chip's 8-bit clock matches theirs."""

import numpy as np

from firmware_stubs.chip.faults import Faults
from firmware_stubs.chip.schedule import SLOT_BITS, SLOTS, EventWords
from pyhal.chip.events import Events
from pyhal.chip.timing import BINS_PER_CLOCK
from pyhal.chip.words.layout import bits

_WAY_TO_BUFFER_CLOCKS = 10
_PAGE = 256


def firings_of(words: EventWords, sync_cycle: int, faults: Faults) -> Events:
    """When the drivers are fired, in bins since the sync word."""
    slots = np.stack([bits(words.words, 1 + SLOT_BITS * k, SLOT_BITS) for k in range(SLOTS)], 1)
    used = np.arange(SLOTS) < words.used_slots[:, None]
    faults.note("an unused slot is not empty", words.entries[(~used & (slots != 0)).any(axis=1)])

    buffers, windows = slots >> 18 << 1 | slots >> 4 & 1, slots >> 8 & 0xF
    for a, b in ((0, 1), (0, 2), (1, 2)):
        clash = used[:, b] & (buffers[:, a] == buffers[:, b])
        faults.note("two events of a word go to one input buffer", words.entries[clash])
    apart = (used & (windows != windows[:, :1])).any(axis=1)
    faults.note("the events of a word are not of the same 16 clocks", words.entries[apart])

    word = np.nonzero(used)[0]
    slots, buffers = slots[used], buffers[used]
    sent = 2 * (words.cycles[word] - sync_cycle)
    arrival = sent + _WAY_TO_BUFFER_CLOCKS
    clocks = arrival + ((slots >> 4) - arrival) % _PAGE
    for buffer in np.flatnonzero(np.bincount(buffers)):
        queue = np.flatnonzero(buffers == buffer)
        # An event that is not later than the one before it waits for the next page, and so do
        # all behind it.
        page, byte = np.divmod(clocks[queue], _PAGE)
        forced = np.cumsum(np.diff(byte, prepend=-1) <= 0)
        clocks[queue] = (np.maximum.accumulate(page - forced) + forced) * _PAGE + byte
    late = clocks - sent >= _PAGE
    faults.note("an event misses its turn and fires 256 clocks late", words.entries[word[late]])
    return Events((slots >> 12).astype(np.int16), clocks * BINS_PER_CLOCK + (slots & 0xF))
