"""The hidden values of one emulated chip: how each circuit differs from the nominal laws."""

from dataclasses import dataclass
from functools import lru_cache
from zlib import crc32

import numpy as np

from pyhal.arrays import Floats
from pyhal.chip.calibration import CELLS_PER_BLOCK, SIGNS
from pyhal.chip.curves import Curves
from pyhal.chip.geometry import BLOCKS, COLUMNS, DRIVERS, NEURONS, PINS, ROWS, output_pin
from pyhal.chip.revision import REVISION_5, Revision
from pyhal.emulator.spreads import (
    LEAK_CORRELATIONS,
    LEAK_CURRENTS,
    READOUT_PIVOT_VOLTS,
    REFRACTORY_CORRELATION,
    SPREADS,
    Spreads,
    Variation,
)

# Part of a chip's identity: the same seed gives other values under another version.
MODEL_VERSION = 2

_IRREGULAR_SPREAD = 0.2
# More current always shortens a time constant, at least by this power of it.
_LEAST_LEAK_POWER = 0.1


@dataclass(frozen=True, eq=False)
class Mismatch:
    """Times in ns, offsets in volts, and otherwise factors on the nominal laws."""

    # Each neuron's membrane time constant over ileak, and its constants of the refractory law.
    leak: Curves
    refractory_scale: Floats
    refractory_slope: Floats
    rest_offset: Floats
    threshold_offset: Floats
    reset_offset: Floats

    # [block, cell]: a cell gives offset + slope × what its code stands for, within its limits.
    cell_slope: Floats
    cell_offset: Floats
    cell_floor: Floats
    cell_ceiling: Floats

    rise: Floats
    fall: Floats
    # [sign, driver], [sign, neuron] and [driver, column]
    height: Floats
    input_gain: Floats
    synapse_gain: Floats

    # For each neuron, its pin shows gain × membrane + offset.
    readout_gain: Floats
    readout_offset: Floats


class Draws:
    """Standard normal numbers that depend on a chip's seed and on their name, and on no more."""

    def __init__(self, chip: int) -> None:
        self._chip = chip

    def stream(self, name: str) -> np.random.RandomState:
        # NumPy never changes RandomState's streams, so a seed is the same chip everywhere.
        return np.random.RandomState([MODEL_VERSION, self._chip, crc32(name.encode())])

    def normal(self, name: str, *shape: int) -> Floats:
        return np.asarray(self.stream(name).standard_normal(shape))

    def factors(self, name: str, spread: float, *shape: int) -> Floats:
        return np.exp(spread * self.normal(name, *shape))

    def varied(self, name: str, by: Variation, *shape: int) -> Floats:
        of_chip = by.mean + by.between * self.normal(f"{name} of the chip")
        return of_chip + by.within * self.normal(name, *shape)


@lru_cache(maxsize=16)
def mismatch_of(chip: int | None, revision: Revision = REVISION_5) -> Mismatch:
    """The chip with this seed; ``None`` is the nominal one."""
    if chip is None:
        return _nominal(revision)
    return drawn(Draws(chip), revision, SPREADS[revision.name])


def drawn(draws: Draws, revision: Revision, spreads: Spreads) -> Mismatch:
    cells = (BLOCKS, CELLS_PER_BLOCK)
    scale, slope = _refractory_laws(draws, spreads)
    rest = spreads.rest * draws.normal("rest", NEURONS)
    gain, offset = _readouts(draws, spreads)
    synapses = draws.factors("synapse", spreads.synapse_gain, DRIVERS, COLUMNS)
    return Mismatch(
        leak=_leaks(draws, revision, spreads),
        refractory_scale=scale,
        refractory_slope=slope,
        rest_offset=rest,
        threshold_offset=spreads.threshold * draws.normal("threshold", NEURONS),
        reset_offset=spreads.reset * draws.normal("reset", NEURONS),
        cell_slope=draws.varied("cell slope", spreads.cell_slope, *cells),
        cell_offset=draws.varied("cell offset", spreads.cell_offset, *cells),
        cell_floor=np.maximum(draws.varied("cell floor", spreads.cell_floor, *cells), 0),
        cell_ceiling=draws.varied("cell ceiling", spreads.cell_ceiling, *cells),
        rise=draws.factors("rise", spreads.rise, DRIVERS),
        fall=draws.factors("fall", spreads.fall, DRIVERS),
        height=_heights(draws, spreads),
        input_gain=_input_gains(draws, spreads),
        synapse_gain=synapses.astype(np.float32),
        readout_gain=gain,
        readout_offset=offset,
    )


