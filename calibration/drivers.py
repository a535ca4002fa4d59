"""Each driver's fall time over drvifall and its height, and each neuron's input gain, by sign.

A fall time comes from a pulse's shape, so one synapse is enough. A height comes from its area, to
which driver, neuron and synapse all add; each driver is therefore seen through many neurons.
"""

from dataclasses import replace

import numpy as np

from pyhal.arrays import Floats, Ints
from pyhal.chip import dac
from pyhal.chip.calibration import SIGNS, Calibration, DriverFits, LabCurrents, Verdict
from pyhal.chip.curves import Curves
from pyhal.chip.geometry import COLUMNS, DRIVERS, MAX_LEVEL, NEURONS, ROWS
from pyhal.chip.lab_rule import lab_currents_of

from .bench import Bench
from .fitting import fit_curves, reaches, rounded
from .pulses import measure_pulses, runs_of, width
from .settings import on_dac, targets_of
from .time_constants import living

SIGN_NAMES = ("excitatory", "inhibitory")

_FALL_UA = on_dac(np.geomspace(0.02, 2.5, 8))
_CLEAREST_NS = 800.0
# Factors on a fall time: over the expected one, and over the nominal one.
_MOST_SURPRISE, _MOST_FALL_ERROR = 1.4, 20.0
_ATTEMPTS = 5
# A driver that is not known yet gets a turn for this many times the nominal fall time.
_CAUTION = 3.0
_NEURONS_A_DRIVER = 48
_CANDIDATES, _DRIVERS_A_CANDIDATE = 7, 16
# On a typical neuron, a good driver gives weights from 1 to 10 nS. Here over 0.2 nF, in 1/ms.
_SMALLEST_WEIGHT, _LARGEST_WEIGHT = 0.005, 0.05
_LAB_LEVELS_PER_MICROSIEMENS = (1000.0, 250.0)


