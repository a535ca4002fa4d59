# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""A growing list of playback words, and the bit layout of waits, headers and events."""

from cython.view cimport array
from libc.stdlib cimport free, realloc

import numpy as np

from pyhal.chip.link.limits import PLAYBACK_WORDS

cdef enum:
    HEADER_TAG = 0b10
    EVENT_TAG = 0b1
    SLOT_BITS = 21
    LONGEST_WAIT = 1 << 16
    FIRST_CAPACITY = 256


cdef class Program:
    def __cinit__(self):
        self.limit = PLAYBACK_WORDS

    def __dealloc__(self):
        free(self.words)

    cdef int append(self, uint64_t word) except -1 nogil:
        cdef Py_ssize_t capacity
        cdef void *grown
        if self.length == self.capacity:
            if self.length == self.limit:
                with gil:
                    raise ValueError(
                        f"the input needs more than the {self.limit} words of the playback memory"
                    )
            capacity = min(max(2 * self.capacity, FIRST_CAPACITY), self.limit)
            grown = realloc(self.words, capacity * sizeof(uint64_t))
            if grown == NULL:
                with gil:
                    raise MemoryError()
            self.words, self.capacity = <uint64_t *>grown, capacity
        self.words[self.length] = word
        self.length += 1
        return 0

    cdef int wait(self, int64_t cycles) except -1 nogil:
        cdef int64_t part
        while cycles > 0:
            part = min(cycles, LONGEST_WAIT)
            self.append((part - 1) << 4 | HEADER_TAG)
            cycles -= part
        return 0

    cdef int event(self, int position, int64_t driver, int64_t time) except -1 nogil:
        """Write the event that is number ``position`` of its group."""
        cdef int slot = position % SLOTS
        cdef uint64_t content = driver << 12 | time & 0xFFF
        if position == 0:
            self.header = self.length
            self.append(HEADER_TAG)
        if slot == 0:
            self.append(EVENT_TAG)
        self.words[self.length - 1] |= content << (1 + SLOT_BITS * slot)
        return 0

    cdef void close_group(self, int events, int64_t cycles) noexcept nogil:
        cdef uint64_t event_words = (events + SLOTS - 1) // SLOTS
        cdef uint64_t last_slots = (2 << (events - 1) % SLOTS) - 1
        self.words[self.header] |= last_slots << 28 | event_words << 20 | (cycles - 1) << 4

    cdef object to_array(self):
        """Hands the memory over, as a copy would take as long as the packing."""
        if self.length == 0:
            return np.empty(0, np.uint64)
        cdef array owner = <uint64_t[:self.length]>self.words
        owner.callback_free_data = free
        self.words, self.length, self.capacity = NULL, 0, 0
        return np.asarray(owner).view(np.uint64)
