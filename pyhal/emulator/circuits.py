"""What a chip's circuits make of its codes."""

from dataclasses import dataclass, replace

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
from pyhal.emulator.plasticity import Learning, ShortTerm, learning_of, short_term_of

# Volts rms added to a membrane in ten cycles. Assumed: a resting trace shows 2.8 mV rms, mostly
# from the read-out, and this puts a quarter of that on a membrane with a time constant of 1 µs.
_MEMBRANE_NOISE = 0.0003

# A ramp that climbs faster than this (cycles) is beyond the kernel's quadrature, and any real one.
_SHORTEST_RISE = 1.0

# The threshold of a neuron in a dead block.
_UNREACHABLE_VOLTS = 1000.0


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

    short_term: ShortTerm
    learning: Learning | None

    def with_levels(self, levels: Ints | None) -> "Circuits":
        """After learning."""
        if levels is None or self.learning is None:
            return self
        learning = replace(self.learning, levels=levels)
        return replace(self, weights=levels * learning.unit, learning=learning)


def cells_of(config: ChipConfig, revision: Revision, mismatch: Mismatch) -> Floats:
    """[block, cell] in volts."""
    written = config.irefdac / dac.REFERENCE_UA * dac.value_of(config.vout)
    volts = mismatch.cell_offset + mismatch.cell_slope * written
    return np.asarray(np.clip(volts, mismatch.cell_floor, mismatch.cell_ceiling))


def circuits_of(
    config: ChipConfig,
    revision: Revision,
    mismatch: Mismatch,
    *,
    ramps: bool,
    noise: bool,
    every_row: bool = False,
) -> Circuits:
    """Without ``ramps``, a pulse is an adding exponential with the area of the ramp."""
    scale = config.irefdac / dac.REFERENCE_UA
    cells = cells_of(config, revision, mismatch)

    def current(codes: Ints, *, inverted: bool = False) -> Floats:
        # A cell never quite shuts off.
        return np.maximum(scale * dac.value_of(codes, inverted=inverted), dac.STEP / 4)

    def shared(cell: Cell) -> Floats:
        return np.tile(cells[:, cell : cell + 2], COLUMNS // 2).ravel()

    rise = revision.rise_charge / current(config.drvirise, inverted=True) * mismatch.rise / CYCLE_NS
    rise = np.maximum(rise, _SHORTEST_RISE)
    fall = revision.fall_time(current(config.drvifall)) * mismatch.fall / CYCLE_NS
    fall = np.clip(fall, SHORTEST_FALL, LONGEST_FALL)
    inhibitory = config.row_config & ROW_INHIBITORY != 0
    works = np.isin(np.arange(BLOCKS), revision.blocks)
    enabled = (config.row_config & (ROW_EXCITATORY | ROW_INHIBITORY) != 0) & works.repeat(ROWS)
    sign, drivers = inhibitory.astype(int), np.arange(DRIVERS)
    height = revision.level_gain(inhibitory) * current(config.drviout) * CYCLE_NS
    height *= mismatch.height[sign, drivers]
    if not ramps:
        height *= revision.pulse_width(rise, fall) / fall
    inputs = mismatch.input_gain.astype(np.float32).reshape(-1, BLOCKS, COLUMNS)
    unit = inputs[sign, drivers // ROWS]
    unit *= mismatch.synapse_gain
    unit *= (height * enabled).astype(np.float32)[:, None]
    first, stop = config.stdp_rows
    swept = (first <= drivers % ROWS) & (drivers % ROWS < stop)

    listeners = _listeners(config.row_config)
    spike_output = config.column_config & COLUMN_SPIKE_OUTPUT != 0
    has_input = config.weights.reshape(BLOCKS, ROWS, COLUMNS).max(axis=1).ravel() > 0
    feeds_back = listeners[DRIVERS:, 0] >= 0
    threshold = shared(Cell.THRESHOLD) + mismatch.threshold_offset
    refractory_law = mismatch.refractory_scale, mismatch.refractory_slope
    return Circuits(
        leak=CYCLE_NS / mismatch.leak.time_at(current(config.ileak, inverted=True)),
        e_leak=shared(Cell.E_LEAK) + mismatch.rest_offset,
        e_exc=shared(Cell.E_EXC) + revision.excitatory_lift,
        e_inh=shared(Cell.E_INH),
        threshold=np.where(works.repeat(COLUMNS), threshold, _UNREACHABLE_VOLTS),
        reset=shared(Cell.RESET) + mismatch.reset_offset,
        refractory=revision.refractory_time(current(config.icb), refractory_law) / CYCLE_NS,
        spike_output=spike_output,
        in_use=spike_output | has_input | feeds_back | (config.ileak != IDLE_LEAK_CODE),
        rise=rise,
        fall=fall,
        inhibitory=inhibitory,
        has_synapses=enabled & (swept | (config.weights.max(axis=1) > 0)),
        weights=(config.weights * unit).astype(np.float32, copy=False),
        listeners=listeners,
        pulses_add=not ramps,
        ramp_depth=revision.ramp_depth,
        noise=_MEMBRANE_NOISE if noise else 0.0,
        short_term=short_term_of(config, cells, current(config.biasb[:4], inverted=True)),
        learning=learning_of(config, cells, unit, every_row),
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
