"""What a chip's circuits make of its codes."""

from dataclasses import dataclass

import numpy as np

from pyhal.arrays import Bools, Floats, Ints
from pyhal.chip import dac
from pyhal.chip.config import (
    COLUMN_SPIKE_OUTPUT,
    IDLE_LEAK_CODE,
    ROW_EXCITATORY,
    ROW_INHIBITORY,
    ROW_SOURCE,
    Cell,
    ChipConfig,
    Source,
)
from pyhal.chip.geometry import BLOCKS, COLUMNS, DRIVERS, NEURONS, ROWS
from pyhal.chip.revision import Revision
from pyhal.chip.timing import CYCLE_NS
from pyhal.emulator.basis import LONGEST_FALL, SHORTEST_FALL
from pyhal.emulator.mismatch import Mismatch

# Volts rms added to a membrane in ten cycles. Assumed: a resting trace shows 2.8 mV rms, mostly
# from the read-out, and this puts a quarter of that on a membrane with a time constant of 1 µs.
_MEMBRANE_NOISE = 0.0003

# A ramp that climbs faster than this (cycles) is beyond the kernel's quadrature, and any real one.
_SHORTEST_RISE = 1.0


@dataclass(frozen=True)
class Circuits:
    """Times in cycles, conductances over the membrane capacitance in 1/cycle, and volts."""

    leak: Floats
    e_leak: Floats
    e_exc: Floats
    e_inh: Floats
    threshold: Floats
    reset: Floats
    refractory: Floats
    spike_output: Bools
    # Neurons that are idle and that nothing can observe are not computed.
    in_use: Bools

    rise: Floats
    fall: Floats
    inhibitory: Bools
    has_synapses: Bools
    # [driver, column], at the top of the ramp.
    weights: Floats
    # [source, 4]: the drivers that hear an input address or, from 512 on, a neuron; then -1.
    listeners: Ints

    pulses_add: bool
    ramp_depth: float
    noise: float


def circuits_of(
    config: ChipConfig, revision: Revision, mismatch: Mismatch, *, ramps: bool, noise: bool
) -> Circuits:
    """Without ``ramps``, a pulse is an adding exponential with the area of the ramp."""
    scale = config.irefdac / dac.REFERENCE_UA
    cells = scale * dac.value_of(config.vout) + mismatch.cell_offset

    def current(codes: Ints, *, inverted: bool = False) -> Floats:
        # A cell never quite shuts off.
        return np.maximum(scale * dac.value_of(codes, inverted=inverted), dac.STEP / 4)

    def shared(cell: Cell) -> Floats:
        return np.tile(cells[:, cell : cell + 2], COLUMNS // 2).ravel()

    rise = revision.rise_charge / current(config.drvirise, inverted=True) * mismatch.rise / CYCLE_NS
    rise = np.maximum(rise, _SHORTEST_RISE)
    fall = revision.fall_charge / current(config.drvifall) * mismatch.fall / CYCLE_NS
    fall = np.clip(fall, SHORTEST_FALL, LONGEST_FALL)
    inhibitory = config.row_config & ROW_INHIBITORY != 0
    enabled = config.row_config & (ROW_EXCITATORY | ROW_INHIBITORY) != 0
    height = revision.level_gain(inhibitory) * current(config.drviout) * mismatch.height * CYCLE_NS
    if not ramps:
        height *= revision.pulse_width(rise, fall) / fall
    weights = config.weights * mismatch.synapse_gain
    weights *= (height * enabled).astype(np.float32)[:, None]

    listeners = _listeners(config.row_config)
    spike_output = config.column_config & COLUMN_SPIKE_OUTPUT != 0
    has_input = config.weights.reshape(BLOCKS, ROWS, COLUMNS).max(axis=1).ravel() > 0
    feeds_back = listeners[DRIVERS:, 0] >= 0
    return Circuits(
        leak=current(config.ileak, inverted=True) / revision.leak_charge * mismatch.leak * CYCLE_NS,
        e_leak=shared(Cell.E_LEAK) + mismatch.rest_offset,
        e_exc=shared(Cell.E_EXC),
        e_inh=shared(Cell.E_INH),
        threshold=shared(Cell.THRESHOLD) + mismatch.threshold_offset,
        reset=shared(Cell.RESET) + mismatch.reset_offset,
        refractory=revision.refractory_time(current(config.icb)) * mismatch.refractory / CYCLE_NS,
        spike_output=spike_output,
        in_use=spike_output | has_input | feeds_back | (config.ileak != IDLE_LEAK_CODE),
        rise=rise,
        fall=fall,
        inhibitory=inhibitory,
        has_synapses=enabled & (config.weights.max(axis=1) > 0),
        weights=weights.astype(np.float32, copy=False),
        listeners=listeners,
        pulses_add=not ramps,
        ramp_depth=revision.ramp_depth,
        noise=_MEMBRANE_NOISE if noise else 0.0,
    )


def _listeners(row_config: Ints) -> Ints:
    drivers = np.arange(DRIVERS)
    block, row = np.divmod(drivers, ROWS)
    mode = row_config & ROW_SOURCE
    heard = np.where(mode == Source.EXTERNAL, drivers, -1)
    for source, neuron in (
        (Source.SAME_BLOCK, COLUMNS * block + row),
        (Source.OTHER_BLOCK, COLUMNS * (1 - block) + (row ^ 1)),
    ):
        heard = np.where((mode == source) & (row < COLUMNS), DRIVERS + neuron, heard)
    copies = np.flatnonzero((mode == Source.PREVIOUS_ROW) & (row % 2 == 1))
    heard[copies] = heard[copies - 1]

    listening = np.flatnonzero(heard >= 0)
    listening = listening[np.argsort(heard[listening], kind="stable")]
    sources = heard[listening]
    table = np.full((DRIVERS + NEURONS, 4), -1, np.int16)
    table[sources, np.arange(len(sources)) - np.searchsorted(sources, sources)] = listening
    return table
