"""The hidden values of one emulated chip: how each circuit differs from the nominal laws."""

from dataclasses import dataclass
from functools import lru_cache
from zlib import crc32

import numpy as np

from pyhal.arrays import Floats
from pyhal.chip.geometry import BLOCKS, COLUMNS, DRIVERS, NEURONS, PINS

# Part of a chip's identity: the same seed gives other values under another version.
MODEL_VERSION = 1

# Assumed spreads, as standard deviations.
_CURRENT_SPREAD = 0.03
_NEURON_OFFSET_VOLTS = 0.004
_CELL_OFFSET_VOLTS = 0.001
_PIN_GAIN_SPREAD = 0.002
_PIN_OFFSET_VOLTS = 0.002


@dataclass(frozen=True)
class Mismatch:
    """Factors with a mean of 1, and offsets in volts."""

    leak: Floats
    refractory: Floats
    rest_offset: Floats
    threshold_offset: Floats
    reset_offset: Floats
    cell_offset: Floats
    height: Floats
    rise: Floats
    fall: Floats
    synapse_gain: Floats
    pin_gain: Floats
    pin_offset: Floats


@lru_cache(maxsize=16)
def mismatch_of(chip: int | None) -> Mismatch:
    """The chip with this seed; ``None`` is the nominal one."""

    def offset(name: str, spread: float, *shape: int) -> Floats:
        if chip is None:
            return np.zeros(shape)
        # NumPy never changes RandomState's streams, so a seed is the same chip everywhere.
        stream = np.random.RandomState([MODEL_VERSION, chip, crc32(name.encode())])
        return spread * stream.standard_normal(shape)

    def factor(name: str, spread: float, *shape: int) -> Floats:
        return 1 + offset(name, spread, *shape)

    return Mismatch(
        leak=factor("leak", _CURRENT_SPREAD, NEURONS),
        refractory=factor("refractory", _CURRENT_SPREAD, NEURONS),
        rest_offset=offset("rest", _NEURON_OFFSET_VOLTS, NEURONS),
        threshold_offset=offset("threshold", _NEURON_OFFSET_VOLTS, NEURONS),
        reset_offset=offset("reset", _NEURON_OFFSET_VOLTS, NEURONS),
        cell_offset=offset("cell", _CELL_OFFSET_VOLTS, BLOCKS, 25),
        height=factor("height", _CURRENT_SPREAD, DRIVERS),
        rise=factor("rise", _CURRENT_SPREAD, DRIVERS),
        fall=factor("fall", _CURRENT_SPREAD, DRIVERS),
        synapse_gain=factor("synapse", _CURRENT_SPREAD, DRIVERS, COLUMNS).astype(np.float32),
        pin_gain=factor("pin gain", _PIN_GAIN_SPREAD, PINS),
        pin_offset=offset("pin offset", _PIN_OFFSET_VOLTS, PINS),
    )
