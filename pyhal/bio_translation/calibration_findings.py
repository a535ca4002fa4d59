"""Findings for what a calibration knows of the circuits that a network uses."""

import numpy as np

from pyhal.arrays import Bools, Floats, Ints
from pyhal.bio_translation.calibrated import threshold_compensation
from pyhal.bio_translation.draft import Draft
from pyhal.bio_translation.rows import Rows
from pyhal.bio_translation.voltages import never_fires
from pyhal.bio_translation.wording import counted, finding, severity_by_share, span
from pyhal.chip import dac
from pyhal.chip.board import Identity
from pyhal.chip.calibration import Calibration, Verdict
from pyhal.chip.config import ChipConfig
from pyhal.chip.geometry import COLUMNS, DRIVERS
from pyhal.network import Part
from pyhal.report import Finding, Severity

# A current may lie this factor outside the measured range.
_MARGIN = 1.1
# Any large population has this share of outliers.
_ODD_SHARE = 0.02


def of_missing_calibration(chip: Identity, drivers: str) -> list[Finding]:
    """``drivers`` names the section from which the policy takes its drivers' currents."""
    if not chip.mismatched:
        return []
    sections = ("cells", "readout", "leak", drivers)
    missing = [name for name in sections if not getattr(chip.calibration, name, None)]
    if not missing:
        return []
    lacks = f"no calibration of its {', '.join(missing)}" if chip.calibration else "no calibration"
    return [
        finding(
            Severity.WARNING,
            "uncalibrated",
            (),
            f"the chip has {lacks}, so the nominal laws of revision {chip.revision.name} are used; "
            "time constants and weights can be off by a third or more.",
            "Run pyhal calibrate on the station.",
        )
    ]


def of_circuits(
    draft: Draft, neurons: Ints, rows: Rows, config: ChipConfig, calibration: Calibration
) -> list[Finding]:
    tables, findings = draft.tables, []
    missed = calibration.neuron_verdicts[neurons] != Verdict.GOOD
    findings += [
        _missed(part, len(members), "neuron") for part, members in tables.neurons.flagged(missed)
    ]
    for name, fits, current in (
        ("tau_m", calibration.leak, dac.value_of(config.ileak, inverted=True)),
        ("tau_refrac", calibration.refractory, dac.value_of(config.icb)),
    ):
        if fits:
            outside = _outside(current, fits.lowest, fits.highest)[neurons]
            findings += [
                _unmeasured(part, name, tables.parameters[name][members], "neuron")
                for part, members in tables.neurons.flagged(outside)
            ]
    if calibration.drivers:
        own = rows.inhibitory.astype(int), np.arange(DRIVERS)
        lowest, highest = calibration.drivers.lowest[own], calibration.drivers.highest[own]
        missed = _synapses_on(calibration.drivers.verdict[own] != Verdict.GOOD, draft, rows)
        findings += [
            _missed(part, len(members), "synapse")
            for part, members in tables.synapses.flagged(missed)
        ]
        outside = _synapses_on(
            _outside(dac.value_of(config.drvifall), lowest, highest), draft, rows
        )
        taus = np.append(tables.parameters["tau_syn_E"], tables.parameters["tau_syn_I"])
        findings += [
            _unmeasured(part, "tau_syn", taus[tables.input[members]], "synapse")
            for part, members in tables.synapses.flagged(outside)
        ]
    return findings


def of_thresholds(draft: Draft) -> list[Finding]:
    parameters, factors = draft.tables.parameters, threshold_compensation(draft)
    error = draft.codes.realised["v_thresh"] - parameters["v_thresh"]
    return _crossed_thresholds(draft) + [
        finding(
            Severity.INFO,
            "thresholds-differ",
            part,
            f"its neurons share voltage cells, so their thresholds are off by "
            f"{span(error[members].round(1), 'mV')}{_made_up(factors[:, members])}.",
            "Fewer neurons leave the placer more choice.",
            rms_error=np.sqrt(np.mean(error[members] ** 2)),
        )
        for part, members in draft.tables.neurons.flagged(
            (np.abs(error) > 0.25) & ~never_fires(parameters)
        )
    ]


def _made_up(factors: Floats) -> str:
    if (factors == 1).all():
        return ""
    return (
        f"; their weights are multiplied by {span(factors.round(2), '').strip()} to make up for it"
    )


def _crossed_thresholds(draft: Draft) -> list[Finding]:
    """No factor on weights helps a neuron whose threshold is on the wrong side of its rest."""
    wanted, given = draft.tables.parameters, draft.codes.realised
    fires = ~never_fires(wanted)
    findings = []
    for name, was_below, effect in (
        ("v_rest", True, "they fire without input"),
        ("v_rest", False, "they do not fire by themselves"),
        ("v_reset", True, "they fire as fast as they can once they have begun"),
    ):
        gap = wanted["v_thresh"] - wanted[name]
        is_below = given[name] < given["v_thresh"]
        crossed = fires & ((gap > 0) & ~is_below if was_below else (gap < 0) & is_below)
        asked, now = ("below", "above") if was_below else ("above", "below")
        findings += [
            finding(
                severity_by_share(len(members), part, _ODD_SHARE),
                "threshold-crossed",
                part,
                f"{name} is asked to lie {span(np.abs(gap[members]), 'mV')} {asked} v_thresh, but "
                f"lies {now} the circuit's own threshold in {len(members):,} of "
                f"{counted(len(part), 'neuron')}, so {effect}.",
                f"Move {name} and v_thresh further apart; voltages are in mV.",
                count=len(members),
                requested_gap=np.abs(gap[members]).min(),
            )
            for part, members in draft.tables.neurons.flagged(crossed)
        ]
    return findings


def _synapses_on(drivers: Bools, draft: Draft, rows: Rows) -> Bools:
    flags = np.zeros(len(draft.units), bool)
    if drivers[rows.used].any():
        flags[rows.synapses] = drivers[rows.places // COLUMNS]
    return flags


def _outside(current: Floats, lowest: Floats, highest: Floats) -> Bools:
    return (current * _MARGIN < lowest) | (current > highest * _MARGIN)


def _missed(part: Part, count: int, noun: str) -> Finding:
    return finding(
        severity_by_share(count, part),
        "poor-circuits",
        part,
        f"{count:,} of its {counted(len(part), noun)} lie on circuits that missed their "
        "calibration's target.",
        "A smaller network, or one without pins, gets only good ones.",
        count=count,
    )


def _unmeasured(part: Part, name: str, values: Floats, noun: str) -> Finding:
    return finding(
        severity_by_share(len(values), part),
        "outside-calibration",
        part,
        f"{name} of {span(values, 'ms')} lies outside what was measured for "
        f"{counted(len(values), noun)}, so their fits are extrapolated.",
        "Ask for a less extreme value.",
        count=len(values),
        requested=values.mean(),
    )
