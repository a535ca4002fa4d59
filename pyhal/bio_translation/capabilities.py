"""Findings for each use of something that only an emulator can do, and for what a board does."""

import numpy as np

from pyhal.arrays import Bools, Floats
from pyhal.bio_translation.mapping import Mapping
from pyhal.bio_translation.passes import passes_for
from pyhal.bio_translation.wording import counted, finding, span
from pyhal.chip.revision import Revision
from pyhal.chip.timing import BIN_NS, LATEST_BIN
from pyhal.report import Finding, Severity


def of_probes(mapping: Mapping, held: bool) -> list[Finding]:
    """``held`` is whether the board has an emulator's capabilities."""
    neurons, findings = mapping.draft.tables.neurons, []
    if not held:
        return _of_probes_in_trials(mapping)
    if (count := len(mapping.membrane_rows)) > 1:
        findings.append(
            finding(
                Severity.INFO,
                "emulator-membranes",
                neurons.owners(mapping.membrane_rows),
                f"{count} membranes are recorded at once; a real board shows one in a run.",
                "For a board, record one, or repeat the run for each.",
                count=count,
            )
        )
    if count := len(mapping.conductance_rows):
        findings.append(
            finding(
                Severity.INFO,
                "emulator-conductances",
                neurons.owners(mapping.conductance_rows),
                f"conductances of {counted(count, 'neuron')} are recorded; a board shows none.",
                "For a board, record v instead.",
                count=count,
            )
        )
    return findings


def _of_probes_in_trials(mapping: Mapping) -> list[Finding]:
    neurons, findings = mapping.draft.tables.neurons, []
    passes = passes_for(mapping.probes.membranes, mapping.scope_pins)
    if (count := len(passes)) > 1:
        limit = "each wired pin, and the ADC, shows" if mapping.scope_pins else "the board shows"
        fewer = "fewer membranes to have them" if mapping.scope_pins else "one membrane to have it"
        findings.append(
            finding(
                Severity.INFO,
                "run-repeated",
                neurons.owners(mapping.membrane_rows),
                f"{limit} one membrane in a run, so each run is done {count} times with "
                "the same input; spikes and weights are those of the first.",
                f"Record {fewer} from the very run that gave the spikes.",
                count=count,
            )
        )
    on_adc = [each.on_adc for each in passes if each.on_adc is not None]
    if mapping.scope_pins and on_adc:
        pins = ", ".join(map(str, sorted(mapping.scope_pins)))
        findings.append(
            finding(
                Severity.INFO,
                "membrane-off-scope",
                neurons.owners(mapping.membrane_rows[on_adc]),
                f"the board's ADC samples {counted(len(on_adc), 'membrane')} that found no place "
                f"on the oscilloscope's pins ({pins}).",
                "Neuron n of the chip is on pin 4 * (n // 192) + n % 4; place the cells so, or "
                "wire other pins.",
                count=len(on_adc),
            )
        )
    if len(mapping.conductance_rows):
        findings.append(
            finding(
                Severity.ERROR,
                "needs-emulator",
                neurons.owners(mapping.conductance_rows),
                "a board cannot record conductances.",
                "Record v instead, or run on the emulator.",
            )
        )
    return findings


def of_initial_voltages(mapping: Mapping, v: Floats, applied: Bools, held: bool) -> list[Finding]:
    """A real neuron starts at rest, or anywhere in its cycle if it fires by itself."""
    tables = mapping.draft.tables
    rest, threshold = tables.parameters["v_rest"], tables.parameters["v_thresh"]
    if not held:
        return [
            finding(
                Severity.WARNING,
                "initial-voltage-ignored",
                part,
                f"an initial v of {span(v[rows], 'mV')} cannot be set; the neurons run free "
                "before t = 0.",
                "Initialise v to v_rest, or leave out the first few tau_m.",
                count=len(rows),
            )
            for part, rows in tables.neurons.flagged(applied & ~np.isclose(v, rest))
        ]
    return [
        finding(
            Severity.INFO,
            "emulator-initial-voltage",
            part,
            f"the initial v of {counted(len(rows), 'neuron')} is set; on a real board they run "
            "free before t = 0.",
            "For a board, initialise v to v_rest, or leave out the first few tau_m.",
            count=len(rows),
        )
        for part, rows in tables.neurons.flagged(
            applied & (~np.isclose(v, rest) | (rest > threshold))
        )
    ]


def of_continuing(held: bool) -> Finding:
    if not held:
        return finding(
            Severity.WARNING,
            "run-restarted",
            (),
            "the chip cannot pause, so a further run is a new trial: input and learnt weights go "
            "on, but membranes and conductances start afresh.",
            "Use one run, or reset between runs.",
        )
    return finding(
        Severity.INFO,
        "emulator-held-state",
        (),
        "a run goes on from where the last one stopped; a real chip cannot pause.",
        "For a board, use one run, or reset between runs.",
    )


def of_length(duration: float, revision: Revision, held: bool) -> list[Finding]:
    # Rounded down, which leaves room for the lead-in.
    longest = LATEST_BIN * BIN_NS * 1e-6 * revision.speedup // 1e5 * 1e5
    if duration <= longest:
        return []
    text = f"the run takes {duration / 1e3:,.0f} s; a board's clock allows {longest / 1e3:,.0f} s."
    severity, code = Severity.INFO, "emulator-long-run"
    if not held:
        severity, code = Severity.ERROR, "run-too-large"
    remedy = "For a board, run in shorter parts."
    return [finding(severity, code, (), text, remedy, needed=duration, available=longest)]


def of_moved_neurons(old: Mapping, new: Mapping) -> list[Finding]:
    moved = np.flatnonzero(old.neurons != new.neurons[: len(old.neurons)])
    if not len(moved):
        return []
    return [
        finding(
            Severity.INFO,
            "neurons-moved",
            new.draft.tables.neurons.owners(moved),
            f"after a change, {counted(len(moved), 'neuron')} had to move to other circuits, "
            "which have other mismatch.",
            "Pin them to keep them in place.",
            count=len(moved),
        )
    ]
