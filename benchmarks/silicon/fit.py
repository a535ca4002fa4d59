"""Fits the circuit constants to the EPSP, the depression train, the rate curve and the lab's tables.

It never runs the synfire ring or the inhibitory network. It starts from the constants in the source,
prints the fitted ones beside them, and changes no file. It takes about two minutes.
"""

import argparse
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.optimize import brentq, least_squares
from scipy.stats import norm

from pyhal.arrays import Floats
from pyhal.bio_translation.lab import map_as_the_lab
from pyhal.chip import plasticity
from pyhal.chip.board import Probes
from pyhal.chip.config import ChipConfig
from pyhal.chip.curves import Curves
from pyhal.chip.events import Events
from pyhal.chip.geometry import COLUMNS, DRIVERS, output_pin
from pyhal.chip.lab_rule import BASE_DRVIOUT, FALL_TIMES, RULE, Rule, bisected
from pyhal.chip.revision import REVISION_4
from pyhal.chip.timing import BINS_PER_CYCLE, DELAY_BINS
from pyhal.emulator._core import Core
from pyhal.emulator.chips import EmulatedChip, Original, instruction_set
from pyhal.emulator.mismatch import Draws, Mismatch, drawn
from pyhal.emulator.spreads import SPREADS
from pyhal.emulator.state import HeldState
from pyhal.emulator.twins import EvenDraws, draws_of, inferred, twin_of

from . import experiments, measured
from .driver_routine import NominalDrivers, poisson, spike_counts

# What is expected before the fit, and how far its logarithm may move for one unit of misfit. The
# spreads are held tightly, since the data would trade one for another.
PRIORS = {
    "excitatory_gain": (6e-5, 1.0),
    "fall_charge": (110.0, 0.02),
    "rise_charge": (50.0, 0.5),
    "row_height": (0.45, 0.7),
    "input_gain": (0.45, 0.07),
    "leak_power_above": (0.5, 1.0),
}
# The errors that count as one unit of misfit.
_TRACE_MV, _HEIGHT, _TRAIN, _OF_RATE_TOLERANCE, _DEVIATE = 0.15, 0.05, 0.1, 0.3, 0.25

_NEURON, _DRIVER = 234, 469
_VOLTS_PER_MV = 0.024
_CYCLES_PER_MS = 10
_RATE_POINTS = [0, 2, 4, 7, 11, 16, 22, 29]
_SECONDS = 5.0
_FALLS = np.array(FALL_TIMES)
_SAMPLED_DRIVERS, _PARTNERS, _INHIBITED_BLOCKS = 8000, 16, 3
# The block's part of the spread of heights, over the row's: the lab's tables give 0.6 to 1.2.
_BLOCK_SHARE = 0.5
# With more, a tenth of the inhibitory drivers would be beyond what drviout can make up for.
_LARGEST_POWER = 1.7


@cache
def _config(experiment: Callable[..., experiments.Setup], *arguments: float) -> ChipConfig:
    """What the lab wrote to its chip. That depends on no constant of ours."""
    setup, calibration = experiment(*arguments), measured.calibration()
    chip = replace(twin_of(calibration).identity("fit"), calibration=calibration)
    dither = np.full((DRIVERS, COLUMNS), 0.5, np.float32)
    return map_as_the_lab(setup.network, chip, dither, {}, setup.policy).config


def _membrane(chip: EmulatedChip, config: ChipConfig, inputs_ms: Floats, until_ms: int) -> Floats:
    """In mV above rest as the lab would read it, a sample a cycle."""
    circuits = chip.circuits(config)
    bins = np.rint(inputs_ms * _CYCLES_PER_MS * BINS_PER_CYCLE).astype(np.int64) + DELAY_BINS
    at_rest = HeldState.at_rest(circuits.e_leak)
    core = Core(circuits, Probes(np.array([_NEURON])), at_rest, 0, instruction_set())
    onsets = Events(np.full(len(bins), _DRIVER, np.int16), bins)
    volts = core.advance(onsets, until_ms * _CYCLES_PER_MS)[1][:, 0]
    hidden, readout = chip.hidden_values, measured.calibration().readout
    shown = hidden.readout_gain[_NEURON] * volts + hidden.readout_offset[_NEURON]
    read = np.polyval(readout.pins[output_pin(_NEURON)], shown)
    return (read - read[0]) / _VOLTS_PER_MV


