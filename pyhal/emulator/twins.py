"""An emulated chip whose hidden values are inferred from a chip's calibration.

What the calibration does not tell is drawn from the revision's statistics, with the chip's name as
the seed, so that the twin varies as much as a real chip does.
"""

from dataclasses import replace
from statistics import NormalDist
from zlib import crc32

import numpy as np

from pyhal.arrays import Bools, Floats
from pyhal.chip.calibration import (
    SIGNS,
    Calibration,
    CellFits,
    DriverFits,
    LabCurrents,
    LevelFits,
    ReadoutFits,
    TimeFits,
    Verdict,
)
from pyhal.chip.curves import Curves
from pyhal.chip.geometry import BLOCKS, COLUMNS, DRIVERS, NEURONS, ROWS, output_pin
from pyhal.chip.lab_rule import BASE_DRVIOUT, RULE, Rule
from pyhal.chip.revision import REVISIONS, Revision
from pyhal.emulator.chips import EmulatedChip, Original
from pyhal.emulator.mismatch import Draws, Mismatch, drawn
from pyhal.emulator.spreads import READOUT_PIVOT_VOLTS, SPREADS, Spreads
from pyhal.errors import StationError

# A calibration allows any draw. This one is fitted: it agrees best with chip 666's measurements.
DRAW = 5485

_LEAK_KNOTS = np.geomspace(0.01, 2.5, 49)
_REFRACTORY_POINTS = 8

# A cell's valid range keeps this part of its span away from either end.
_CELL_MARGIN = 0.05
_HIGHEST_CEILING_VOLTS = 2.4
_PIN_VOLTS = np.linspace(0.65, 1.2, 12)

# How far the lab's routine misses the rule, as a spread of the logarithm of a driver's strength.
# The inhibitory one depends on the excitatory driver that it happened to be tried against.
RULE_ERROR = np.array([0.03, 0.3])
# Outside these, drviout says more about a failed search than about the driver.
_TELLING_DRVIOUT = (0.3, 2.5)
_UNCALIBRATED_DRVIFALL = 1.0


class EvenDraws(Draws):
    """Each block's neurons get the distribution's quantiles, in a random order.

    The lab's routine made up for how excitable the real block is, so the twin's must be typical.
    """

    _QUANTILES = np.array([NormalDist().inv_cdf((k + 0.5) / COLUMNS) for k in range(COLUMNS)])

    def normal(self, name: str, *shape: int) -> Floats:
        values = super().normal(name, *shape)
        if shape[-1:] != (NEURONS,):
            return values
        return self._QUANTILES[values.reshape(-1, COLUMNS).argsort()].reshape(shape)


def twin_of(calibration: Calibration) -> EmulatedChip:
    if calibration.revision not in REVISIONS:
        raise StationError(
            f"there can be no twin of {calibration.chip}: its revision is "
            f"{calibration.revision!r:.40}, and the emulator knows {', '.join(REVISIONS)}"
        )
    revision = REVISIONS[calibration.revision]
    hidden = inferred(
        calibration, draws_of(calibration, DRAW), revision, SPREADS[revision.name], RULE
    )
    return EmulatedChip(revision=revision, original=Original(calibration.chip, hidden))


def draws_of(calibration: Calibration, draw: int) -> Draws:
    """Each ``draw`` is another chip that would have given this calibration."""
    return EvenDraws(crc32(calibration.chip.encode(errors="replace"), draw))


def inferred(
    calibration: Calibration, draws: Draws, revision: Revision, spreads: Spreads, rule: Rule
) -> Mismatch:
    hidden = drawn(draws, revision, spreads)
    if calibration.cells:
        hidden = _with_cells(hidden, calibration.cells)
    if calibration.readout:
        hidden = _with_readout(hidden, calibration.readout, spreads)
    if calibration.levels:
        hidden = _with_levels(hidden, calibration.levels)
    if calibration.leak:
        hidden = _with_leak(hidden, calibration.leak, revision, spreads)
    if calibration.refractory:
        hidden = _with_refractory(hidden, calibration.refractory, revision)
    if calibration.drivers:
        hidden = _with_drivers(hidden, calibration.drivers, revision)
    elif calibration.lab_currents:
        hidden = _with_lab_currents(hidden, calibration.lab_currents, revision, spreads, rule)
    return hidden


