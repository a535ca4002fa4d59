"""From weights to a ramp height for each row and a 4-bit level for each synapse.

What is kept is a pulse's *area* (conductance over capacitance, integrated over time), so that
neither the ramp's foot nor a rounded time constant changes the charge that a spike brings.
"""

import numpy as np

from pyhal.arrays import Bools, Floats, Ints
from pyhal.bio_translation.neurons import RISE_CODE
from pyhal.chip import dac
from pyhal.chip.geometry import MAX_LEVEL
from pyhal.chip.revision import Revision

# A weight this close to a level takes it. Otherwise the DAC's steps would make a few of a row's
# equal weights differ by a whole level.
SNAP = 0.0025

# With the row's largest weight on one of these, any set of small whole multiples comes out exact.
_TOP_LEVELS = range(MAX_LEVEL, MAX_LEVEL // 2, -1)


def area_per_weight(parameters: dict[str, Floats]) -> Floats:
    """[sign, neuron], in 1/µS."""
    return np.array([parameters["tau_syn_E"], parameters["tau_syn_I"]]) / parameters["cm"]


def unit_area(inhibitory: Bools, drvifall: Ints, revision: Revision) -> Floats:
    """The area of one level at one step of drviout."""
    rise = revision.rise_charge / dac.value_of(RISE_CODE, inverted=True)
    fall = revision.fall_charge / dac.value_of(drvifall)
    return revision.level_gain(inhibitory) * dac.STEP * revision.pulse_width(rise, fall)


def choose_heights(units: Floats) -> Ints:
    """The drviout code with the least rounding error for each row of areas, given in units."""
    wanted = units.max(axis=1, initial=0) * (1 - SNAP)
    codes = np.ceil(wanted / np.array(_TOP_LEVELS)[:, None])
    codes = np.clip(codes, dac.MIN_PRECISE_CODE, dac.MAX_CODE)
    variance = np.full(codes.shape, np.inf)
    inexact = np.arange(len(units))
    for candidate, code in enumerate(codes):
        levels = units[inexact] / code[inexact, None].astype(np.float32)
        off = np.abs(levels - np.rint(levels))
        off *= (1 - off) * (off > SNAP * levels)
        variance[candidate, inexact] = off.sum(axis=1) * code[inexact] ** 2
        inexact = inexact[variance[candidate, inexact] > 0]
    return np.asarray(codes[variance.argmin(axis=0), np.arange(len(units))], np.uint16)


def round_levels(levels: Floats, dither: Floats) -> Ints:
    """Round up with a chance equal to the fraction, so that the mean is right; clip at 15."""
    nearest = np.rint(levels)
    snapped = np.abs(levels - nearest) <= SNAP * levels
    rounded = np.where(snapped, nearest, np.floor(levels + dither))
    return np.asarray(np.minimum(rounded, MAX_LEVEL), np.uint8)
