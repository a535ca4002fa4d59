"""The conductance pulses of many drivers, read from one membrane as they fire in turn.

With its time constant known, a membrane gives the integral of its conductance exactly:
∫g dt = −ln|E − V| + ∫(V − rest) / (τ·(E − V)) dt. So a driver need not wait for the membrane to
come to rest, only for the pulse before it, and a large PSP is as good as a small one.
"""

from dataclasses import dataclass

import numpy as np
from scipy.integrate import cumulative_trapezoid

from pyhal.arrays import Floats, Ints
from pyhal.chip import dac
from pyhal.chip.calibration import Calibration
from pyhal.chip.config import ROW_EXCITATORY, ROW_INHIBITORY
from pyhal.chip.events import Events
from pyhal.chip.geometry import COLUMNS, MAX_LEVEL
from pyhal.chip.revision import Revision
from pyhal.chip.timing import BIN_NS, DELAY_BINS

from .bench import Bench
from .fitting import fit_shapes
from .readout import membrane
from .settings import level, on_dac, precise_code, resting

# Both translation policies leave drvirise here.
_RISE_CODE = dac.code_below(1.0, inverted=True)
_MEMBRANE_NS = 400.0
# The part of the way to the reversal potential that a PSP should go, roughly.
_SWING = 0.3
# The membrane's rest is taken from this stretch before the first pulse.
_QUIET_NS = 20_000.0
_FALLS_A_TURN = 5
_POINTS = 40
# The lab's own runs are as long.
_LONGEST_RUN_NS = 2e6
# A pulse counts if it is this many times the residual of its fit.
_LEAST_CONTRAST = 8.0


@dataclass(frozen=True)
class Pulses:
    """For each driver. Both are NaN where no pulse was seen."""

    fall: Floats
    # Of one weight level at 1 µA of drviout, over the nominal top: an ideal pulse's width in ns.
    area: Floats


def rise_time(revision: Revision) -> float:
    return float(revision.rise_charge / dac.value_of(_RISE_CODE, inverted=True))


def width(revision: Revision, fall: Floats) -> Floats:
    return revision.pulse_width(np.array(rise_time(revision)), fall)


def runs_of(revision: Revision, expected: Floats) -> list[Ints]:
    """Splits drivers with these expected fall times into runs of bounded length."""
    run = np.cumsum(_turns(revision, expected)) // _LONGEST_RUN_NS
    return [np.flatnonzero(run == each) for each in np.unique(run)]


def measure_pulses(
    bench: Bench,
    known: Calibration,
    neuron: int,
    sign: int,
    drivers: Ints,
    drvifall: Floats,
    expected: Floats,
    height: Floats,
) -> Pulses:
    """One run. The ``expected`` fall times and heights set each driver's turn and drviout."""
    assert known.leak
    revision, leak = bench.revision, known.leak.curves[neuron]
    setting = resting(revision, known, level(revision, 1.0 if sign else 0.0))
    config, ileak = setting.config, on_dac(leak.current_for(_MEMBRANE_NS))
    tau, gain = float(leak.time_at(ileak)), revision.level_gain(np.array(bool(sign)))
    drviout = on_dac(_SWING * (1 / tau + 1 / expected) / (MAX_LEVEL * gain * height))
    config.ileak[neuron] = precise_code(ileak, inverted=True)
    config.row_config[drivers] = ROW_INHIBITORY if sign else ROW_EXCITATORY
    config.drviout[drivers], config.drvifall[drivers] = (
        precise_code(drviout),
        precise_code(drvifall),
    )
    config.drvirise[drivers] = _RISE_CODE
    config.weights[drivers, neuron % COLUMNS] = MAX_LEVEL

    turns = _turns(revision, expected)
    starts = _QUIET_NS + np.cumsum(turns) - turns
    events = Events(drivers.astype(np.int16), np.rint(starts / BIN_NS).astype(np.int64))
    trace = bench.trace(config, neuron, starts[-1] + turns[-1], events)

    volts = membrane(known, neuron, trace.pin_volts)
    rest = volts[trace.times < _QUIET_NS].mean()
    pull = np.maximum((setting.reversal[sign, neuron] - volts) * (-1) ** sign, 0.01)
    leaked = cumulative_trapezoid((volts - rest) / pull, trace.times, initial=0)
    integral = (-1) ** sign * leaked / tau - np.log(pull)

    # Dense at the start of a turn, where the pulse is.
    edges = turns[:, None] * np.linspace(0, 1, _POINTS + 1) ** 1.5
    summed = cumulative_trapezoid(integral, trace.times, initial=0)
    means = np.diff(np.interp(starts[:, None] + edges, trace.times, summed)) / np.diff(edges)
    fall, area = _fit(revision, (edges[:, 1:] + edges[:, :-1]) / 2, means, expected)
    return Pulses(fall, area / (MAX_LEVEL * gain * drviout))


def _peak_time(revision: Revision) -> float:
    return DELAY_BINS * BIN_NS + revision.ramp_depth * rise_time(revision)


def _turns(revision: Revision, expected: Floats) -> Floats:
    return 1.5 * _peak_time(revision) + _FALLS_A_TURN * expected


def _fit(
    revision: Revision, times: Floats, integrals: Floats, expected: Floats
) -> tuple[Floats, Floats]:
    """The time of the top is free, which takes up a driver's own delay and rise time."""
    rise, peak = rise_time(revision), _peak_time(revision)

    def shape(parameters: Floats) -> Floats:
        fall = expected[:, None] * np.exp(parameters[:, :1])
        late = times - peak * (1 + parameters[:, 1:])
        risen = rise * np.exp(np.minimum(late, 0) / rise)
        return (risen - fall * np.expm1(-np.maximum(late, 0) / fall)) / (rise + fall)

    parameters, area, residual = fit_shapes(shape, np.zeros((len(times), 2)), integrals)
    seen = np.where(area > _LEAST_CONTRAST * residual, 1, np.nan)
    return seen * expected * np.exp(parameters[:, 0]), seen * area
