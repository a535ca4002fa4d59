"""Sets circuits to their targets by a calibration, and measures anew what they do."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from pyhal.arrays import Floats, Ints
from pyhal.chip import dac
from pyhal.chip.calibration import SIGNS, Calibration, TimeFits, Verdict
from pyhal.chip.geometry import ROWS

from . import cells, readout
from .bench import Bench
from .drivers import SIGN_NAMES, probes_of
from .levels import measure_levels
from .pulses import measure_pulses, runs_of, width
from .routines import lacking, run_routines
from .settings import level, on_dac, targets_of
from .time_constants import living, measure_leak, measure_refractory

_CELL_VOLTS = 0.8
_SAMPLED_NEURONS = 32
_NEURONS_A_DRIVER = 16
# Long pulses take long, so only every so-manyth driver shows one.
_STRIDE_FOR_LONG_PULSES = 8


@dataclass(frozen=True)
class Check:
    """Each circuit's error: in per cent of its target, or in the chip's mV."""

    routine: str
    quantity: str
    unit: str
    # For the mean error and for its spread.
    limit: float
    # With nominal codes, by the fits; and with the calibration's, measured. NaN is no response.
    before: Floats
    after: Floats

    @property
    def silent(self) -> int:
        return int(np.isnan(self.after).sum())

    def figures(self, errors: Floats) -> tuple[float, float]:
        """Bias and spread. In per cent, the spread is the standard deviation over the mean."""
        errors = errors[np.isfinite(errors)]
        if not len(errors):
            return 0.0, 0.0
        scale = 1 + errors.mean() / 100 if self.unit == "%" else 1
        return float(errors.mean()), float(errors.std() / scale)

    @property
    def holds(self) -> bool:
        return not self.silent and bool(np.abs(self.figures(self.after)).max() < self.limit)


def run_checks(bench: Bench, calibration: Calibration, names: list[str]) -> list[Check]:
    """What a check needs and the calibration lacks, as one of the lab's does, is measured first."""
    names, known = [name for name in names if getattr(calibration, name)], calibration
    for _, known in run_routines(bench, calibration, lacking(names, calibration)):  # noqa: B007
        pass
    bench.begin("checks")
    return [check for name in names for check in _CHECKS[name](bench, known) if len(check.after)]


def _cells(bench: Bench, known: Calibration) -> Iterator[Check]:
    assert known.cells
    used = cells.used_cells(bench)
    slope, offset = known.cells.slope.ravel()[used], known.cells.offset.ravel()[used]
    codes = dac.nearest_code((_CELL_VOLTS - offset) / slope)
    before = offset + slope * _CELL_VOLTS - _CELL_VOLTS
    after = cells.read(bench, used, codes) - _CELL_VOLTS
    yield Check("cells", f"voltage cells at {_CELL_VOLTS} V", "mV", 5, 1e3 * before, 1e3 * after)


def _sample(bench: Bench, known: Calibration) -> Ints:
    good = bench.neurons[known.neuron_verdicts[bench.neurons] == Verdict.GOOD]
    return np.random.default_rng(0).permutation(good)[:_SAMPLED_NEURONS]


def _readout(bench: Bench, known: Calibration) -> Iterator[Check]:
    assert known.readout
    neurons, revision = _sample(bench, known), bench.revision
    written, shown = readout.rests(bench, known, neurons, level(revision, 0.5))
    before = (shown - revision.pin_offset) / revision.pin_gain - written
    after = np.polyval(known.readout.neurons[neurons].T, shown) - written
    yield Check("readout", "resting potential as read", "mV", 10, 1e3 * before, 1e3 * after)


def _levels(bench: Bench, known: Calibration) -> Iterator[Check]:
    assert known.levels
    neurons = _sample(bench, known)
    measured = 1e3 * measure_levels(bench, known, neurons)[0]
    for name, found in zip(("threshold", "reset"), measured, strict=True):
        stored = 1e3 * getattr(known.levels, name)[neurons]
        yield Check("levels", f"{name} as predicted", "mV", 10, found, found - stored)