class Model:
    def __init__(self, constants: dict[str, float]) -> None:
        self.constants = constants
        laws = {name: value for name, value in constants.items() if hasattr(REVISION_4, name)}
        spreads = {name: value for name, value in constants.items() if name not in laws}
        self.revision, self.spreads = replace(REVISION_4, **laws), replace(SPREADS["4"], **spreads)

    def chip(self, hidden: Mismatch) -> EmulatedChip:
        return EmulatedChip(revision=self.revision, noise=False, original=Original("", hidden))

    def nominal_drivers(self, chips: int) -> NominalDrivers:
        hidden = (
            drawn(EvenDraws(seed), self.revision, self.spreads) for seed in range(1, chips + 1)
        )
        return NominalDrivers([self.chip(each) for each in hidden], _SECONDS)

    def rule(self, chips: int, every: int = 1) -> Rule:
        """With the excitatory part measured anew, at ``every`` so many of the fall times."""
        drivers, some = self.nominal_drivers(chips), slice(every - 1, None, every)
        pairs = zip(_FALLS[some], RULE.excitatory[some], strict=True)
        needed = [drivers.needed(fall, near=near) for fall, near in pairs]
        spline = CubicSpline(np.log(_FALLS[some]), np.log(needed))
        return replace(RULE, excitatory=tuple(np.exp(spline(np.log(_FALLS)))))

    def twin(self, rule: Rule, draw: int) -> Mismatch:
        calibration = measured.calibration()
        draws = draws_of(calibration, draw)
        return inferred(calibration, draws, self.revision, self.spreads, rule)

    def misfits(self) -> Floats:
        """Nothing tells the gain of the one synapse that was measured, so it is the median one."""
        rule, priors = self.rule(chips=3, every=2), np.array(list(PRIORS.values()))
        hidden = self.twin(rule, 0)
        median = replace(
            hidden, input_gain=hidden.input_gain**0, synapse_gain=hidden.synapse_gain**0
        )
        return np.concatenate(
            [
                psp_misfits(self.chip(median)),
                rate_misfits(self.chip(hidden), COLUMNS) / _OF_RATE_TOLERANCE,
                self._table_misfits(rule) / _DEVIATE,
                np.log([self.constants[name] for name in PRIORS] / priors[:, 0]) / priors[:, 1],
            ]
        )

    def _table_misfits(self, rule: Rule) -> Floats:
        """How many drivers are too weak at a pair of currents, as a normal deviate, less the lab's.

        The three chips of revision 4 happen to be alike, so the blocks' spread is left out there.
        """
        falls = np.exp(self.spreads.fall * norm.ppf((np.arange(15) + 0.5) / 15))
        needed, misfits = Curves(_FALLS, np.array(rule.excitatory)), []
        within = np.hypot(self.spreads.row_height, self.spreads.sign_height)
        for name, between in (("5", _BLOCK_SHARE * self.spreads.row_height), ("4", 0.0)):
            for drviout, drvifall, share in _too_weak(name):
                height = needed.time_at(falls * self.revision.fall_time(drvifall)) / drviout
                weak = norm.cdf(np.log(height) / np.hypot(within, between)).mean()
                misfits.append(norm.ppf(weak) - norm.ppf(share))
        return np.array(misfits)


def _too_weak(revision: str) -> list[tuple[float, float, float]]:
    """From the table: the share of excitatory drivers that miss 5 Hz at a drviout and drvifall."""
    fall, out = (
        measured.DRIVER_CURRENTS[revision]["excitatory", x] for x in ("drvifall", "drviout")
    )
    (low, high), least = measured.LIMITS, fall[0]
    # Of drviout, the highest percentile that is not at the limit.
    inside = (out[3], least, 0.2) if out[4] > high else (out[4], least, 0.05)
    at_base = zip((low, *fall[2:5]), (fall[5] / 100, 0.5, 0.8, 0.95), strict=True)
    return [*((BASE_DRVIOUT, *each) for each in at_base), inside, (high, least, out[6] / 100)]


