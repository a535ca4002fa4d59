"""Fits the circuit constants to the measurements of chip 666 and to the lab's table of drivers.

It prints the fitted constants beside those in the source, and changes no file. It takes about four
minutes. ``docs/silicon.md`` explains the steps.
"""

import argparse

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.optimize import least_squares
from scipy.stats import norm

from pyhal.arrays import Floats
from pyhal.chip import plasticity
from pyhal.chip.geometry import COLUMNS
from pyhal.chip.lab_rule import BASE_DRVIOUT, FALL_TIMES, RULE, Rule
from pyhal.emulator import twins

from . import measured
from . import model as emulated
from .model import Model

# The ring and the network only choose among these: the spread of the excitable neurons, the longest
# fall time of revision 4 in ns, and the excess of real inhibition.
EXCITABLE_GAINS = (0.3, 0.4, 0.5)
LONGEST_FALLS = (700.0, 800.0, 900.0)
INHIBITORY_EXCESSES = (1.0, 1.5, 1.75, 2.0)

# What is expected before the fit, and how far its logarithm may move for one unit of misfit.
PRIORS = {
    "excitatory_gain": (8e-5, 1.0),
    "fall_charge": (280.0, 0.5),
    "rise_charge": (45.0, 0.2),
    "row_height": (0.25, 0.7),
    "leak_power_above": (0.4, 0.3),
    # Nothing tells the gain of the one synapse that was measured.
    "measured_synapse": (1.0, 0.25),
}
# The errors that count as one unit of misfit.
_TRACE_MV, _HEIGHT, _TRAIN, _OF_RATE_TOLERANCE, _DEVIATE = 0.15, 0.05, 0.1, 0.5, 0.25

_RATE_POINTS = [0, 2, 4, 7, 11, 14, 18, 24, 31]
_FALLS = np.array(FALL_TIMES)
_FALL_DEVIATES = norm.ppf((np.arange(15) + 0.5) / 15)
_DRAWS, _MARGIN = 12, 0.9
# The block's part of the spread of heights, over the row's. The tables give 0.6 to 1.2 for revision
# 5; the three chips of revision 4 are more alike.
_BLOCK_SHARE = {"5": 0.5, "4": 0.2}
# With more, a tenth of the inhibitory drivers would be beyond what drviout can make up for.
_LARGEST_INHIBITORY_SPREAD = 0.8


def rule_of(model: Model, chips: int, every: int) -> Rule:
    """Measured at ``every`` so many of the fall times, and inhibition against a median driver."""
    drivers, falls = model.nominal_drivers(chips), _FALLS[every - 1 :: every]
    near = RULE.drviout(np.array([falls, falls]), model.revision)

    def tops(sign: int, partner: tuple[float, float] | None) -> tuple[float, ...]:
        needed = [drivers.needed(f, partner, x) for f, x in zip(falls, near[sign], strict=True)]
        spline = CubicSpline(np.log(falls), np.log(needed), bc_type="natural")
        gain = model.revision.level_gain(np.array(bool(sign)))
        return tuple(float(f"{x:.3g}") for x in 1000 * gain * np.exp(spline(np.log(_FALLS))))

    fall = float(
        model.revision.fall_time(measured.DRIVER_CURRENTS["4"]["excitatory", "drvifall"][2])
    )
    return Rule(tops(0, None), tops(1, (drivers.needed(fall), fall)))


def _too_weak(revision: str, sign: str) -> list[tuple[float, float, float]]:
    """From the table: the share of drivers that are too weak at a drviout and a drvifall."""
    fall, out = (measured.DRIVER_CURRENTS[revision][sign, x] for x in ("drvifall", "drviout"))
    low, high = measured.LIMITS
    shares = {low: fall[5] / 100, high: 1 - fall[6] / 100}
    shares |= {
        x: p / 100 for x, p in zip(fall[:5], measured.PERCENTS, strict=True) if low < x < high
    }
    points = [(BASE_DRVIOUT, current, share) for current, share in shares.items() if share < 0.99]
    if sign == "excitatory":
        inside = (out[3], fall[0], 0.2) if out[4] > high else (out[4], fall[0], 0.05)
        points += [inside, (high, fall[0], out[6] / 100)]
    return points


