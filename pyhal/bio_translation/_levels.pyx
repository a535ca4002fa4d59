# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""The loops over all synapses that turn weights into levels. ``weights.py`` explains the rules."""

from libc.math cimport ceilf, fabsf
from libc.stdint cimport int64_t, uint8_t, uint16_t
from libc.string cimport memcpy

import numpy as np

from pyhal.chip import dac, geometry

cdef enum:
    COLUMNS = 192
    MAX_LEVEL = 15
    # With the row's largest weight on one of the levels from here up, any set of small whole
    # multiples comes out exact.
    LOWEST_TOP_LEVEL = 8
    STRIP = 16

assert (COLUMNS, MAX_LEVEL) == (geometry.COLUMNS, geometry.MAX_LEVEL)

cdef float LOWEST_CODE = dac.MIN_PRECISE_CODE, HIGHEST_CODE = dac.MAX_CODE
# It gives synapses that start from 0 equal shares of their place.
cdef double NEXT_TO_NOTHING = 1e-30


cdef inline float nearest(float level) noexcept nogil:
    return <float><int>(level + <float>0.5)


cdef inline uint8_t rounded(float level, float dither, float snap) noexcept nogil:
    level = min(level, <float>MAX_LEVEL)
    dither = <float>0.5 if fabsf(level - nearest(level)) <= snap * level else dither
    return <uint8_t>min(<int>(level + dither), MAX_LEVEL)


cdef float variance(const float *units, float code, float snap) noexcept nogil:
    # Separate sums, so that the compiler may use vectors.
    cdef float sums[STRIP]
    cdef float level, off, total = 0, per_unit = 1 / code
    cdef int i, strip
    for i in range(STRIP):
        sums[i] = 0
    for strip in range(COLUMNS // STRIP):
        for i in range(STRIP):
            level = units[strip * STRIP + i] * per_unit
            off = fabsf(level - nearest(level))
            sums[i] += off * (<float>1 - off) if off > snap * level else <float>0
    for i in range(STRIP):
        total += sums[i]
    return total * code * code


cdef float best_height(const float *units, float snap) noexcept nogil:
    cdef float largest = 0, code, error, least = 0, best = 0
    cdef int i, top
    for i in range(COLUMNS):
        largest = max(largest, units[i])
    if largest > MAX_LEVEL * HIGHEST_CODE:
        return HIGHEST_CODE
    for top in range(MAX_LEVEL, LOWEST_TOP_LEVEL - 1, -1):
        code = min(max(ceilf(largest * (<float>1 - snap) / top), LOWEST_CODE), HIGHEST_CODE)
        error = variance(units, code, snap)
        if not best or error < least:
            best, least = code, error
        if not least:
            return best
    # Small weights have low codes with coarse steps, so equal ones may only be exact further down.
    for top in range(LOWEST_TOP_LEVEL - 1, 0, -1):
        code = min(max(ceilf(largest * (<float>1 - snap) / top), LOWEST_CODE), HIGHEST_CODE)
        if not variance(units, code, snap):
            return code
    return best


def round_each(const double[::1] levels, const float[::1] dither, float snap):
    cdef uint8_t[::1] result = np.empty(levels.shape[0], np.uint8)
    cdef Py_ssize_t i
    for i in range(levels.shape[0]):
        result[i] = rounded(min(levels[i], MAX_LEVEL), dither[i], snap)
    return result.base


def fill_rows(const int64_t[::1] synapses, const int64_t[::1] places, const double[::1] units,
              const double[::1] units_per_weight, const int64_t[::1] used,
              const int64_t[::1] fixed_heights, const float[:, ::1] efficacy,
              const float[:, ::1] dither, float snap, uint16_t[::1] drviout,
              uint8_t[:, ::1] weights):
    cdef float[:, ::1] table = np.zeros((weights.shape[0], COLUMNS), np.float32)
    cdef float *at_place = &table[0, 0]
    cdef double[::1] steps = np.empty(synapses.shape[0])
    cdef float row[COLUMNS]
    cdef uint8_t levels[COLUMNS]
    cdef float height
    cdef Py_ssize_t i, column, driver
    for i in range(synapses.shape[0]):
        at_place[places[i]] += units[synapses[i]] + NEXT_TO_NOTHING
    for i in range(synapses.shape[0]):
        steps[i] = <float>(units[synapses[i]] + NEXT_TO_NOTHING) / (
            at_place[places[i]] * units_per_weight[synapses[i]])
    for i in range(used.shape[0]):
        driver = used[i]
        for column in range(COLUMNS):
            row[column] = table[driver, column] / efficacy[i, column]
        height = fixed_heights[i] or best_height(row, snap)
        drviout[driver] = <uint16_t>height
        for column in range(COLUMNS):
            levels[column] = rounded(row[column] / height, dither[driver, column], snap)
        memcpy(&weights[driver, 0], levels, COLUMNS)
        for column in range(COLUMNS):
            table[driver, column] = height * efficacy[i, column]
    for i in range(synapses.shape[0]):
        steps[i] *= at_place[places[i]]
    return steps.base


def weights_at(const int64_t[::1] synapses, const int64_t[::1] places, const double[::1] steps,
               const uint8_t[::1] levels, Py_ssize_t count):
    cdef double[::1] weights = np.zeros(count)
    cdef Py_ssize_t i
    for i in range(synapses.shape[0]):
        weights[synapses[i]] = levels[places[i]] * steps[i]
    return weights.base