def psp_misfits(chip: EmulatedChip) -> Floats:
    real, train = measured.table("epsp"), measured.table("stp_peaks")
    real = real[real["t_ms"] < 60]
    epsp = _membrane(chip, _config(experiments.epsp), np.zeros(1), 70)
    errors = np.interp(real["t_ms"] * _CYCLES_PER_MS, np.arange(len(epsp)), epsp)
    errors -= real["v_avg_mV"] - measured.EPSP_REST_MV
    trace = _membrane(chip, _config(experiments.depression), experiments.TRAIN_INPUTS, 750)
    starts = (experiments.TRAIN_INPUTS * _CYCLES_PER_MS).astype(int)
    peaks = np.maximum.reduceat(trace, starts) / train["height_over_rest_mV"]
    return np.concatenate(
        [
            errors / _TRACE_MV / np.sqrt(len(errors)),
            [(epsp.max() / measured.EPSP_MV - 1) / _HEIGHT],
            (peaks - 1) / _TRAIN / np.sqrt(len(peaks)),
        ]
    )


def rate_misfits(chip: EmulatedChip, size: int, wirings: int = 1) -> Floats:
    """In units of the tolerance."""
    real = measured.table("rate_over_gleak")[_RATE_POINTS]
    rates = np.zeros(len(real))
    for wiring in range(wirings):
        trains = {DRIVERS - 1 - k: poisson(10.0, _SECONDS, 64 * wiring + k) for k in range(64)}
        for point, g_leak in enumerate(real["g_leak_nS"]):
            circuits = chip.circuits(_config(experiments.rate_over_leak, g_leak, wiring, size))
            rates[point] += spike_counts(circuits, trains, _SECONDS).sum() / size / _SECONDS
    return (rates / wirings - real["rate_Hz"]) / measured.rate_tolerance(real["rate_Hz"])


def fitted(model: Model, rounds: int) -> Model:
    """Gauss-Newton, with differences wide enough to step over the grain of spike counts."""
    logs, step = np.log([model.constants[name] for name in PRIORS]), 0.08

    def at(logs: Floats) -> Model:
        return Model(dict(zip(PRIORS, np.exp(logs), strict=True)))

    for _ in range(rounds):
        misfits = at(logs).misfits()
        print(f"  misfit {np.square(misfits).sum():.1f}", flush=True)
        moved = [at(logs + step * unit).misfits() for unit in np.eye(len(logs))]
        change = np.linalg.lstsq((moved - misfits).T / step, -misfits)[0]
        logs = logs + change * min(1, 0.5 / np.abs(change).max())
    return Model({name: float(f"{value:.3g}") for name, value in at(logs).constants.items()})


