"""From weights to a ramp height for each row and a 4-bit level for each synapse.

What is kept is a pulse's *area* (conductance over capacitance, integrated over time), so that
neither the ramp's foot nor a rounded time constant changes the charge that a spike brings. A row's
height is the one with the least rounding error among those that put its largest weight high up.
"""

import numpy as np

from pyhal.arrays import Bools, Floats, Ints
from pyhal.bio_translation import _levels
from pyhal.bio_translation.neurons import RISE_CODE
from pyhal.chip import dac
from pyhal.chip.revision import Revision

# A weight this close to a level takes it. Otherwise the DAC's steps would make a few of a row's
# equal weights differ by a whole level.
SNAP = 0.0025


def area_per_weight(parameters: dict[str, Floats]) -> Floats:
    """[sign, neuron], in 1/µS."""
    return np.array([parameters["tau_syn_E"], parameters["tau_syn_I"]]) / parameters["cm"]


def unit_area(inhibitory: Bools, drvifall: Ints, revision: Revision) -> Floats:
    """The area of one level at one step of drviout."""
    rise = revision.rise_charge / dac.value_of(RISE_CODE, inverted=True)
    fall = revision.fall_time(dac.value_of(drvifall))
    return revision.level_gain(inhibitory) * dac.STEP * revision.pulse_width(rise, fall)


def round_levels(levels: Floats, dither: Floats) -> Ints:
    """Round up with a chance equal to the fraction, so that the mean is right; clip at 15."""
    return _levels.round_each(levels, dither, SNAP)