def _leak(bench: Bench, known: Calibration) -> Iterator[Check]:
    assert known.leak
    targets = targets_of(bench.revision)
    for ms in targets.tau_m:
        time = np.array(ms * targets.ns_per_ms)
        neurons, currents = _settings(bench, known, known.leak, time)
        before = known.leak.curves[neurons].time_at(on_dac(bench.revision.leak_current(time)))
        after = measure_leak(bench, known, neurons, currents, np.full(len(neurons), time))
        quantity = f"membrane time constant at {ms:g} ms"
        yield Check("leak", quantity, "%", 5, _per_cent(before / time), _per_cent(after / time))


def _refractory(bench: Bench, known: Calibration) -> Iterator[Check]:
    assert known.refractory
    targets = targets_of(bench.revision)
    time = np.array(targets.tau_refrac * targets.ns_per_ms)
    neurons, currents = _settings(bench, known, known.refractory, time)
    nominal = on_dac(bench.revision.refractory_current(time))
    before = known.refractory.curves[neurons].time_at(nominal)
    after = measure_refractory(bench, known, neurons, currents[None])[0]
    quantity = f"refractory time at {targets.tau_refrac:g} ms"
    yield Check("refractory", quantity, "%", 15, _per_cent(before / time), _per_cent(after / time))


def _settings(
    bench: Bench, known: Calibration, fits: TimeFits, time: Floats
) -> tuple[Ints, Floats]:
    """The good neurons whose current for this time lies in their measured range, and that one."""
    neurons = living(bench, known)
    currents = fits.curves[neurons].current_for(time)
    used = (fits.lowest[neurons] <= 1.1 * currents) & (currents <= 1.1 * fits.highest[neurons])
    used &= known.neuron_verdicts[neurons] == Verdict.GOOD
    return neurons[used], on_dac(currents[used])


def _drivers(bench: Bench, known: Calibration) -> Iterator[Check]:
    assert known.drivers
    revision, fits, targets = bench.revision, known.drivers, targets_of(bench.revision)
    for sign in range(SIGNS):
        good = bench.drivers[fits.verdict[sign, bench.drivers] == Verdict.GOOD]
        for ms, stride in zip(targets.tau_syn, (1, _STRIDE_FOR_LONG_PULSES), strict=True):
            drivers, time = good[::stride], np.array(ms * targets.ns_per_ms)
            raw = fits.fall[sign, drivers].time_at(on_dac(revision.fall_current(time)))
            before = fits.height[sign, drivers] * width(revision, raw) / width(revision, time)
            quantity = f"{SIGN_NAMES[sign]} PSP area at {ms:g} ms"
            after = np.full(len(drivers), np.nan)
            for block in bench.progress(revision.blocks, quantity):
                own = drivers // ROWS == block
                after[own] = _areas(bench, known, sign, drivers[own], block, time)
            yield Check("drivers", quantity, "%", 10, _per_cent(before), _per_cent(after))


def _areas(
    bench: Bench, known: Calibration, sign: int, drivers: Ints, block: int, time: Floats
) -> Floats:
    """Over what the calibration expects, averaged over a few neurons."""
    assert known.drivers
    fits, revision = known.drivers, bench.revision
    curves, height = fits.fall[sign, drivers], fits.height[sign, drivers]
    drvifall = on_dac(curves.current_for(time))
    fall = curves.time_at(drvifall)
    neurons = np.random.default_rng(sign).permutation(probes_of(bench, known, block))
    total, seen = np.zeros(len(drivers)), np.zeros(len(drivers))
    for neuron in neurons[:_NEURONS_A_DRIVER]:
        for batch in runs_of(revision, fall):
            gain = fits.input_gain[sign, neuron]
            settings = drivers[batch], drvifall[batch], fall[batch], height[batch] * gain
            area = measure_pulses(bench, known, neuron, sign, *settings).area
            total[batch] += np.nan_to_num(area) / gain
            seen[batch] += np.isfinite(area)
    return total / np.where(seen, seen, np.nan) / (height * width(revision, fall))


def _per_cent(ratio: Floats) -> Floats:
    return 100 * (ratio - 1)


_CHECKS: dict[str, Callable[[Bench, Calibration], Iterator[Check]]] = {
    "cells": _cells,
    "readout": _readout,
    "levels": _levels,
    "leak": _leak,
    "refractory": _refractory,
    "drivers": _drivers,
}