@dataclass(frozen=True)
class Inhibition:
    """Only the lab's table tells of inhibition. Each try there has a random excitatory partner."""

    model: Model
    # On the very blocks that are inhibited: a partner a little too strong needs much more.
    rule: Rule

    @cached_property
    def _drivers(self) -> tuple[Floats, Floats, Floats, Floats]:
        """Fall factors, the rows' part of the heights, and excitatory currents and heights."""
        draws, spreads = Draws(1), self.model.spreads
        falls = draws.factors("fall", spreads.fall, _SAMPLED_DRIVERS)
        rows = draws.factors("row", spreads.row_height, len(falls))
        others = np.hypot(spreads.sign_height, _BLOCK_SHARE * spreads.row_height)
        heights = rows * draws.factors("sign", others, len(falls))
        needed = Curves(_FALLS, np.array(self.rule.excitatory))
        return falls, rows, self._currents(heights, falls, needed), heights

    def _currents(self, heights: Floats, falls: Floats, needed: Curves) -> Floats:
        fall_time = self.model.revision.fall_time
        return bisected(
            lambda out, fall: heights * out > needed.time_at(falls * fall_time(fall)), falls.shape
        )

    @cached_property
    def needed(self) -> Floats:
        """[partner, fall time]: drviout, for partners from the weakest to the strongest."""
        falls, _, (drviout, drvifall), heights = self._drivers
        tops, times = heights * drviout, falls * self.model.revision.fall_time(drvifall)
        order = np.argsort(tops)[len(tops) // _PARTNERS // 2 :: len(tops) // _PARTNERS]
        drivers, some = self.model.nominal_drivers(_INHIBITED_BLOCKS), slice(0, None, 2)
        pairs = list(zip(_FALLS[some], RULE.inhibitory[some], strict=True))
        needed = [
            [drivers.needed(f, (tops[k], times[k]), near) for f, near in pairs] for k in order
        ]
        return Curves(_FALLS[some], np.array(needed)[:, None]).time_at(_FALLS)

    def currents(self, gain: float, power: float) -> Floats:
        falls, rows, _, excitatory = self._drivers
        heights = excitatory * rows ** (power - 1)
        needed = Curves(_FALLS, self.needed[np.arange(len(falls)) % len(self.needed)])
        return self._currents(heights * gain / REVISION_4.inhibitory_gain, falls, needed)

    def fit(self) -> tuple[float, float]:
        """The gain that gives the median drvifall, and the power that best gives the rest."""
        tables = [each["inhibitory", "drvifall"] for each in measured.DRIVER_CURRENTS.values()]
        median = np.mean([table[2] for table in tables])

        def gain_at(power: float) -> float:
            def excess(gain: float) -> float:
                return float(np.mean(self.currents(gain, power)[1] > median) - 0.5)

            return float(f"{brentq(excess, 1e-5, 1e-2, rtol=1e-3):.3g}")

        def misfit(power: float) -> float:
            drvifall, total = self.currents(gain_at(power), power)[1], 0.0
            correlation = np.corrcoef(np.log(drvifall), np.log(self._drivers[2][1]))[0, 1]
            for table, real in zip(tables, measured.SIGN_CORRELATION.values(), strict=True):
                points = measured.LIMITS[0], table[1], measured.LIMITS[1]
                shares = table[5] / 100, 0.2, 1 - table[6] / 100
                errors = norm.ppf([np.mean(drvifall < x) for x in points]) - norm.ppf(shares)
                total += np.square(errors).sum() + (2 * (correlation - real)) ** 2
            return total

        power = float(min(np.linspace(1, _LARGEST_POWER, 8), key=misfit))
        return gain_at(power), power


def depression_constants() -> Floats:
    """Depth and recovery time in ms at the measured train's setting."""
    real, use = measured.table("stp_peaks"), plasticity.UTILISATION[-1]

    def misfits(constants: Floats) -> Floats:
        depth, recovery = constants
        charges = [0.0]
        for interval in np.diff(real["t_input_ms"]):
            charges.append((charges[-1] + use * (1 - charges[-1])) * np.exp(-interval / recovery))
        return 1 - depth * np.array(charges) - real["relative_to_first"]

    return least_squares(misfits, [1.0, 100.0]).x


def first_fitting_draw(model: Model, rule: Rule) -> int:
    """Of what a calibration leaves open, the first draw that the fitted measurements allow."""
    for draw in range(1000):
        chip = model.chip(model.twin(rule, draw))
        error = _membrane(chip, _config(experiments.epsp), np.zeros(1), 20).max() / measured.EPSP_MV
        if abs(error - 1) < 0.12 and np.abs(rate_misfits(chip, 32, 8)).max() < 0.85:
            return draw
    raise SystemExit("no draw fits")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=3, help="0 keeps the excitatory constants")
    spreads = SPREADS["4"]
    now = {name: getattr(REVISION_4, name, None) or getattr(spreads, name) for name in PRIORS}
    model = fitted(Model(now), parser.parse_args().rounds)
    rule = model.rule(chips=8)
    inhibition = Inhibition(model, model.rule(_INHIBITED_BLOCKS))
    gain, power = inhibition.fit()
    needed = inhibition.needed * REVISION_4.inhibitory_gain / gain
    rule = replace(rule, inhibitory=tuple(np.median(needed, axis=0)))
    depth, recovery = depression_constants()
    setting = np.array(0.8), np.array(1.9)

    print(f"{'':20} {'fitted':>9} {'in source':>9}")
    for name, new, old in (
        *((name, model.constants[name], now[name]) for name in PRIORS),
        ("block_height", _BLOCK_SHARE * model.spreads.row_height, spreads.block_height),
        ("inhibitory_gain", gain, REVISION_4.inhibitory_gain),
        ("inhibitory_power", power, spreads.inhibitory_power),
        ("depression: depth", depth, -plasticity.pulse_law(True, *setting)[1]),
        ("recovery, ms", recovery, plasticity.recovery_time(*setting) / 100),
    ):
        print(f"{name:20} {new:9.3g} {old:9.3g}")
    for name in ("excitatory", "inhibitory"):
        for label, each in (("fitted", rule), ("in source", RULE)):
            print(f"RULE.{name}, {label:9}", ", ".join(f"{x:.3g}" for x in getattr(each, name)))
    low, high = np.percentile(np.log(needed[:, 2]), [16, 84])
    print(f"The partner's part in an inhibitory result, as a spread: {(high - low) / 2:.2f}")
    model.spreads = replace(model.spreads, inhibitory_power=power)
    print(f"The twins' draw: {first_fitting_draw(model, rule)}")


if __name__ == "__main__":
    main()
