"""Turns a draft into the placer's demand."""

import numpy as np

from pyhal.arrays import Bools, Ints
from pyhal.bio_translation.draft import Draft
from pyhal.bio_translation.fitting.oversize import oversize_violations, pairs_of_two_kinds
from pyhal.bio_translation.fitting.refusals import Refusals
from pyhal.bio_translation.placement import (
    TIME_LIMIT_S,
    CannotFit,
    Demand,
    NoPlacementFound,
    Placement,
    Quality,
    on_wired_pins,
    place,
)
from pyhal.chip.board import Identity
from pyhal.chip.calibration import Calibration, Verdict
from pyhal.chip.geometry import DRIVERS, NEURONS
from pyhal.report import Finding

_TYPICAL_OFFSET_VOLTS = 0.03


def fit(
    draft: Draft, chip: Identity, previous: Ints | None, last_drivers: Ints | None = None
) -> tuple[Placement | None, list[Finding]]:
    """A placement, or every error that stands in its way. The last two are as for ``place``."""
    count, links = len(draft.tables.neurons), draft.wiring.feedback
    dead = _flags(chip.dead_neurons, NEURONS), _flags(chip.dead_drivers, DRIVERS)
    refusals = Refusals(draft, *dead)
    if count > NEURONS or len(draft.wiring.channel_cell) > DRIVERS:
        findings = refusals.proved(oversize_violations(draft, *dead))
        return None, findings + refusals.of_pairs(pairs_of_two_kinds(links, count))

    demand = demand_of(draft, *dead, _quality(draft, chip.calibration))
    findings = []
    if (demand.feedback.ravel()[links.origin * count + links.post] != links.kind + 1).any():
        findings = refusals.of_pairs(pairs_of_two_kinds(links, count))
    try:
        # The demand has one kind for such a pair. What is proved of it holds for the whole network,
        # but a search would be in vain.
        placement = place(
            demand, previous, last_drivers, time_limit=0 if findings else TIME_LIMIT_S
        )
    except CannotFit as refusal:
        return None, findings + refusals.proved(refusal.violations, refusal.closest)
    except NoPlacementFound as failure:
        return None, findings or [refusals.not_found(failure.closest, TIME_LIMIT_S)]
    if chip.scope_pins and not findings:
        watched = np.flatnonzero(draft.tables.recorded("v"))
        placement = on_wired_pins(demand, placement, watched, chip.scope_pins, previous)
    return (None if findings else placement), findings


def demand_of(
    draft: Draft, dead_neurons: Bools, dead_drivers: Bools, quality: Quality | None = None
) -> Demand:
    wiring, count = draft.wiring, len(draft.tables.neurons)
    inner, outer = wiring.feedback, wiring.external
    feedback = np.zeros((count, count), np.min_scalar_type(len(wiring.kind_learns)))
    feedback.ravel()[inner.origin * count + inner.post] = inner.kind.astype(feedback.dtype) + 1
    inputs = np.zeros((len(wiring.channel_cell), count), bool)
    inputs.ravel()[outer.origin * count + outer.post] = True
    return Demand(
        voltage_set=draft.codes.voltage_set,
        feedback=feedback,
        inputs=inputs,
        input_kind=wiring.channel_kind,
        kind_short_term=wiring.kind_short_term,
        kind_learns=wiring.kind_learns,
        pinned=draft.tables.pinned,
        dead_neurons=dead_neurons,
        dead_drivers=dead_drivers,
        quality=quality,
    )


def _quality(draft: Draft, calibration: Calibration | None) -> Quality | None:
    if calibration is None:
        return None
    # Errors of the threshold count most: weights make up for them only in part.
    error = np.zeros(NEURONS)
    if levels := calibration.levels:
        error += np.abs(levels.threshold - np.median(levels.threshold)) / _TYPICAL_OFFSET_VOLTS
        error += np.abs(levels.reset - np.median(levels.reset)) / _TYPICAL_OFFSET_VOLTS / 3
    missed = np.zeros((2, DRIVERS), bool)
    if drivers := calibration.drivers:
        error += np.abs(np.log(drivers.input_gain)).sum(axis=0)
        missed = drivers.verdict != Verdict.GOOD
    cost = (calibration.neuron_verdicts != Verdict.GOOD) + error / (1 + error)
    return Quality(cost, missed[draft.wiring.kind_inhibitory.astype(int)])


def _flags(members: frozenset[int], count: int) -> Bools:
    flags = np.zeros(count, bool)
    flags[list(members)] = True
    return flags