def _input_gains(draws: Draws, spreads: Spreads) -> Floats:
    deviates = draws.normal("input", SIGNS, NEURONS)
    logs = spreads.input_gain * deviates
    logs[0] += (spreads.excitable_gain - spreads.input_gain) * np.maximum(deviates[0], 0)
    return np.exp(logs)


def _heights(draws: Draws, spreads: Spreads) -> Floats:
    of_row = draws.factors("row", spreads.row_height, DRIVERS)
    of_block = draws.factors("block", spreads.block_height, BLOCKS).repeat(ROWS)
    of_sign = draws.factors("sign", spreads.sign_height, SIGNS, DRIVERS)
    return np.array([of_row, of_row**spreads.inhibitory_power]) * of_block * of_sign


def _leaks(draws: Draws, revision: Revision, spreads: Spreads) -> Curves:
    # Two numbers a neuron, mixed at each current so as to give the measured correlations.
    correlation, within = np.array(LEAK_CORRELATIONS), np.array(spreads.leak_within)
    own = draws.normal("leak", NEURONS, 2) @ np.array([correlation, np.sqrt(1 - correlation**2)])
    side = (np.arange(NEURONS) // COLUMNS - 0.5)[:, None]
    logs = within * own + side * draws.varied("leak of the block", spreads.leak_of_block)
    logs += np.array(spreads.leak_between) * draws.normal("leak of the chip")
    irregular = draws.stream("irregular").random_sample((NEURONS, 1)) < spreads.irregular_share
    logs += irregular * _IRREGULAR_SPREAD * draws.normal("irregularity", *logs.shape)

    currents = np.array(LEAK_CURRENTS)
    flattened = np.log(spreads.leak_times) + logs + _LEAST_LEAK_POWER * np.log(currents)
    times = np.exp(np.minimum.accumulate(flattened, axis=1)) / currents**_LEAST_LEAK_POWER
    # Two more knots give the slopes outside the measured currents.
    below = times[:, :1] * 2**revision.leak_power
    above = times[:, -1:] / 2**spreads.leak_power_above
    knots = np.array([currents[0] / 2, *currents, currents[-1] * 2])
    return Curves(knots, np.hstack([below, times, above]))


def _refractory_laws(draws: Draws, spreads: Spreads) -> tuple[Floats, Floats]:
    first, second = draws.normal("refractory", 2, NEURONS)
    second = REFRACTORY_CORRELATION * first + np.sqrt(1 - REFRACTORY_CORRELATION**2) * second
    scale, slope = spreads.refractory_scale, spreads.refractory_slope
    return scale.mean * np.exp(scale.within * first), slope.mean * np.exp(slope.within * second)


def _readouts(draws: Draws, spreads: Spreads) -> tuple[Floats, Floats]:
    pins = output_pin(np.arange(NEURONS))
    gain = draws.varied("pin gain", spreads.pin_gain, PINS)[pins]
    gain += spreads.neuron_gain * draws.normal("read-out gain", NEURONS)
    # The measured scatter of the readings includes that of the resting potentials.
    own = np.sqrt(spreads.neuron_level**2 - (spreads.pin_gain.mean * spreads.rest) ** 2)
    level = draws.varied("pin level", spreads.pin_level, PINS)[pins]
    level += own * draws.normal("read-out level", NEURONS)
    return gain, level - gain * READOUT_PIVOT_VOLTS


def _nominal(revision: Revision) -> Mismatch:
    cells, neurons, knots = np.zeros((BLOCKS, CELLS_PER_BLOCK)), np.zeros(NEURONS), np.array([1, 2])
    return Mismatch(
        leak=Curves(knots, np.tile(revision.leak_time(knots), (NEURONS, 1))),
        refractory_scale=neurons + revision.refractory_scale,
        refractory_slope=neurons + revision.refractory_slope,
        rest_offset=neurons,
        threshold_offset=neurons,
        reset_offset=neurons,
        cell_slope=cells + 1,
        cell_offset=cells,
        cell_floor=cells,
        cell_ceiling=cells + np.inf,
        rise=np.ones(DRIVERS),
        fall=np.ones(DRIVERS),
        height=np.ones((SIGNS, DRIVERS)),
        input_gain=np.ones((SIGNS, NEURONS)),
        synapse_gain=np.ones((DRIVERS, COLUMNS), np.float32),
        readout_gain=neurons + revision.pin_gain,
        readout_offset=neurons + revision.pin_offset,
    )
