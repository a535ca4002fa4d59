"""``calibTauMem`` and ``calibIcb``: the lab's formulas, sampled as curves."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from pyhal.arrays import Bools, Floats
from pyhal.chip.calibration import TimeFits, Verdict
from pyhal.chip.curves import Curves
from pyhal.chip.geometry import NEURONS
from pyhal.lab_files.text import read_rows

_ANY, _CURRENT = (-1e6, 1e6), (0.0, 2.5)
_RANGE = {"the lowest current": _CURRENT, "the highest current": _CURRENT}
_LEAK_COLUMNS = {"a": _ANY, "b": _ANY, "c": _ANY, **_RANGE, "the residual": (0.0, 1e300)}
_REFRACTORY_COLUMNS = {"A": _ANY, "B": _ANY, **_RANGE}

# From 0.02 to 2.5 µA, with knots on 0.2 and 1.2 µA, where the lab's measurements end.
_LEAK_KNOTS = 0.2 * 6 ** (np.arange(-31, 35) / 24)
_REFRACTORY_KNOTS = np.geomspace(0.001, 2.5, 80)
_SHORTEST_MS, _LONGEST_MS = 1e-4, 1e3
# The lab's software warns above the first residual; a neuron without data has 9.22e18.
_POOR_RESIDUAL, _NO_DATA_RESIDUAL = 0.1, 1e18
# Lower currents are measured, but left out of the fit.
_LOWEST_FITTED_ICB = 0.037
_GENERIC_REFRACTORY = np.array([[2.0], [10.0]])


def read_leak(path: Path, ns_per_ms: float) -> tuple[TimeFits | None, Bools]:
    """With the neurons that were measured. The lab's law is 1/ileak = a τ² + b τ + c."""
    *coefficients, lowest, highest, residual = read_rows(path, NEURONS, _LEAK_COLUMNS)
    a, b, c = np.array(coefficients)[..., None]
    excess = 1 / _LEAK_KNOTS - c
    with np.errstate(all="ignore"):
        # The root on the parabola's rising side, in the form that does not cancel.
        root = np.sqrt(b * b + 4 * a * excess)
        times = np.where(b > 0, 2 * excess / (root + b), (root - b) / (2 * a))
    times[residual > _NO_DATA_RESIDUAL] = np.nan
    good = residual <= _POOR_RESIDUAL
    fits, measured = _fits(_LEAK_KNOTS, times, ns_per_ms, lowest, highest, good)
    quadratic = np.hstack([a / ns_per_ms**2, b / ns_per_ms, c])
    return fits and replace(fits, lab_quadratic=quadratic), measured


def read_refractory(path: Path, ns_per_ms: float) -> tuple[TimeFits | None, Bools]:
    """The lab's law is τ = A exp(-B icb). Its generic file measures nothing, and gives no fits."""
    scale, slope, lowest, highest = table = read_rows(path, NEURONS, _REFRACTORY_COLUMNS)
    everywhere = np.ones(NEURONS, bool)
    if (table[:2] == _GENERIC_REFRACTORY).all():
        return None, everywhere
    with np.errstate(all="ignore"):
        times = scale[:, None] * np.exp(-slope[:, None] * _REFRACTORY_KNOTS)
    lowest = np.maximum(lowest, _LOWEST_FITTED_ICB)
    return _fits(_REFRACTORY_KNOTS, times, ns_per_ms, lowest, highest, everywhere)


def _fits(
    knots: Floats, ms: Floats, ns_per_ms: float, lowest: Floats, highest: Floats, good: Bools
) -> tuple[TimeFits | None, Bools]:
    times = np.array([_continued(knots, row) for row in ms])
    measured = ~np.isnan(times).any(axis=1)
    if not measured.any():
        return None, measured
    times[~measured] = np.median(times[measured], axis=0)
    verdict = np.where(measured & good, Verdict.GOOD, Verdict.MISSED)
    curves = Curves(knots, times * ns_per_ms)
    return TimeFits(curves, lowest * measured, highest * measured, verdict), measured


def _continued(knots: Floats, times: Floats) -> Floats:
    """Where a formula has no solution or turns back, the time goes on as 1/current."""
    usable = np.flatnonzero((times > _SHORTEST_MS) & (times < _LONGEST_MS))
    # Neighbours must still differ once a file has rounded them.
    if len(usable) < 2 or (np.diff(np.log(times[usable])) > -2e-6).any():
        return np.full(len(knots), np.nan)
    charges = np.log(times[usable] * knots[usable])
    return np.exp(np.interp(np.log(knots), np.log(knots[usable]), charges)) / knots
