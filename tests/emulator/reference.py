"""The circuit equations in float64: one explicit ramp per driver, and a step of one time bin.

It reads the codes itself and shares no code with the emulator. Times are bins, conductances are
over the membrane capacitance in 1/bin.
"""

import math
from dataclasses import dataclass

import numpy as np

from pyhal.chip.revision import REVISION_5 as CHIP

BIN_NS = 0.3125
CYCLE = 32
DELAY = 320
DAC_STEP = 2.5 / 1024


@dataclass
class Solution:
    """Sampled each cycle, [sample, neuron]; a conductance is the mean of the cycle before."""

    v: np.ndarray
    excitatory: np.ndarray
    inhibitory: np.ndarray
    spikes: list
    # Each neuron's first spike whose crossing would not have lasted to the end of its cycle.
    first_graze: list


def ramp(times, onsets, rise, fall):
    """Climbs from its present level to 1, is deaf while it climbs, then falls."""
    starts, peaks = [-np.inf], [-np.inf]
    for onset in sorted(onsets):
        if onset > peaks[-1]:
            level = max(np.exp(-(onset - peaks[-1]) / fall), np.exp(-CHIP.ramp_depth))
            starts.append(onset)
            peaks.append(onset - rise * np.log(level))
    since = times - np.array(peaks)[np.searchsorted(starts, times) - 1]
    return np.exp(np.minimum(since / rise, -since / fall))


def adding_exponentials(times, onsets, rise, fall):
    """Each has the area of an isolated ramp."""
    level, pulse = np.zeros(len(times)), np.exp(-times / fall)
    for onset in onsets[onsets < len(times)]:
        level[onset:] += pulse[: len(times) - onset]
    return level * (1 + rise / fall * (1 - np.exp(-CHIP.ramp_depth)))


def source_of(config, driver):
    """("host", driver), ("neuron", neuron) or None."""
    block, row = divmod(driver, 256)
    mode = config.row_config[driver] & 3
    if mode == 0:
        return "host", driver
    if mode == 2:
        return source_of(config, driver - 1) if row % 2 else None
    if row >= 192:
        return None
    return "neuron", 192 * block + row if mode == 3 else 192 * (1 - block) + (row ^ 1)


def conductances(config, neurons, inputs, spikes, bins, *, circuit, hidden):
    """[sign, neuron, bin] in the middle of each bin."""
    times = np.arange(bins) + 0.5
    total = np.zeros((2, len(neurons), bins))
    pulses = ramp if circuit else adding_exponentials
    for driver in np.flatnonzero(config.weights.any(axis=1) & (config.row_config & 12 > 0)):
        source = source_of(config, driver)
        if source is None:
            continue
        heard = inputs if source[0] == "host" else spikes
        rise = CHIP.rise_charge / (DAC_STEP * (1023 - int(config.drvirise[driver]))) / BIN_NS
        fall = CHIP.fall_charge / (DAC_STEP * max(int(config.drvifall[driver]), 8)) / BIN_NS
        onsets = heard.times[heard.addresses == source[1]] + DELAY
        level = pulses(times, onsets, rise * hidden.rise[driver], fall * hidden.fall[driver])
        sign = int(config.row_config[driver] & 8 > 0)
        gain = (CHIP.excitatory_gain, CHIP.inhibitory_gain)[sign] * BIN_NS
        height = gain * DAC_STEP * int(config.drviout[driver]) * hidden.height[sign, driver]
        for i, neuron in enumerate(neurons):
            block, column = divmod(neuron, 192)
            if block == driver // 256 and (weight := int(config.weights[driver, column])):
                own = float(hidden.synapse_gain[driver, column]) * hidden.input_gain[sign, neuron]
                total[sign, i] += height * weight * own * level
    return total


def membrane(config, neuron, g_exc, g_inh, hidden):
    """The voltage after each bin, from rest, the spike times and the first graze."""
    block, parity = neuron // 192, neuron % 2
    cells = DAC_STEP * config.vout[block] * hidden.cell_slope[block] + hidden.cell_offset[block]
    cells = np.minimum(cells, hidden.cell_ceiling[block])
    e_inh, e_leak, reset, e_exc, threshold = cells[np.array([0, 2, 4, 6, 16]) + parity].tolist()
    e_leak += hidden.rest_offset[neuron]
    reset += hidden.reset_offset[neuron]
    threshold += hidden.threshold_offset[neuron]
    leak = BIN_NS / hidden.leak[neuron].time_at(DAC_STEP * (1023 - int(config.ileak[neuron])))
    icb = DAC_STEP * int(config.icb[neuron])
    assert icb >= CHIP.refractory_knee
    dead = hidden.refractory_scale[neuron] * np.exp(-hidden.refractory_slope[neuron] * icb)
    dead = max(dead, 5) / BIN_NS

    rates = leak + g_exc + g_inh
    goals = (leak * e_leak + g_exc * e_exc + g_inh * e_inh) / rates
    v, reset, threshold, dead = map(float, (e_leak, reset, threshold, dead))
    release, trace, spikes, graze = 0.0, [v], [], math.inf
    steps = list(zip(rates.tolist(), goals.tolist(), np.exp(-rates).tolist(), strict=True))
    for now, (rate, goal, decay) in enumerate(steps):
        if release < now + 1:
            if release > now:
                decay = math.exp(-rate * (now + 1 - release))
            before, v = v, goal + (v - goal) * decay
            if v > threshold:
                wait = math.log((before - goal) / (threshold - goal)) / rate
                spikes.append(max(now, release) + wait)
                for _, goal, decay in steps[now + 1 : (now // CYCLE + 1) * CYCLE]:
                    v = goal + (v - goal) * decay
                if v <= threshold:
                    graze = min(graze, spikes[-1])
                v, release = reset, spikes[-1] + dead
        trace.append(v)
    return np.array(trace), np.array(spikes), graze


def solve(config, neurons, inputs, spikes, bins, *, circuit, hidden):
    """Feedback rows hear the given ``spikes``, so that a small error cannot grow around a loop."""
    g = conductances(config, neurons, inputs, spikes, bins, circuit=circuit, hidden=hidden)
    solved = [membrane(config, n, g[0, i], g[1, i], hidden) for i, n in enumerate(neurons)]
    traces, times, grazes = zip(*solved, strict=True)
    return Solution(np.array(traces)[:, ::CYCLE].T, *per_cycle(g), list(times), list(grazes))


def per_cycle(g):
    """[sign, sample, neuron] in 1/ns, as a board gives them."""
    means = g.reshape(2, g.shape[1], -1, CYCLE).mean(axis=3) / BIN_NS
    return np.pad(means, ((0, 0), (0, 0), (1, 0))).transpose(0, 2, 1)
