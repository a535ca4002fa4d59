"""Fits for many circuits at once. A circuit that fails is a NaN, never an exception."""

from collections.abc import Callable, Iterable

import numpy as np

from pyhal.arrays import Bools, Floats
from pyhal.chip.curves import Curves

from .settings import on_dac

# A time must fall by this factor from knot to knot, so that its curve has an inverse.
_LEAST_FALL = 1.003
# A time that rises by more than this factor, where it should fall, makes a fit poor.
_MOST_RISE = 1.1
# A circuit reaches a target if a code gives it within this part.
_REACH = 0.15


def fit_shapes(
    shape: Callable[[Floats], Floats], start: Floats, data: Floats
) -> tuple[Floats, Floats, Floats]:
    """Least squares of ``data[i] = offset + scale × shape(parameters)[i]`` for each row i.

    Returns parameters, scales and rms residuals. Parameters should be of order one. SciPy would
    take one call a row, and there are tens of thousands.
    """
    data = data - data.mean(axis=1, keepdims=True)

    def residuals(parameters: Floats) -> tuple[Floats, Floats]:
        curve = shape(parameters)
        curve = curve - curve.mean(axis=1, keepdims=True)
        scale = (curve * data).sum(axis=1) / ((curve**2).sum(axis=1) + 1e-30)
        return data - scale[:, None] * curve, scale

    parameters, nudges = start, 1e-4 * np.eye(start.shape[1])
    for _ in range(12):
        left = residuals(parameters)[0]
        slopes = np.stack([left - residuals(parameters + each)[0] for each in nudges], 1) / 1e-4
        normal = slopes @ slopes.transpose(0, 2, 1)
        normal += np.eye(len(nudges)) * (1e-3 * normal + 1e-12)
        step = np.linalg.solve(normal, slopes @ left[..., None])[..., 0].clip(-0.4, 0.4)
        parameters = parameters + step
        if np.abs(step).max() < 2e-3:
            break
    left, scale = residuals(parameters)
    return parameters, scale, np.sqrt((left**2).mean(axis=1))


def fit_curves(
    currents: Floats, times: Floats, nominal: Floats
) -> tuple[Curves, Floats, Floats, Bools]:
    """Falling curves through ``times`` [circuit, knot]; gaps follow the ``nominal`` ones' shape.

    Also returns the lowest and highest current that was measured, and whether the fit is sound.
    """
    with np.errstate(invalid="ignore", divide="ignore"):
        ratios = np.log(times / nominal)
    measured = np.isfinite(ratios)
    knots = np.arange(len(currents))
    for row, has in zip(ratios, measured, strict=True):
        row[:] = np.interp(knots, knots[has], row[has]) if has.any() else 0.0
    filled = nominal * np.exp(ratios)
    tilt = _LEAST_FALL**knots
    falling = np.minimum.accumulate(filled * tilt, axis=1) / tilt
    sound = (measured.sum(axis=1) > len(currents) / 2) & (filled < _MOST_RISE * falling).all(axis=1)
    lowest = currents[measured.argmax(axis=1)]
    highest = currents[::-1][measured[:, ::-1].argmax(axis=1)]
    return Curves(currents, rounded(falling)), rounded(lowest), rounded(highest), sound


def reaches(curves: Curves, lowest: Floats, highest: Floats, times: Iterable[float]) -> Bools:
    """Whether a code inside each circuit's measured range gives each of these times."""
    errors = [
        curves.time_at(on_dac(curves.current_for(time).clip(lowest, highest))) / time - 1
        for time in times
    ]
    return np.asarray(np.abs(errors).max(axis=0) <= _REACH)


def rounded(values: Floats, digits: int = 4) -> Floats:
    """Digits beyond what was measured would only make the file larger."""
    return np.reshape([float(f"{each:.{digits}g}") for each in values.flat], values.shape)
