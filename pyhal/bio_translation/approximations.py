"""Findings for what the chip does differently from the request."""

import numpy as np

from pyhal.arrays import Bools, Floats
from pyhal.bio_translation.draft import Draft
from pyhal.bio_translation.rows import Rows
from pyhal.bio_translation.voltages import CELLS, never_fires
from pyhal.bio_translation.weights import SNAP
from pyhal.bio_translation.wording import counted, finding, span
from pyhal.chip import dac
from pyhal.chip.geometry import MAX_LEVEL, SYNAPSES
from pyhal.report import Finding, Severity

CHIP_CM_NF = 0.2

# Beyond these an approximation is a warning.
_TIME_TOLERANCE = 0.1
_VOLTAGE_TOLERANCE_MV = 0.25
_LOST_WEIGHT_TOLERANCE = 0.01
_WEIGHT_RMS_TOLERANCE = 0.1

# The lab's ADC takes a sample a cycle, and needs two to see a membrane held.
_SHORTEST_MEASURED_CYCLES = 2


def of_voltages(draft: Draft) -> list[Finding]:
    return _voltages(draft) + _equivalents(draft)


def of_time_constants(draft: Draft) -> list[Finding]:
    neurons, parameters, findings = draft.tables.neurons, draft.tables.parameters, []
    unmeasured = _SHORTEST_MEASURED_CYCLES * draft.clock.cycle_ms
    for name in ("tau_m", "tau_refrac", "tau_syn_E", "tau_syn_I"):
        wanted, given = parameters[name], draft.codes.realised[name]
        off = np.abs(given - wanted) > _TIME_TOLERANCE * wanted
        if name == "tau_refrac":
            off &= wanted >= unmeasured
        label = "tau_m (cm / g_leak)" if name == "tau_m" else name
        for part, rows in neurons.flagged(off):
            findings.append(
                finding(
                    Severity.WARNING,
                    "time-constant-clipped",
                    part,
                    f"{label} of {span(wanted[rows], 'ms')} becomes {span(given[rows], 'ms')}, the "
                    f"closest that the chip can do, in {counted(len(rows), 'neuron')}.",
                    "Ask for that value."
                    if given[rows].min() == given[rows].max()
                    else "Circuits differ in their range; ask for a less extreme value.",
                    count=len(rows),
                    requested=wanted[rows].mean(),
                    realised=given[rows].mean(),
                )
            )
    wanted, given = parameters["tau_refrac"], draft.codes.realised["tau_refrac"]
    for part, rows in neurons.flagged(wanted < unmeasured):
        findings.append(
            finding(
                Severity.WARNING,
                "refractory-unverified",
                part,
                f"tau_refrac of {span(wanted[rows], 'ms')} is set to {span(given[rows], 'ms')}, "
                "which is shorter than can be measured on a chip; a real one may differ.",
                f"Use tau_refrac of {unmeasured:g} ms or more.",
                count=len(rows),
                requested=wanted[rows].mean(),
                realised=given[rows].mean(),
            )
        )
    return findings


def _voltages(draft: Draft) -> list[Finding]:
    parameters, findings = draft.tables.parameters, []
    errors = {name: np.abs(draft.codes.realised[name] - parameters[name]) for name in CELLS}
    errors["v_thresh"][never_fires(parameters)] = 0
    error = np.max(list(errors.values()), axis=0)
    step = dac.STEP / draft.codes.voltage_map.volts_per_mv
    for part, rows in draft.tables.neurons.flagged(error > 1e-3):
        worst = error[rows].max()
        findings.append(
            finding(
                Severity.WARNING if worst > _VOLTAGE_TOLERANCE_MV else Severity.INFO,
                "voltage-rounded",
                part,
                f"voltages move by up to {worst:.2g} mV, to DAC steps of {step:.2g} mV.",
                "A narrower span of voltages in the network gives finer steps.",
                largest_error=worst,
                step=step,
            )
        )
    return findings


def _equivalents(draft: Draft) -> list[Finding]:
    neurons, parameters = draft.tables.neurons, draft.tables.parameters
    cm, current = parameters["cm"], parameters["i_offset"]
    scaled = [
        finding(
            Severity.INFO,
            "capacitance-scaled",
            part,
            f"cm is {span(cm[rows], 'nF')} and the chip's is {CHIP_CM_NF} nF, so all conductances "
            "are scaled by the ratio.",
            "The membrane behaves the same.",
            cm=cm[rows].mean(),
        )
        for part, rows in neurons.flagged(~np.isclose(cm, CHIP_CM_NF))
    ]
    return scaled + [
        finding(
            Severity.INFO,
            "offset-folded",
            part,
            f"the chip has no current input, so i_offset of {span(current[rows], 'nA')} is folded "
            f"into v_rest, which becomes {span(parameters['v_rest'][rows], 'mV')}.",
            "The membrane behaves the same.",
            v_rest=parameters["v_rest"][rows].mean(),
        )
        for part, rows in neurons.flagged(current != 0)
    ]


