# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""Splits a record into spikes and answers, and gives each spike back its whole time."""

from libc.stdint cimport int16_t, int64_t, uint32_t, uint64_t

import numpy as np

from pyhal.chip import geometry

cdef enum:
    SLOTS = 3
    SLOT_BITS = 21
    COLUMNS = 192
    UNIT = 0xF << 7

assert COLUMNS == geometry.COLUMNS


def split(const uint64_t[::1] record, Py_ssize_t answers_before_sync=0):
    """The neurons that fired, their times in bins since the sync word, and the answer words.

    Spikes from before the sync are on another clock, and are left out.
    """
    cdef Py_ssize_t i, spike_count = 0, answer_count = 0
    cdef int slot
    cdef uint64_t word
    for i in range(record.shape[0]):
        word = record[i]
        if word & 1:
            for slot in range(SLOTS):
                spike_count += (word >> 13 + SLOT_BITS * slot & 0xFF) < COLUMNS
        else:
            answer_count += (word & UNIT) != 0

    neurons, times = np.empty(spike_count, np.int16), np.empty(spike_count, np.int64)
    answers = np.empty(answer_count, np.uint64)
    cdef int16_t[::1] neuron_view = neurons
    cdef int64_t[::1] time_view = times
    cdef uint64_t[::1] answer_view = answers

    # A spike carries only the low byte of its clock. The page is the rest.
    cdef uint32_t content, column, clock, stamp = 0, page = 0, last_clock = 0
    cdef bint stamped = False, first_after_stamp = False
    spike_count = answer_count = 0
    for i in range(record.shape[0]):
        word = record[i]
        if word & 1 == 0:
            if word & UNIT:
                answer_view[answer_count] = word
                answer_count += 1
            elif answer_count >= answers_before_sync:
                stamp = <uint32_t>(word >> 11)
                stamped = first_after_stamp = True
            continue
        for slot in range(SLOTS if stamped else 0):
            content = <uint32_t>(word >> 1 + SLOT_BITS * slot)
            column, clock = content >> 12 & 0xFF, content >> 4 & 0xFF
            if column >= COLUMNS:
                continue
            if first_after_stamp:
                # A stamp lies 1 to 256 clocks after the spike that follows it.
                page = (stamp >> 8) - (stamp & 0xFF <= clock)
                first_after_stamp = False
            elif clock >> 4 < last_clock >> 4:
                page += 1
            last_clock = clock
            neuron_view[spike_count] = COLUMNS * (content >> 20 & 1) + column
            time_view[spike_count] = <uint32_t>(page << 12 | content & 0xFFF)
            spike_count += 1
    return neurons[:spike_count], times[:spike_count], answers
