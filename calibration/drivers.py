"""Each driver's fall time over drvifall and its height, and each neuron's input gain, by sign.

A fall time comes from a pulse's shape, so one synapse is enough. A height comes from its area, to
which driver, neuron and synapse all add; each driver is therefore seen through many neurons.
"""

from dataclasses import replace

import numpy as np

from pyhal.arrays import Floats, Ints
from pyhal.chip.calibration import SIGNS, Calibration, DriverFits, LabCurrents, Verdict
from pyhal.chip.curves import Curves
from pyhal.chip.geometry import COLUMNS, DRIVERS, NEURONS, ROWS
from pyhal.chip.lab_rule import lab_currents_of

from .bench import Bench
from .fitting import fit_curves, reaches, rounded
from .pulses import measure_pulses, runs_of, width
from .settings import on_dac, targets_of
from .time_constants import living

SIGN_NAMES = ("excitatory", "inhibitory")

_FALL_UA = on_dac(np.geomspace(0.02, 2.5, 8))
# A pulse is measured again if it outlasts its turn, or none is seen.
_MOST_SURPRISE, _ATTEMPTS = 1.4, 3
# A driver that is not known yet gets a turn for this many times the nominal fall time.
_CAUTION = 3.0
_NEURONS_A_DRIVER = 48
_CANDIDATES, _DRIVERS_A_CANDIDATE = 7, 16
# A good driver's height is within this factor of the nominal one.
_MOST_HEIGHT_ERROR = 5.0
_LAB_LEVELS_PER_MICROSIEMENS = (1000.0, 250.0)


def calibrate_drivers(bench: Bench, known: Calibration) -> Calibration:
    revision, targets = bench.revision, targets_of(bench.revision)
    wanted = [each * targets.ns_per_ms for each in targets.tau_syn]
    nominal = revision.fall_charge / _FALL_UA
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
            averaged[sign, drivers] = np.isfinite(table).any(axis=1)

    curves, lowest, highest, sound = fit_curves(_FALL_UA, times.reshape(-1, len(nominal)), nominal)
    good = (sound & reaches(curves, lowest, highest, wanted)).reshape(SIGNS, DRIVERS) & averaged
    good &= np.abs(np.log(height)) < np.log(_MOST_HEIGHT_ERROR)
    alive = np.isfinite(times).any(axis=2) | averaged | unseen
    fits = DriverFits(
        Curves(_FALL_UA, curves.times.reshape(times.shape)),
        lowest.reshape(SIGNS, DRIVERS),
        highest.reshape(SIGNS, DRIVERS),
        rounded(height),
        rounded(input_gain),
        np.select([good, alive], [Verdict.GOOD, Verdict.MISSED], Verdict.DEAD),
    )
    drviout, drvifall = rounded(lab_currents_of(fits.height, fits.fall))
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
    settings = drivers, ones, _CAUTION * bench.revision.fall_charge * ones, ones
    sizes = np.array(
        [
            np.nansum(measure_pulses(bench, known, neuron, sign, *settings).area)
            for neuron in probes[:_CANDIDATES]
        ]
    )
    deaf = min(np.count_nonzero(sizes == 0), len(sizes) - 1)
    return int(probes[np.argsort(sizes)[(deaf + len(sizes)) // 2]])


def _falls(
    bench: Bench, known: Calibration, sign: int, drivers: Ints, probe: int
) -> tuple[Floats, Floats]:
    """[driver, knot], and a rough height. Each knot tells what to expect at the next."""
    revision = bench.revision
    times = np.full((len(drivers), len(_FALL_UA)), np.nan)
    slowness, height = np.full(len(drivers), _CAUTION), np.ones(len(drivers))
    for knot in bench.progress(range(len(_FALL_UA))[::-1], f"{SIGN_NAMES[sign]} fall times"):
        nominal = revision.fall_charge / _FALL_UA[knot]
        waiting = np.arange(len(drivers))
        for _ in range(_ATTEMPTS):
            expected, again = slowness * nominal, np.zeros(len(drivers), bool)
            for batch in (waiting[each] for each in runs_of(revision, expected[waiting])):
                drvifall = np.full(len(batch), _FALL_UA[knot])
                settings = drivers[batch], drvifall, expected[batch], height[batch]
                pulses = measure_pulses(bench, known, probe, sign, *settings)
                seen = np.isfinite(pulses.fall)
                times[batch[seen], knot] = pulses.fall[seen]
                slowness[batch[seen]] = (pulses.fall[seen] / nominal).clip(0.02, 20)
                height[batch[seen]] = (pulses.area / width(revision, pulses.fall))[seen]
                late = pulses.fall > _MOST_SURPRISE * expected[batch]
                # Its tail also spoils the next driver's turn.
                again[batch] = ~seen | late | np.append(False, late[:-1])
            waiting = np.flatnonzero(again)
    return times, height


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
