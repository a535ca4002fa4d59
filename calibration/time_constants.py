"""Membrane time constant and refractory time, from the spikes of neurons that fire by themselves.

An interval is the refractory time plus τ·ln((rest − reset) / (rest − threshold)). The three
voltages are known by now, so no membrane is needed and a run measures many neurons.
"""

from dataclasses import replace

import numpy as np

from pyhal.arrays import Floats, Ints
from pyhal.chip.calibration import Calibration, TimeFits, Verdict
from pyhal.chip.geometry import NEURONS

from .bench import Bench
from .fitting import fit_curves, reaches
from .settings import Setting, firing, on_dac, precise_code, targets_of

_LEAK_UA = on_dac(np.geomspace(0.04, 2.5, 13))
# A neuron that fires faster than this allows would fill the output link alone.
_SHORTEST_TAU_NS = 25.0
_ICB_UA = on_dac([0.02, 0.027, 0.037, 0.052, 0.072, 0.1, 0.135, 0.18, 0.24, 0.31, 0.4, 0.55])
# The membrane time constant at which the refractory time is measured.
_CHARGING_NS = 400.0


def calibrate_leak(bench: Bench, known: Calibration) -> Calibration:
    currents = _LEAK_UA[bench.revision.leak_time(_LEAK_UA) > _SHORTEST_TAU_NS]
    neurons, nominal = living(bench, known), bench.revision.leak_time(currents)
    times, ratio = np.full((NEURONS, len(currents)), np.nan), np.ones(len(neurons))
    for knot in bench.progress(range(len(currents))[::-1], "membrane time constant"):
        ileak = np.full(len(neurons), currents[knot])
        found = measure_leak(bench, known, neurons, ileak, ratio * nominal[knot])
        times[neurons, knot] = found
        ratio = np.where(np.isnan(found), ratio, found / nominal[knot])
    targets = targets_of(bench.revision)
    wanted = [each * targets.ns_per_ms for each in targets.tau_m]
    return replace(known, leak=_fits(currents, times, nominal, neurons, wanted))


def calibrate_refractory(bench: Bench, known: Calibration) -> Calibration:
    neurons, nominal = living(bench, known), bench.revision.refractory_time(_ICB_UA)
    times = np.full((NEURONS, len(_ICB_UA)), np.nan)
    currents = np.tile(_ICB_UA[:, None], len(neurons))
    times[neurons] = measure_refractory(bench, known, neurons, currents).T
    targets = targets_of(bench.revision)
    wanted = [targets.tau_refrac * targets.ns_per_ms]
    return replace(known, refractory=_fits(_ICB_UA, times, nominal, neurons, wanted))


def living(bench: Bench, known: Calibration) -> Ints:
    assert known.levels
    return bench.neurons[known.levels.verdict[bench.neurons] != Verdict.DEAD]


def measure_leak(
    bench: Bench, known: Calibration, neurons: Ints, currents: Floats, expected: Floats
) -> Floats:
    setting, shortest = firing(bench.revision, known), bench.revision.shortest_refractory
    setting.config.ileak[neurons] = precise_code(currents, inverted=True)
    folds = _folds(setting, known)[neurons]
    times = (
        bench.intervals(setting.config, neurons, expected * folds + shortest) - shortest
    ) / folds
    return np.where(times > 0, times, np.nan)


def measure_refractory(bench: Bench, known: Calibration, neurons: Ints, currents: Floats) -> Floats:
    """At ``currents`` [setting, neuron]: how much longer an interval is than at the most icb."""
    assert known.leak
    revision, setting = bench.revision, firing(bench.revision, known)
    config, curves = setting.config, known.leak.curves[neurons]
    ileak = on_dac(curves.current_for(_CHARGING_NS))
    config.ileak[neurons] = precise_code(ileak, inverted=True)
    expected = curves.time_at(ileak) * _folds(setting, known)[neurons]
    charging = bench.intervals(config, neurons, expected) - revision.shortest_refractory
    times = []
    for icb in bench.progress(list(currents), "refractory time"):
        config.icb[neurons] = precise_code(icb)
        times.append(bench.intervals(config, neurons, expected + revision.refractory_time(icb)))
    return np.maximum(np.array(times) - charging, revision.shortest_refractory)


def _folds(setting: Setting, known: Calibration) -> Floats:
    """The time constants that each neuron takes from its reset to its threshold."""
    assert known.levels
    start = setting.rest - setting.reset - known.levels.reset
    end = setting.rest - setting.threshold - known.levels.threshold
    return np.log(np.maximum(start / np.maximum(end, 0.01), 1.05))


def _fits(
    currents: Floats, times: Floats, nominal: Floats, neurons: Ints, wanted: list[float]
) -> TimeFits:
    curves, lowest, highest, sound = fit_curves(currents, times, nominal)
    good = sound & reaches(curves, lowest, highest, wanted)
    alive = np.isin(np.arange(NEURONS), neurons)
    verdict = np.select([good, alive], [Verdict.GOOD, Verdict.MISSED], Verdict.DEAD)
    return TimeFits(curves, lowest, highest, verdict)
