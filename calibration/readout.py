"""Read-out: what a pin shows for a resting potential that was written.

One neuron gives the bend of its pin; two points then give each neuron's own gain and offset.
"""

from dataclasses import replace

import numpy as np

from pyhal.arrays import Floats, Ints
from pyhal.chip.calibration import Calibration, ReadoutFits
from pyhal.chip.geometry import NEURONS, PINS, output_pin
from pyhal.errors import BoardError

from .bench import Bench
from .fitting import rounded
from .settings import level, precise_code, resting

_DURATION_NS = 10_000
_LEAK_UA = 1.2
_BEND_LEVELS = np.linspace(0, 1.5, 8)
# A pin that keeps this close to a line is stored as one, which also extrapolates better.
_STRAIGHT_VOLTS = 0.001
# A neuron is not seen if its gain is off the nominal one by this factor.
_MOST_GAIN_ERROR = 2.0


def calibrate_readout(bench: Bench, known: Calibration) -> Calibration:
    revision, neurons = bench.revision, bench.neurons
    points = [rests(bench, known, neurons, level(revision, part)) for part in (0, 1)]
    written, shown = np.stack(points, axis=2)
    gain = np.diff(shown)[:, 0] / np.diff(written)[:, 0] / revision.pin_gain
    seen = (gain > 1 / _MOST_GAIN_ERROR) & (gain < _MOST_GAIN_ERROR)
    if not seen.any():
        raise BoardError(
            "no membrane follows its resting potential. Check the board's ADC with pyhal doctor"
        )

    nominal = [0, 0, 1 / revision.pin_gain, -revision.pin_offset / revision.pin_gain]
    pins, cubics = np.tile(nominal, (PINS, 1)), np.tile(nominal, (NEURONS, 1))
    for pin in np.unique(output_pin(neurons[seen])):
        own = np.flatnonzero(seen & (output_pin(neurons) == pin))
        offsets = shown[own, 0]
        bend = _bend(bench, known, neurons[own[np.argsort(offsets)[len(own) // 2]]])
        pins[pin] = _through(bend, shown[own].mean(axis=0), written[own].mean(axis=0))
        cubics[output_pin(np.arange(NEURONS)) == pin] = pins[pin]
        cubics[neurons[own]] = [_through(bend, shown[each], written[each]) for each in own]
    return replace(known, readout=ReadoutFits(rounded(pins, 5), rounded(cubics, 5)))


def rests(bench: Bench, known: Calibration, neurons: Ints, volts: float) -> Floats:
    """[what the cell gives and what the pin shows, neuron]"""
    shown = []
    for neuron in bench.progress(list(neurons), f"read-out at {volts:.2f} V"):
        setting = resting(bench.revision, known, volts)
        setting.config.ileak[neuron] = precise_code(_LEAK_UA, inverted=True)
        shown.append(bench.trace(setting.config, neuron, _DURATION_NS).pin_volts.mean())
    return np.array([resting(bench.revision, known, volts).rest[neurons], shown])


def membrane(known: Calibration, neuron: int, pin_volts: Floats) -> Floats:
    assert known.readout
    return np.polyval(np.trim_zeros(known.readout.neurons[neuron], "f"), pin_volts)


def _bend(bench: Bench, known: Calibration, neuron: int) -> Floats:
    levels = [level(bench.revision, part) for part in _BEND_LEVELS]
    written, shown = np.hstack([rests(bench, known, np.array([neuron]), each) for each in levels])
    line = np.polyfit(shown, written, 1)
    if np.abs(np.polyval(line, shown) - written).max() < _STRAIGHT_VOLTS:
        return np.append([0.0, 0.0], line)
    return np.polyfit(shown, written, 3)


def _through(bend: Floats, shown: Floats, written: Floats) -> Floats:
    """The cubic, scaled and shifted to pass through two points."""
    scale, shift = np.polyfit(np.polyval(bend, shown), written, 1)
    return scale * bend + [0, 0, 0, shift]