def table_misfits(model: Model, rule: Rule, sign: str) -> Floats:
    """How many drivers are too weak at a pair of currents, as a normal deviate, less the lab's."""
    spreads, revision, inhibitory = model.spreads, model.revision, int(sign == "inhibitory")
    row = spreads.row_height * (spreads.inhibitory_power if inhibitory else 1)
    block = _BLOCK_SHARE[revision.name] * spreads.row_height
    spread = np.linalg.norm([row, block, spreads.sign_height, twins.RULE_ERROR[inhibitory]])
    misfits = []
    for drviout, drvifall, share in _too_weak(revision.name, sign):
        falls = np.exp(spreads.fall * _FALL_DEVIATES) * revision.fall_time(drvifall)
        height = rule.drviout(np.array([falls, falls]), revision)[inhibitory] / drviout
        weak = norm.cdf(np.log(height) / spread).mean()
        misfits.append(norm.ppf(weak.clip(1e-9, 1 - 1e-9)) - norm.ppf(share))
    return np.array(misfits) / _DEVIATE


def psp_misfits(twin: emulated.EmulatedChip) -> Floats:
    real, epsp = measured.table("epsp"), emulated.epsp(twin)
    real = real[real["t_ms"] < 60]
    errors = np.interp(real["t_ms"] * emulated.CYCLES_PER_MS, np.arange(len(epsp)), epsp)
    errors -= real["v_avg_mV"] - measured.EPSP_REST_MV
    peaks = emulated.train_peaks(twin) / measured.table("stp_peaks")["height_over_rest_mV"]
    return np.concatenate(
        [
            errors / _TRACE_MV / np.sqrt(len(errors)),
            [(epsp.max() / measured.EPSP_MV - 1) / _HEIGHT],
            (peaks - 1) / _TRAIN / np.sqrt(len(peaks)),
        ]
    )


def rate_misfits(twin: emulated.EmulatedChip, size: int, wirings: int) -> Floats:
    """In units of the tolerance."""
    real = measured.table("rate_over_gleak")[_RATE_POINTS]
    errors = emulated.rates(twin, real["g_leak_nS"], size, wirings) - real["rate_Hz"]
    return errors / measured.rate_tolerance(real["rate_Hz"])


def fit_pulses(model: Model, rule: Rule, longest_fall: float) -> tuple[Model, float]:
    """To the EPSP, the train, the rate curve and the table, by Gauss-Newton; and the misfit.

    Its differences are wide enough to step over the grain of spike counts.
    """
    expected, freedom = np.array(list(PRIORS.values())).T
    logs, step = np.log(expected), 0.08

    def at(logs: Floats) -> Model:
        constants = dict(zip(list(PRIORS)[:-1], np.exp(logs), strict=False))
        bare = model.but(**constants, fall_leak=0.0)
        leak = bare["fall_charge"] * (1 / longest_fall - 1 / bare.revision.fall_time(0))
        return bare.but(fall_leak=leak)

    def misfits(logs: Floats) -> Floats:
        twin = at(logs).twin(rule, 0)
        return np.concatenate(
            [
                psp_misfits(emulated.with_gain(twin, np.exp(logs[-1]))),
                rate_misfits(twin, COLUMNS, 1) / _OF_RATE_TOLERANCE,
                table_misfits(at(logs), rule, "excitatory"),
                (logs - np.log(expected)) / freedom,
            ]
        )

    for _ in range(2):
        here = misfits(logs)
        slopes = (
            np.array([misfits(logs + step * unit) for unit in np.eye(len(logs))]) - here
        ) / step
        logs = logs + np.linalg.lstsq(slopes.T, -here)[0].clip(-0.5, 0.5)
    return at(logs), float(np.square(misfits(logs)).sum())


def fit_table(model: Model, rule: Rule, sign: str, **limits: tuple[float, float]) -> Model:
    def misfits(logs: Floats) -> Floats:
        return table_misfits(model.but(**dict(zip(limits, np.exp(logs), strict=True))), rule, sign)

    bounds = np.log(list(limits.values())).T
    best = np.exp(least_squares(misfits, bounds.mean(axis=0), bounds=bounds).x)
    return model.but(**dict(zip(limits, best, strict=True)))


def fit_inhibition(model: Model, rule: Rule) -> Model:
    powers = 1.0, _LARGEST_INHIBITORY_SPREAD / model["row_height"]
    return fit_table(
        model, rule, "inhibitory", inhibitory_gain=(1e-5, 1e-3), inhibitory_power=powers
    )


def networks_hold(twin: emulated.EmulatedChip) -> tuple[bool, bool]:
    """Whether the ring and the inhibitory network come well within their tolerances."""
    lap, rates = emulated.ring(twin).lap_ms, emulated.network_rates(twin, 0)
    return (
        lap is not None and abs(lap / measured.LAP_MS - 1) < 0.2 * _MARGIN,
        abs(rates.mean() / measured.NETWORK_MEAN_HZ - 1) < 0.25 * _MARGIN
        and abs(rates.std() / measured.NETWORK_SPREAD_HZ - 1) < 0.4 * _MARGIN,
    )