def _with_cells(hidden: Mismatch, fits: CellFits) -> Mismatch:
    """A cell that was never measured is taken to be exact, as the calibration takes it."""
    margin = (fits.highest - fits.lowest) * _CELL_MARGIN / (1 - 2 * _CELL_MARGIN)
    measured = fits.highest < _HIGHEST_CEILING_VOLTS
    return replace(
        hidden,
        cell_slope=fits.slope,
        cell_offset=fits.offset,
        cell_floor=np.where(measured, np.maximum(fits.lowest - margin, 0), hidden.cell_floor),
        cell_ceiling=np.where(measured, fits.highest + margin, hidden.cell_ceiling),
    )


def _with_readout(hidden: Mismatch, fits: ReadoutFits, spreads: Spreads) -> Mismatch:
    """A neuron's reading at rest is known, but not how much of its error is the neuron's own."""
    written = np.polyval(fits.neurons.T, _PIN_VOLTS[:, None])
    per_volt, at_zero = np.polyfit(_PIN_VOLTS, written, 1)
    sound = per_volt > 0.1
    gain = 1 / np.where(sound, per_volt, 1)
    level = (READOUT_PIVOT_VOLTS - at_zero) * gain

    # Change the drawn rests by their share of what the readings differ from the drawn ones.
    expected = hidden.readout_offset + hidden.readout_gain * (
        READOUT_PIVOT_VOLTS + hidden.rest_offset
    )
    surprise, pins = np.where(sound, level - expected, 0), output_pin(np.arange(NEURONS))
    surprise -= (np.bincount(pins, surprise) / np.bincount(pins))[pins]
    share = (spreads.pin_gain.mean * spreads.rest / spreads.neuron_level) ** 2
    rest = hidden.rest_offset + share * surprise / spreads.pin_gain.mean
    offset = level - gain * (READOUT_PIVOT_VOLTS + rest)
    return replace(
        hidden,
        rest_offset=rest,
        readout_gain=np.where(sound, gain, hidden.readout_gain),
        readout_offset=np.where(sound, offset, hidden.readout_offset),
    )


def _with_levels(hidden: Mismatch, fits: LevelFits) -> Mismatch:
    """Only differences from the rest are known. Their mean tells something of the rest itself."""
    rest = -(fits.threshold + fits.reset) / 3
    return replace(
        hidden,
        rest_offset=rest,
        threshold_offset=rest + fits.threshold,
        reset_offset=rest + fits.reset,
        readout_offset=hidden.readout_offset + hidden.readout_gain * (hidden.rest_offset - rest),
    )


def _measured(fits: TimeFits) -> Bools:
    return np.asarray(
        (fits.lowest > 0) & (fits.highest > fits.lowest) & (fits.verdict != Verdict.DEAD)
    )


def _with_leak(hidden: Mismatch, fits: TimeFits, revision: Revision, spreads: Spreads) -> Mismatch:
    """Outside its measured range a fit is not to be trusted, and the revision's laws go on."""
    measured, knots = _measured(fits), _LEAK_KNOTS[:, None]
    inside = np.where(measured, np.clip(knots, fits.lowest, fits.highest), knots)
    power = np.where(knots < inside, revision.leak_power, spreads.leak_power_above)
    times = fits.curves.time_at(inside) * (inside / knots) ** power
    times = np.where(measured, times, hidden.leak.time_at(knots))
    return replace(hidden, leak=Curves(_LEAK_KNOTS, times.T))


