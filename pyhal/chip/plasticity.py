"""What the plasticity circuits do with their voltages and currents. Times are in ns.

``docs/plasticity.md`` gives the source and standing of each law.
"""

import numpy as np
from numpy.typing import ArrayLike

from pyhal.arrays import Floats

# The part of the way to 1 that a spike moves a row's charge, for each size of its capacitor.
UTILISATION = np.array([1 / 9, 3 / 11, 5 / 13, 7 / 15])

# Fitted to the measured train: a depth of 1.35 and 11.1 µs, at 0.8 V and 1.9 µA.
_DEPTH_PER_VOLT = 1.35 / 0.8
_RECOVERY_CHARGE = 11_100 * 1.9 / 0.8
_REFERENCE_PER_VOLT = 0.25

CORRELATION_NS = 250.0
# Below this the comparison of the two capacitors fails.
SMALLEST_THRESHOLD_VOLTS = 0.04
_SUPPLY_VOLTS = 1.8
# At the lab's settings; two such pairs reach its threshold.
PAIR_VOLTS = 0.075
_LAB_CLEAR_VOLTS, _LAB_PRECHARGE_VOLTS = 1.2, 0.3


def pulse_law(depressing: ArrayLike, vstdf: Floats, vfac: Floats) -> tuple[Floats, Floats]:
    """A pulse's height is ``base + slope × charge``, or 0 if that is less."""
    depth = _DEPTH_PER_VOLT * vstdf
    base = np.where(depressing, 1.0, 1 - depth * _REFERENCE_PER_VOLT * vfac)
    return base, np.where(depressing, -depth, depth)


def recovery_time(vstdf: Floats, vdtc: Floats) -> Floats:
    return _RECOVERY_CHARGE * vstdf / vdtc


def pair_volts(vclr: Floats, vm: float) -> Floats:
    """What two simultaneous spikes add to a correlation capacitor."""
    headroom = np.maximum(_SUPPLY_VOLTS - vclr, 0) * max(_SUPPLY_VOLTS - vm, 0)
    at_lab = (_SUPPLY_VOLTS - _LAB_CLEAR_VOLTS) * (_SUPPLY_VOLTS - _LAB_PRECHARGE_VOLTS)
    return PAIR_VOLTS * headroom / at_lab


def vclr_for(volts: Floats) -> Floats:
    """The inverse of ``pair_volts``, at the lab's precharge."""
    return _SUPPLY_VOLTS - volts / PAIR_VOLTS * (_SUPPLY_VOLTS - _LAB_CLEAR_VOLTS)
