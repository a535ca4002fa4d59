"""Findings for each use of something that only an emulator can do, and for what a board does."""

import numpy as np

from pyhal.arrays import Bools, Floats
from pyhal.bio_translation.mapping import Mapping
from pyhal.bio_translation.wording import counted, finding, span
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
    if (count := len(mapping.membrane_rows)) > 1:
        findings.append(
            finding(
                Severity.INFO,
                "run-repeated",
                neurons.owners(mapping.membrane_rows),
                f"the board shows one membrane in a run, so each run is done {count} times with "
                "the same input; spikes and weights are those of the first.",
                "Record one membrane to have it from the very run that gave the spikes.",
                count=count,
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
