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
from pyhal.chip.revision import REVISION_5, Revision

# In µA: where the routine holds drviout while it looks for drvifall, and the range of both.
BASE_DRVIOUT = 1.5
SEARCH_RANGE = (0.02, 2.5)
_SEARCH_STEPS = 8

# In ns.
FALL_TIMES = (50.0, 100.0, 200.0, 400.0, 800.0, 1600.0, 3200.0, 6400.0)
# That of the synapses which the rule's rates were worked out for.
_REFERENCE_FALL_NS = 500.0
_REFERENCE_SPEEDUP = 1e4


@dataclass(frozen=True)
class Rule:
    """For each sign and each of FALL_TIMES, the top of one level that meets it, in 1/µs."""

    excitatory: tuple[float, ...]
    inhibitory: tuple[float, ...]

    def drviout(self, fall: Floats, revision: Revision) -> Floats:
        """What a nominal driver needs at fall times [sign, ...]."""
        gains = revision.level_gain(np.array([[False], [True]]))
        tops = np.array([self.excitatory, self.inhibitory]) / 1000
        needed = tops * revision.speedup / _REFERENCE_SPEEDUP / gains
        needed = needed.reshape(SIGNS, *[1] * (fall.ndim - 1), -1)
        return Curves(np.array(FALL_TIMES), needed).time_at(fall)


# Measured on the emulator by benchmarks/silicon/fit.py, on blocks whose neurons differ as real ones
# do. The most excitable few make the 5 Hz; identical neurons would stay silent.
RULE = Rule(
    excitatory=(0.462, 0.336, 0.236, 0.169, 0.128, 0.104, 0.0903, 0.0823),
    inhibitory=(0.623, 0.376, 0.189, 0.0918, 0.0515, 0.0343, 0.0269, 0.0234),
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


def lab_currents_of(height: Floats, fall: Curves, revision: Revision = REVISION_5) -> Floats:
    """[drviout and drvifall, sign, driver] in µA, for drivers [sign, driver] that were measured.

    ``height`` is a factor on the nominal top, for a neuron of the block's median input gain. Of all
    the currents that meet the rule, these come closest to the fall time that it was made for.
    """
    low, high = SEARCH_RANGE
    height = (height.T / _excess(revision)).T
    # The last try comes closest to the rule for a driver that cannot meet it.
    stretches = np.geomspace(1, 64, 61).reshape(-1, *[1] * height.ndim)
    slower = np.where(
        RULE.drviout(np.full(height.shape, _REFERENCE_FALL_NS), revision) / height < low,
        1 / stretches,
        stretches,
    )
    drvifall = fall.current_for(_REFERENCE_FALL_NS * slower).clip(low, high)
    times = np.moveaxis(fall.time_at(drvifall), 0, -1)
    drviout = np.moveaxis(RULE.drviout(times, revision), -1, 0) / height
    possible = (low <= drviout) & (drviout <= high)
    possible[-1] = True
    first = possible.argmax(axis=0)[None, None]
    return np.take_along_axis(np.array([drviout.clip(low, high), drvifall]), first, 1)[:, 0]


def nominal_lab_currents(revision: Revision) -> Floats:
    """[drviout and drvifall, sign] in µA, at which a nominal driver meets the rule."""
    fall = np.full(SIGNS, _REFERENCE_FALL_NS)
    return np.array([RULE.drviout(fall, revision) * _excess(revision), revision.fall_current(fall)])


def _excess(revision: Revision) -> Floats:
    return np.array([1.0, revision.inhibitory_excess])
