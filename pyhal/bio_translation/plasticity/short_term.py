"""The row setting whose response comes closest to Tsodyks and Markram's model."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from pyhal.arrays import Floats
from pyhal.bio_translation.clock import Clock
from pyhal.chip import dac
from pyhal.chip.config import ROW_CAPACITOR_SHIFT, ROW_DEPRESSING, ROW_SHORT_TERM
from pyhal.chip.plasticity import UTILISATION, pulse_law, recovery_time

PULSES = 8
# A setting is judged on regular trains of 5 to 50 Hz.
_INTERVALS_MS = np.array([20.0, 50.0, 200.0])
# Within the voltage cells' linear range, and the currents' precise one.
_CODE_RANGES = ((52, 655), (dac.MIN_PRECISE_CODE, dac.MAX_CODE), (52, 655))
_GRID, _REFINEMENTS = 7, 6
# The first pulse carries the weight, so it needs some height.
_LEAST_FIRST_PULSE = 0.08


@dataclass(frozen=True)
class Setting:
    """Mode and capacitor are a row's own. The rest, in DAC steps, is shared by half a block."""

    depressing: bool
    capacitor: int
    vstdf: int
    vdtc: int
    vfac: int

    @property
    def shared(self) -> tuple[int, int, int]:
        return self.vstdf, self.vdtc, self.vfac

    @property
    def row_bits(self) -> int:
        return (
            ROW_SHORT_TERM
            | ROW_DEPRESSING * self.depressing
            | self.capacitor << ROW_CAPACITOR_SHIFT
        )

    @property
    def first_pulse(self) -> float:
        vstdf, _, vfac = dac.STEP * np.array(self.shared)
        return float(pulse_law(self.depressing, vstdf, vfac)[0])

    def response(self, interval_ms: float, clock: Clock) -> Floats:
        """The heights of a regular train's pulses, relative to the first."""
        use = UTILISATION[self.capacitor]
        return _chip_response(self.depressing, use, self.shared, interval_ms * clock.ns_per_ms)


def model_response(use: float, tau_rec: float, tau_facil: float, interval_ms: Any) -> Floats:
    """[pulse, ...]: the model's amplitudes, relative to the first."""
    with np.errstate(divide="ignore", over="ignore"):
        unrecovered, lasting = (
            np.exp(-np.divide(interval_ms, tau)) for tau in (tau_rec, tau_facil)
        )
    u, available, amplitudes = 0 * lasting, 1 + 0 * lasting, []
    for _ in range(PULSES):
        u = u + use * (1 - u)
        amplitudes.append(u * available)
        available, u = 1 - (1 - available * (1 - u)) * unrecovered, u * lasting
    return np.array(amplitudes) / use


def _chip_response(depressing: bool, use: Any, codes: Any, interval_ns: Any) -> Floats:
    vstdf, vdtc, vfac = (dac.STEP * np.asarray(each) for each in codes)
    base, slope = pulse_law(depressing, vstdf, vfac)
    lasting = np.exp(-interval_ns / recovery_time(vstdf, vdtc))
    charge, heights = 0 * (use * lasting), []
    for _ in range(PULSES):
        heights.append(np.maximum(base + slope * charge, 0))
        charge = (charge + use * (1 - charge)) * lasting
    return np.where(base >= _LEAST_FIRST_PULSE, np.array(heights) / np.maximum(base, 1e-9), np.inf)


@lru_cache(maxsize=256)
def closest_setting(use: float, tau_rec: float, tau_facil: float, clock: Clock) -> Setting | None:
    """``None`` if a static row comes closest."""
    if use == 0:
        return None
    wanted = model_response(use, tau_rec, tau_facil, _INTERVALS_MS)
    fits: list[tuple[float, Setting | None]] = [
        (float(_misfit(np.ones_like(wanted), wanted)), None)
    ]
    for depressing, possible in ((True, wanted.min() < 1), (False, wanted.max() > 1)):
        if possible:
            fits += [_fit(depressing, size, wanted, clock) for size in range(len(UTILISATION))]
    return min(fits, key=lambda fit: fit[0])[1]


def _misfit(given: Floats, wanted: Floats) -> Floats:
    return np.square((given - wanted) / np.maximum(wanted, 1)).sum(axis=(0, -1))


def _fit(depressing: bool, capacitor: int, wanted: Floats, clock: Clock) -> tuple[float, Setting]:
    """A grid over the three codes, on logarithmic axes, that closes in on the best."""
    limits = np.log(_CODE_RANGES)
    if depressing:
        # Depression does not look at Vfac.
        limits[2] = limits[2, 0]
    centre, reach = limits.mean(axis=1), np.ptp(limits, axis=1) / 2
    for _ in range(_REFINEMENTS):
        axes = np.exp(np.linspace(centre - reach, centre + reach, _GRID).clip(*limits.T)).round()
        codes = [each.reshape(-1, 1) for each in np.meshgrid(*map(np.unique, axes.T))]
        given = _chip_response(
            depressing, UTILISATION[capacitor], codes, _INTERVALS_MS * clock.ns_per_ms
        )
        misfit = _misfit(given, wanted[:, None])
        best = [int(each[misfit.argmin(), 0]) for each in codes]
        centre, reach = np.log(best), reach * 0.45
    return float(misfit.min()), Setting(depressing, capacitor, *best)