def of_delays(draft: Draft) -> list[Finding]:
    tables, fixed, inside = draft.tables, draft.clock.delay_ms, draft.wiring.feedback.synapses
    one_bin, off = 1 / draft.clock.bins_per_ms, np.zeros(len(tables.delay), bool)
    off[inside] = ((tables.delay < fixed - one_bin) | (tables.delay > fixed + one_bin))[inside]
    return [
        finding(
            Severity.WARNING,
            "delay-fixed",
            part,
            f"a delay of {span(tables.delay[rows], 'ms')} becomes {fixed:g} ms, the chip's only "
            f"one between neurons, in {counted(len(rows), 'synapse')}.",
            f"Use delay={fixed:g} in the simulator too.",
            count=len(rows),
            requested=tables.delay[rows].mean(),
            realised=fixed,
        )
        for part, rows in tables.synapses.flagged(off)
    ]


def of_weights(draft: Draft, given: Floats, largest: Floats) -> list[Finding]:
    synapses, wanted, findings = draft.tables.synapses, draft.tables.weight, []
    squares = np.subtract(given, wanted)
    np.square(squares, out=squares)
    changed = squares > np.square(1.01 * SNAP * wanted)
    clipped = changed & (wanted > largest)
    for part, rows in synapses.flagged(clipped):
        findings.append(
            finding(
                Severity.WARNING,
                "weight-clipped",
                part,
                f"{counted(len(rows), 'weight')} of {span(wanted[rows], 'µS')} clipped to "
                f"{span(given[rows], 'µS')}, the top of the row's range.",
                "Weights are in µS. Lower them, or spread them over several sources.",
                count=len(rows),
                requested=wanted[rows].max(),
                realised=given[rows].max(),
            )
        )
    for part, rows in synapses.flagged(changed & (given == 0)):
        share = wanted[rows].sum() / wanted[synapses.rows(part)].sum()
        findings.append(
            finding(
                Severity.WARNING if share > _LOST_WEIGHT_TOLERANCE else Severity.INFO,
                "weight-zeroed",
                part,
                f"{len(rows):,} of {counted(len(part), 'weight')} ({span(wanted[rows], 'µS')}) "
                "rounded to zero; others are rounded up to keep the mean.",
                "Keep the weights of a source within a factor of 15, and raise tiny ones.",
                count=len(rows),
                share_of_weight=share,
            )
        )
    for part, rows in synapses.flagged(changed & ~clipped & (given > 0) & (wanted > 0)):
        error = np.sqrt(squares[rows].sum() / len(part))
        relative = error / wanted[synapses.rows(part)].mean()
        findings.append(
            finding(
                Severity.WARNING if relative > _WEIGHT_RMS_TOLERANCE else Severity.INFO,
                "weight-rounded",
                part,
                f"{len(rows):,} of {counted(len(part), 'weight')} rounded to 4 bits, up or down at "
                f"random; the rms error is {relative:.1%} of the mean weight.",
                "Weights of a source that are whole multiples of one step, up to 15, stay exact.",
                count=len(rows),
                rms_error=error,
            )
        )
    return findings


def of_shared_places(draft: Draft, rows: Rows) -> list[Finding]:
    taken = np.zeros(SYNAPSES, bool)
    taken[rows.places] = True
    if np.count_nonzero(taken) == len(rows.places):
        return []
    sharers = np.bincount(rows.places, minlength=SYNAPSES)
    units = np.bincount(rows.places, draft.units[rows.synapses], SYNAPSES)
    shared, too_large = np.zeros((2, len(draft.units)), bool)
    shared[rows.synapses] = sharers[rows.places] > 1
    too_large[rows.synapses] = units[rows.places] * (1 - SNAP) > MAX_LEVEL * dac.MAX_CODE
    return [
        finding(
            Severity.WARNING if too_large[members].any() else Severity.INFO,
            "synapses-merged",
            part,
            f"{counted(len(members), 'synapse')} join a pair of cells that another joins too, and "
            f"the chip has one for a pair; their weights are added, and "
            f"{np.count_nonzero(too_large[members]) or 'none'} of them clipped.",
            "Connect each pair once.",
            count=len(members),
            clipped=too_large[members].sum(),
        )
        for part, members in draft.tables.synapses.flagged(shared)
    ]


def of_sampling(draft: Draft, on_scope: Bools) -> list[Finding]:
    """An oscilloscope has its own rate."""
    cycle_ms, tables = draft.clock.cycle_ms, draft.tables
    sampled = tables.recorded("v", "gsyn_exc", "gsyn_inh") & ~on_scope
    return [
        finding(
            Severity.INFO,
            "trace-interpolated",
            part,
            f"membranes are sampled every {cycle_ms:g} ms, and interpolated to "
            f"{part._sampling_interval:g} ms.",
            f"Use a timestep that is a multiple of {cycle_ms:g} ms.",
            interval=part._sampling_interval,
        )
        for part, _ in tables.neurons.flagged(sampled)
        if round(part._sampling_interval / cycle_ms, 6) % 1
    ]
