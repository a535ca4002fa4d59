# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""Writes circuits and a held state into the kernel's structures, which must start as zeros."""

from libc.math cimport INFINITY, exp, expm1
from libc.stdint cimport int64_t, uint8_t, uint32_t

from pyhal.emulator._kernel cimport *

import numpy as np

from pyhal.emulator.basis import fit_basis


cdef load_block(Block *block, BlockState *state, Window *window, int index,
                const int64_t[::1] neurons, circuits, held):
    """``neurons`` are those of block ``index`` that get a lane, in the order of their lanes."""
    block.pulses_add = circuits.pulses_add
    block.ramp_depth = circuits.ramp_depth
    block.noise = circuits.noise
    load_neurons(block, state, neurons, circuits, held)
    load_drivers(block, state, index, neurons, circuits, held)
    drivers = slice(index * ROWS, (index + 1) * ROWS)
    for sign in range(SIGNS):
        rows = np.flatnonzero(
            circuits.has_synapses[drivers] & (circuits.inhibitory[drivers] == sign))
        if len(rows):
            rates, shares = fit_basis(1 / circuits.fall[drivers][rows])
            load_basis(
                block, state, &window.lines[sign], sign, rows.astype(np.int64), rates, shares)


cdef load_neurons(Block *block, BlockState *state, const int64_t[::1] neurons, circuits, held):
    origin = circuits.e_inh.astype(np.float32)
    cdef const double[:, ::1] values = np.array([
        circuits.leak, circuits.e_leak - origin, circuits.e_exc - origin, origin,
        circuits.threshold - origin, circuits.reset - origin,
        np.maximum(circuits.refractory, 1.0 / MAX_SPIKES_A_CYCLE),
        held.v - origin, held.refractory_left, held.conductance[0], held.conductance[1],
    ])
    cdef int neuron, lane
    block.lanes = neurons.shape[0]
    for lane in range(block.lanes):
        neuron = neurons[lane]
        block.noise_key[lane] = <uint32_t>scrambled(neuron)
        block.leak[lane] = values[0, neuron]
        block.e_leak[lane] = values[1, neuron]
        block.e_rev[0][lane] = values[2, neuron]
        block.origin[lane] = values[3, neuron]
        block.threshold[lane] = values[4, neuron]
        block.reset[lane] = values[5, neuron]
        block.refractory[lane] = values[6, neuron]
        state.v[lane] = values[5, neuron] if values[8, neuron] > 0 else values[7, neuron]
        state.release[lane] = values[8, neuron]
        state.conductance[0][lane] = values[9, neuron]
        state.conductance[1][lane] = values[10, neuron]
    # Lanes that only fill up a vector must never fire.
    for lane in range(block.lanes, COLUMNS):
        block.threshold[lane] = INFINITY


cdef load_drivers(Block *block, BlockState *state, int index, const int64_t[::1] neurons,
                  circuits, held):
    cdef const double[::1] rise = circuits.rise, fall = circuits.fall
    cdef const double[::1] peak = held.ramp_peak, top = held.ramp_top
    cdef const uint8_t[::1] inhibitory = circuits.inhibitory.view(np.uint8)
    cdef const uint8_t[::1] has_synapses = circuits.has_synapses.view(np.uint8)
    cdef const float[:, ::1] weights = circuits.weights
    plastic = circuits.short_term
    cdef const double[:, ::1] short_term = np.array([
        plastic.use, plastic.base, plastic.slope, 1 / plastic.recovery,
        held.charge, held.charged_at,
    ])
    cdef int row, driver, lane
    for row in range(ROWS):
        driver = index * ROWS + row
        block.drivers[row].rise_rate = 1 / rise[driver]
        block.drivers[row].fall_rate = 1 / fall[driver]
        block.drivers[row].sign = inhibitory[driver]
        block.drivers[row].has_synapses = has_synapses[driver]
        block.drivers[row].use = short_term[0, driver]
        block.drivers[row].base = short_term[1, driver]
        block.drivers[row].slope = short_term[2, driver]
        block.drivers[row].recovery_rate = short_term[3, driver]
        state.charge[row] = short_term[4, driver]
        state.charged_at[row] = short_term[5, driver]
        state.ramps[row].peak = peak[driver]
        state.ramps[row].top = top[driver]
        if not has_synapses[driver]:
            continue
        for lane in range(block.lanes):
            block.weights[row][lane] = weights[driver, neurons[lane] - index * COLUMNS]
        # The sums start empty and take each ramp over anew, with the weights as they are now.
        if top[driver] > 0:
            state.unhanded[state.unhanded_count] = row
            state.unhanded_count += 1


cdef load_basis(Block *block, BlockState *state, Lines *lines, int sign, const int64_t[::1] rows,
                const double[::1] rates, const double[:, :] shares):
    cdef int term, cycle, i
    block.terms[sign] = rates.shape[0]
    for term in range(rates.shape[0]):
        block.rates[sign][term] = rates[term]
        lines.values[term] = state.sums[sign][term]
        lines.effects[term][PADDED + term] = exp(-rates[term] * WINDOW)
        for cycle in range(WINDOW):
            lines.effects[term][cycle] = (
                exp(-rates[term] * cycle) * -expm1(-rates[term]) / rates[term])
        for i in range(rows.shape[0]):
            block.drivers[rows[i]].share[term] = shares[i, term]
