# cython: boundscheck=False, wraparound=False, cdivision=True
"""Moves one block's levels and correlation between arrays by column and the kernel's, by lane."""

from libc.math cimport exp
from libc.stdint cimport uint8_t

from pyhal.emulator._kernel cimport *

import numpy as np


cdef floats(float *start, int rows, int columns):
    return np.asarray(<float[:rows, :columns]>start)


cdef levels_of(Sensors *sensors):
    return np.asarray(<uint8_t[:ROWS, :COLUMNS]>&sensors.levels[0][0])


cdef load_sensors(Sensors *sensors, Block *block, int index, columns, learning, correlation):
    rows, lanes = slice(index * ROWS, (index + 1) * ROWS), slice(len(columns))
    sensors.weights = block.weights
    sensors.first_row, sensors.stop_row = learning.rows
    sensors.threshold = learning.threshold[index]
    sensors.pair_volts = learning.pair_volts[index].tolist()
    sensors.table = learning.table.tolist()
    cdef double per_bin = 1 / (learning.time * BINS)
    cdef int bin
    for bin in range(WINDOW_BINS + 1):
        sensors.growth[bin] = exp(bin * per_bin)
    levels_of(sensors)[:, lanes] = learning.levels[rows, columns]
    floats(&sensors.unit[0][0], ROWS, COLUMNS)[:, lanes] = learning.unit[rows, columns]
    if correlation is None:
        return
    acausal, causal = correlation.pairs[:, rows, columns]
    floats(&sensors.acausal[0][0], ROWS, COLUMNS)[:, lanes] = acausal
    floats(&sensors.causal[0][0], COLUMNS, ROWS)[lanes] = causal.T
    floats(sensors.pre, 1, ROWS)[0] = correlation.pre[rows]
    floats(sensors.post, 1, COLUMNS)[0, lanes] = correlation.post[columns + index * COLUMNS]


cdef read_levels(Sensors *sensors, int index, columns, levels):
    levels[index * ROWS:(index + 1) * ROWS, columns] = levels_of(sensors)[:, :len(columns)]


cdef read_correlation(Sensors *sensors, int index, columns, correlation):
    rows, lanes = slice(index * ROWS, (index + 1) * ROWS), slice(len(columns))
    fading = 1 / sensors.growth[sensors.bins_done]
    correlation.pairs[0][rows, columns] = floats(&sensors.acausal[0][0], ROWS, COLUMNS)[:, lanes]
    correlation.pairs[1][rows, columns] = floats(&sensors.causal[0][0], COLUMNS, ROWS)[lanes].T
    correlation.pre[rows] = floats(sensors.pre, 1, ROWS)[0] * fading
    correlation.post[columns + index * COLUMNS] = floats(sensors.post, 1, COLUMNS)[0, lanes] * fading