def fit_revision_4() -> Model:
    """The best fit among the candidates whose networks both hold in a third of the draws."""
    candidates = []
    print(f"excitable gain, longest fall: misfit; of {_DRAWS} draws, those in which the ring and")
    print(f"the network hold, at an excess of inhibition of {INHIBITORY_EXCESSES}")
    for excitable in EXCITABLE_GAINS:
        start = Model.in_source("4").but(excitable_gain=excitable)
        rule = rule_of(start, chips=3, every=2)
        for longest in LONGEST_FALLS:
            model, misfit = fit_pulses(start, rule, longest)
            print(f"  {excitable}, {longest:3.0f}: {misfit:5.1f};", end="")
            for excess in INHIBITORY_EXCESSES:
                model = fit_inhibition(model, rule).but(inhibitory_excess=excess)
                held = np.sum([networks_hold(model.twin(rule, k)) for k in range(_DRAWS)], axis=0)
                print(f" {held[0]:4} {held[1]:2}", end="", flush=True)
                candidates.append((-min(held.min(), _DRAWS / 3), misfit, excess, model))
            print()
    return min(candidates, key=lambda each: each[:3])[3]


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


def best_draw(model: Model, rule: Rule, draws: int) -> int:
    """Of what a calibration leaves open, the draw that chip 666's measurements make most likely."""
    errors = {}
    for draw in range(draws):
        gains = twins.draws_of(measured.calibration(), draw).normal("input", 2, 2 * COLUMNS)[0]
        # To save time: the measured neuron was a weak one, and the rate curve's were excitable.
        if gains[emulated.NEURON] > 0 or np.maximum(gains[COLUMNS:][:32], 0).mean() < 0.45:
            continue
        twin = model.twin(rule, draw)
        if abs(emulated.epsp(twin).max() / measured.EPSP_MV - 1) > 0.12:
            continue
        if all(networks_hold(twin)) and np.abs(rate_misfits(twin, 32, 2)).max() < 1.5:
            errors[draw] = np.abs(rate_misfits(twin, 32, 8)).max()
    if not errors:
        raise SystemExit("no draw fits")
    print(
        f"{len(errors)} of {draws} draws come close; the best has {min(errors.values()):.2f} "
        "of the rate curve's tolerance"
    )
    return min(errors, key=errors.__getitem__)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=6000, help="to choose the twins' draw from")
    parser.add_argument("--draw-only", action="store_true", help="with the source's constants")
    arguments = parser.parse_args()
    four, five, rule = Model.in_source("4"), Model.in_source("5"), RULE
    if not arguments.draw_only:
        four = fit_revision_4()
        rule = rule_of(four, chips=6, every=1)
        four = fit_inhibition(four, rule)
        shared = (
            "excitatory_gain",
            "rise_charge",
            "excitable_gain",
            "leak_power_above",
            "inhibitory_excess",
        )
        five = five.but(**{name: four[name] for name in shared})
        five = fit_inhibition(fit_table(five, rule, "excitatory", row_height=(0.1, 1.0)), rule)
        own = ("row_height", "inhibitory_gain", "inhibitory_power")
        print(f"{'':32} {'fitted':>9} {'in source':>9}")
        for model, names in ((four, (*shared, "fall_charge", "fall_leak", *own)), (five, own)):
            old = Model.in_source(model.revision.name)
            model = model.but(block_height=_BLOCK_SHARE[old.revision.name] * model["row_height"])
            for name in (*names, "block_height"):
                print(
                    f"revision {old.revision.name}, {name:20} {model[name]:9.3g} {old[name]:9.3g}"
                )
        vstdf, vdtc = np.array(0.8), np.array(1.9)
        in_source = (
            -plasticity.pulse_law(True, vstdf, vstdf)[1],
            plasticity.recovery_time(vstdf, vdtc) / 100,
        )
        for name, *values in zip(
            ("depth", "recovery"), depression_constants(), in_source, strict=True
        ):
            print(f"depression, {name:20} {values[0]:9.3g} {values[1]:9.3g}")
        print(f"fitted:    {rule}\nin source: {RULE}")
    if arguments.draws:
        print(f"The twins' draw: {best_draw(four, rule, arguments.draws)}; in source {twins.DRAW}")


if __name__ == "__main__":
    main()