def calibrate_drivers(bench: Bench, known: Calibration) -> Calibration:
    revision, targets = bench.revision, targets_of(bench.revision)
    wanted = [each * targets.ns_per_ms for each in targets.tau_syn]
    nominal = revision.fall_time(_FALL_UA)
    times = np.full((SIGNS, DRIVERS, len(_FALL_UA)), np.nan)
    height, input_gain = np.ones((SIGNS, DRIVERS)), np.ones((SIGNS, NEURONS))
    averaged = np.zeros((SIGNS, DRIVERS), bool)
    # A block without a neuron to look through keeps the nominal laws.
    unseen = np.isin(np.arange(DRIVERS), bench.drivers)

    for block in revision.blocks:
        drivers, probes = (
            bench.drivers[bench.drivers // ROWS == block],
            probes_of(bench, known, block),
        )
        if not len(drivers) or not len(probes):
            continue
        unseen[drivers] = False
        neurons = living(bench, known)
        neurons = neurons[neurons // COLUMNS == block]
        for sign in range(SIGNS):
            probe = _typical(bench, known, sign, drivers, probes)
            times[sign, drivers], rough = _falls(bench, known, sign, drivers, probe)
            curves = fit_curves(_FALL_UA, times[sign, drivers], nominal)[0]
            table = _areas(bench, known, sign, drivers, neurons, curves, rough, wanted[0])
            height[sign, drivers], input_gain[sign, neurons] = _factors(table)
            # Noise now and then passes for a pulse.
            seen = np.isfinite(table).sum(axis=1)
            averaged[sign, drivers] = seen > np.median(seen) / 2

    curves, lowest, highest, sound = fit_curves(_FALL_UA, times.reshape(-1, len(nominal)), nominal)
    good = (sound & reaches(curves, lowest, highest, wanted)).reshape(SIGNS, DRIVERS) & averaged
    step = height * revision.level_gain(np.array([[False], [True]])) * dac.STEP * targets.ns_per_ms
    good &= step * dac.MIN_PRECISE_CODE <= _SMALLEST_WEIGHT
    good &= step * dac.MAX_CODE * MAX_LEVEL >= _LARGEST_WEIGHT
    alive = np.isfinite(times).any(axis=2) | averaged | unseen
    fits = DriverFits(
        Curves(_FALL_UA, curves.times.reshape(times.shape)),
        lowest.reshape(SIGNS, DRIVERS),
        highest.reshape(SIGNS, DRIVERS),
        rounded(height),
        rounded(input_gain),
        np.select([good, alive], [Verdict.GOOD, Verdict.MISSED], Verdict.DEAD),
    )
    drviout, drvifall = rounded(lab_currents_of(fits.height, fits.fall, revision))
    steps = np.array(_LAB_LEVELS_PER_MICROSIEMENS)
    lab_currents = LabCurrents(drviout, drvifall, steps, np.ones(NEURONS))
    return replace(known, drivers=fits, lab_currents=lab_currents)


def probes_of(bench: Bench, known: Calibration, block: int) -> Ints:
    """The block's neurons that are fit to measure drivers."""
    assert known.levels
    assert known.leak
    neurons = bench.neurons[bench.neurons // COLUMNS == block]
    verdicts = np.maximum(known.levels.verdict, known.leak.verdict)[neurons]
    return neurons[verdicts <= verdicts.min(initial=Verdict.MISSED)]


def _typical(bench: Bench, known: Calibration, sign: int, drivers: Ints, probes: Ints) -> int:
    """A neuron of middling input gain, on which pulses neither drown nor saturate."""
    drivers = drivers[:_DRIVERS_A_CANDIDATE]
    ones = np.ones(len(drivers))
    settings = drivers, ones, _CAUTION * bench.revision.fall_time(ones), ones
    sizes = np.array(
        [
            np.nansum(measure_pulses(bench, known, neuron, sign, *settings).area)
            for neuron in probes[:_CANDIDATES]
        ]
    )
    deaf = min(int(np.count_nonzero(sizes == 0)), len(sizes) - 1)
    return int(probes[np.argsort(sizes)[(deaf + len(sizes)) // 2]])


def _falls(
    bench: Bench, known: Calibration, sign: int, drivers: Ints, probe: int
) -> tuple[Floats, Floats]:
    """[driver, knot], and a rough height.

    It starts where pulses are clearest and goes outwards; each knot tells what to expect next.
    """
    nominal = bench.revision.fall_time(_FALL_UA)
    times = np.full((len(drivers), len(nominal)), np.nan)
    start = int(np.argmin(np.abs(np.log(nominal / _CLEAREST_NS))))
    slowness = {start: np.full(len(drivers), _CAUTION)}
    height: Floats = np.ones(len(drivers))
    order = [*range(start, -1, -1), *range(start + 1, len(nominal))]
    for knot in bench.progress(order, f"{SIGN_NAMES[sign]} fall times"):
        guess = slowness[knot + np.sign(start - knot)]
        times[:, knot], found = _settled(
            bench, known, probe, sign, drivers, _FALL_UA[knot], guess * nominal[knot], height
        )
        seen = np.isfinite(times[:, knot])
        slowness[knot] = np.where(seen, times[:, knot] / nominal[knot], guess)
        height = found if knot <= start else height
    return times, height


def _settled(
    bench: Bench,
    known: Calibration,
    probe: int,
    sign: int,
    drivers: Ints,
    drvifall: Floats,
    fall: Floats,
    height: Floats,
) -> tuple[Floats, Floats]:
    """Fall times and heights, from pulses that came out much as expected, if need be on a retry.

    Any other pulse was too small, too large or too long for its turn to be trusted.
    """
    revision, fall, height = bench.revision, fall.copy(), height.copy()
    nominal, settled = revision.fall_time(drvifall), np.zeros(len(drivers), bool)
    for _ in range(_ATTEMPTS):
        waiting = np.flatnonzero(~settled)
        for batch in (waiting[each] for each in runs_of(revision, fall[waiting])):
            settings = drivers[batch], np.full(len(batch), drvifall), fall[batch], height[batch]
            pulses = measure_pulses(bench, known, probe, sign, *settings)
            longer = pulses.fall / fall[batch]
            higher = pulses.area / width(revision, pulses.fall) / height[batch]
            # A long pulse also spoils the next driver's turn.
            spoilt = np.append(False, longer[:-1] > _MOST_SURPRISE)
            surprise = np.maximum(np.abs(np.log(longer)), np.abs(np.log(higher)) / 2)
            settled[batch] = (surprise < np.log(_MOST_SURPRISE)) & ~spoilt
            fall[batch] *= np.nan_to_num(longer, nan=1)
            # One that was not seen is driven harder next time.
            height[batch] *= np.nan_to_num(higher, nan=0.3)
        fall = fall.clip(nominal / _MOST_FALL_ERROR, nominal * _MOST_FALL_ERROR)
    return np.where(settled, fall, np.nan), height


def _areas(
    bench: Bench,
    known: Calibration,
    sign: int,
    drivers: Ints,
    neurons: Ints,
    curves: Curves,
    rough: Floats,
    fall: float,
) -> Floats:
    """[driver, neuron]: a pulse's area over the nominal one, for a part of all pairs."""
    drvifall = on_dac(curves.current_for(fall))
    expected = curves.time_at(drvifall)
    table = np.full((len(drivers), len(neurons)), np.nan)
    count = min(len(drivers), max(24, -(-_NEURONS_A_DRIVER * len(drivers) // len(neurons))))
    # Every driver gets about as many turns, each time in other company.
    random, uses = np.random.default_rng(0), np.zeros(len(drivers))
    for column in bench.progress(range(len(neurons)), f"{SIGN_NAMES[sign]} heights"):
        chosen = np.argsort(uses + 2 * random.random(len(drivers)))[:count]
        uses[chosen] += 1
        for batch in (chosen[each] for each in runs_of(bench.revision, expected[chosen])):
            settings = drivers[batch], drvifall[batch], expected[batch], rough[batch]
            pulses = measure_pulses(bench, known, int(neurons[column]), sign, *settings)
            table[batch, column] = pulses.area / width(bench.revision, expected[batch])
    return table


def _factors(table: Floats) -> tuple[Floats, Floats]:
    """Heights and input gains whose products fit the table. The gains' median is 1."""
    seen, values = np.isfinite(table), np.nan_to_num(table)
    height, gain = np.ones(table.shape[0]), np.ones(table.shape[1])
    if not seen.any():
        return height, gain
    rows, columns = seen.any(axis=1), seen.any(axis=0)
    for _ in range(20):
        gain[columns] = (values / height[:, None]).sum(axis=0)[columns] / seen.sum(axis=0)[columns]
        gain[columns] /= np.median(gain[columns])
        height[rows] = values.sum(axis=1)[rows] / (seen @ gain)[rows]
    return height, gain