def _with_refractory(hidden: Mismatch, fits: TimeFits, revision: Revision) -> Mismatch:
    """The law's two constants, from where it holds: above the knee, and longer than the floor."""
    low = np.maximum(fits.lowest, revision.refractory_knee)
    high = np.minimum(fits.highest, fits.curves.current_for(4 * revision.shortest_refractory))
    currents = np.linspace(low, np.maximum(high, 2 * low), _REFRACTORY_POINTS)
    logs, centred = np.log(fits.curves.time_at(currents)), currents - currents.mean(axis=0)
    slope = -(centred * logs).sum(axis=0) / np.square(centred).sum(axis=0)
    scale = np.exp((logs + slope * currents).mean(axis=0))
    return replace(
        hidden,
        refractory_scale=np.where(_measured(fits), scale, hidden.refractory_scale),
        refractory_slope=np.where(_measured(fits), slope, hidden.refractory_slope),
    )


def _with_drivers(hidden: Mismatch, fits: DriverFits, revision: Revision) -> Mismatch:
    """The calibration takes the rise to be nominal, and its heights make up for that."""
    alive = (fits.verdict != Verdict.DEAD) & (fits.lowest > 0)
    middle = np.sqrt(np.where(alive, fits.lowest * fits.highest, 1))
    logs = np.log(fits.fall.time_at(middle) / revision.fall_time(middle))
    return replace(
        hidden,
        rise=np.ones(DRIVERS),
        fall=np.exp((logs * alive).sum(axis=0) / np.maximum(alive.sum(axis=0), 1)),
        height=fits.height * (fits.verdict != Verdict.DEAD),
        input_gain=fits.input_gain,
    )


def _with_lab_currents(
    hidden: Mismatch, currents: LabCurrents, revision: Revision, spreads: Spreads, rule: Rule
) -> Mismatch:
    """The means of fall time and heights, given that both signs met the rule at these currents.

    A strong driver may be high or slow. For each fall time the rule gives the two heights, and the
    revision's statistics say how likely the three are together.
    """
    deviates = np.linspace(-4, 4, 33)
    fall = np.exp(spreads.fall * deviates)[:, None]
    needed = rule.drviout(fall * revision.fall_time(currents.drvifall)[:, None], revision)
    needed[1] *= revision.inhibitory_excess
    # [deviate, driver, sign]
    logs = np.log(needed / currents.drviout.clip(*_TELLING_DRVIOUT)[:, None]).transpose(1, 2, 0)
    untouched = (currents.drviout == BASE_DRVIOUT) & (currents.drvifall == _UNCALIBRATED_DRVIFALL)
    known = ~untouched.all(axis=0)

    centre = np.zeros((BLOCKS, ROWS, SIGNS))
    for block, rows in enumerate(np.arange(DRIVERS).reshape(BLOCKS, ROWS)):
        if known[rows].any():
            centre[block] = np.median(logs[len(deviates) // 2, rows[known[rows]]], axis=0)
    logs -= centre.reshape(DRIVERS, SIGNS)
    of_row = spreads.row_height * np.array([1, spreads.inhibitory_power])
    prior = np.outer(of_row, of_row) + spreads.sign_height**2 * np.eye(SIGNS)
    weighted = logs @ np.linalg.inv(prior + np.diag(RULE_ERROR**2))
    misfit = (weighted * logs).sum(axis=-1) + deviates[:, None] ** 2
    chance = np.exp((misfit.min(axis=0) - misfit) / 2)
    chance /= chance.sum(axis=0)

    height = centre.reshape(DRIVERS, SIGNS) + (chance[..., None] * (weighted @ prior)).sum(axis=0)
    return replace(
        hidden,
        rise=np.where(known, 1.0, hidden.rise),
        fall=np.where(known, np.exp(spreads.fall * deviates @ chance), hidden.fall),
        height=np.where(known, np.exp(height.T), hidden.height),
    )
