"""The lab's rule for a calibrated driver, and the currents at which a known driver meets it.

One Poisson source reaches all neurons of a block through the driver, at level 7, and the block must
fire at 5 Hz. ``docs/lab-policy.md`` has the rule in full.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pyhal.arrays import Bools, Floats
from pyhal.chip.calibration import SIGNS
from pyhal.chip.curves import Curves
from pyhal.chip.revision import Revision

# In µA: where the routine holds drviout while it looks for drvifall, and the range of both.
BASE_DRVIOUT = 1.5
SEARCH_RANGE = (0.02, 2.5)
_SEARCH_STEPS = 8

FALL_TIMES = (50.0, 100.0, 200.0, 400.0, 800.0, 1600.0, 3200.0, 12800.0)


@dataclass(frozen=True)
class Rule:
    """For each sign and each of FALL_TIMES (ns), the drviout that a nominal driver needs."""

    excitatory: tuple[float, ...]
    inhibitory: tuple[float, ...]

    def drviout(self, fall: Floats) -> Floats:
        """For fall times [sign, ...]."""
        needed = np.array([self.excitatory, self.inhibitory])
        needed = needed.reshape(SIGNS, *[1] * (fall.ndim - 1), -1)
        return Curves(np.array(FALL_TIMES), needed).time_at(fall)


# Measured on the emulator by benchmarks/silicon/fit.py, on blocks whose neurons differ as real ones
# do. The most excitable few make the 5 Hz; identical neurons would stay silent.
RULE = Rule(
    excitatory=(5.98, 4.36, 3.03, 2.11, 1.56, 1.23, 1.05, 0.883),
    inhibitory=(4.43, 2.4, 1.3, 0.659, 0.334, 0.243, 0.177, 0.0936),
)


def bisected(too_strong: Callable[[Floats, Floats], Bools], shape: tuple[int, ...]) -> Floats:
    """[drviout and drvifall, ...]: the lab's search, which ends on its last try come what may."""

    def search(lies_above: Callable[[Floats], Bools]) -> Floats:
        low, high = (np.full(shape, limit) for limit in SEARCH_RANGE)
        for _ in range(_SEARCH_STEPS):
            middle = (low + high) / 2
            above = lies_above(middle)
            low, high = np.where(above, middle, low), np.where(above, high, middle)
        return middle

    drvifall = search(lambda current: too_strong(np.full(shape, BASE_DRVIOUT), current))
    return np.array([search(lambda current: ~too_strong(current, drvifall)), drvifall])


def lab_currents_of(height: Floats, fall: Curves) -> Floats:
    """[drviout and drvifall, sign, driver] in µA, for drivers [sign, driver] that were measured.

    ``height`` is a factor on the nominal top, for a neuron of the block's median input gain.
    """
    return bisected(
        lambda drviout, drvifall: height * drviout > RULE.drviout(fall.time_at(drvifall)),
        height.shape,
    )


def nominal_lab_currents(revision: Revision) -> Floats:
    """[drviout and drvifall, sign] in µA, at which a nominal driver meets the rule."""
    knots = np.array([1.0, 2.0])
    return lab_currents_of(np.ones(SIGNS), Curves(knots, revision.fall_charge / knots))
