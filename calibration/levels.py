"""Threshold and reset: both ends of the curve along which a neuron charges between its spikes.

The read-out's fit makes a neuron's rest read as written, so both are relative to that rest.
"""

from dataclasses import replace

import numpy as np

from pyhal.arrays import Floats, Ints
from pyhal.chip.calibration import Calibration, LevelFits, Verdict
from pyhal.chip.geometry import NEURONS

from .bench import Bench, Trace, typical_interval
from .readout import membrane
from .settings import firing, level, precise_code

# The membrane is slow against the ADC and against the latency of a spike.
_TAU_NS = 1200.0
_DURATION_NS = 30_000
# Samples this close to a spike show the reset's edge.
_EDGE_NS = 30.0
# As parts of the membrane's range: the offsets that a good neuron has at most.
_MOST_THRESHOLD, _MOST_RESET = 0.25, 0.4


def calibrate_levels(bench: Bench, known: Calibration) -> Calibration:
    offsets, fires = np.full((2, NEURONS), np.nan), np.zeros(NEURONS, bool)
    offsets[:, bench.neurons], fires[bench.neurons] = measure_levels(bench, known, bench.neurons)
    span = level(bench.revision, 1) - level(bench.revision, 0)
    good = (np.abs(offsets) < span * np.array([[_MOST_THRESHOLD], [_MOST_RESET]])).all(axis=0)
    verdict = np.select([good, fires], [Verdict.GOOD, Verdict.MISSED], Verdict.DEAD)
    threshold, reset = np.nan_to_num(offsets).round(4)
    return replace(known, levels=LevelFits(threshold, reset, verdict))


def measure_levels(bench: Bench, known: Calibration, neurons: Ints) -> tuple[Floats, Ints]:
    """[threshold and reset, neuron] above what the cells give, or NaN; and whether each fires."""
    revision, offsets, fires = bench.revision, [], []
    ileak = precise_code(revision.leak_current(np.array(_TAU_NS)), inverted=True)
    for neuron in bench.progress(list(neurons), "threshold and reset"):
        ends, fired = np.full(2, np.nan), False
        # A neuron whose threshold is far too high or too low gets other chances.
        for threshold, patience in ((0.6, 1), (0.3, 4), (1.0, 4)):
            setting = firing(revision, known, threshold)
            setting.config.ileak[neuron] = ileak
            trace = bench.trace(setting.config, neuron, patience * _DURATION_NS)
            fired |= len(trace.spikes) > 3
            below_rest = setting.rest[neuron] - membrane(known, neuron, trace.pin_volts)
            ends = setting.rest[neuron] - _ends(trace, below_rest, revision.shortest_refractory)
            ends -= setting.threshold[neuron], setting.reset[neuron]
            if np.isfinite(ends).all():
                break
        offsets.append(ends)
        fires.append(fired)
    return np.reshape(offsets, (-1, 2)).T, np.array(fires)


def _ends(trace: Trace, below_rest: Floats, refractory: float) -> Floats:
    """How far below its rest the membrane is when it fires, and when it is released."""
    spikes, interval = trace.spikes, typical_interval(trace.spikes)
    if not interval > 4 * _EDGE_NS:
        return np.full(2, np.nan)
    last = (np.searchsorted(spikes, trace.times) - 1).clip(0, len(spikes) - 2)
    since, length = trace.times - spikes[last], np.diff(spikes)[last]
    used = (since > refractory + _EDGE_NS) & (since < length - _EDGE_NS) & (below_rest > 0)
    used &= np.abs(length - interval) < 0.2 * interval
    if used.sum() < 20:
        return np.full(2, np.nan)
    # A linear leak gives a line; the square term takes up a real amplifier's bend.
    curve = np.polyfit((since / length)[used], np.log(below_rest[used]), 2)
    ends = np.exp(np.polyval(curve, [1, refractory / interval]))
    return ends if ends[1] > 1.05 * ends[0] else np.full(2, np.nan)
