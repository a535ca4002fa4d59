# cython: boundscheck=False, wraparound=False, initializedcheck=False
"""Single passes over a program, which may fill the 256 MiB of the playback memory."""

from libc.stdint cimport int64_t, uint64_t

import numpy as np


def total_cycles(const uint64_t[::1] words):
    """A command takes one cycle. A header's count includes its event words."""
    cdef int64_t total = 0
    cdef Py_ssize_t i
    for i in range(words.shape[0]):
        total += (words[i] & 1 == 0) + (words[i] & 3 == 2) * (words[i] >> 4 & 0xFFFF)
    return total


def commands_in(const uint64_t[::1] words):
    cdef Py_ssize_t i, count = 0
    for i in range(words.shape[0]):
        count += words[i] & 3 == 0
    commands = np.empty(count, np.uint64)
    cdef uint64_t[::1] view = commands
    count = 0
    for i in range(words.shape[0]):
        if words[i] & 3 == 0:
            view[count] = words[i]
            count += 1
    return commands
