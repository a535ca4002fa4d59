"""Findings for each use of something that only an emulator can do."""

import numpy as np

from pyhal.arrays import Bools, Floats
from pyhal.bio_translation.mapping import Mapping
from pyhal.bio_translation.wording import counted, finding
from pyhal.report import Finding, Severity


def of_probes(mapping: Mapping) -> list[Finding]:
    neurons, findings = mapping.draft.tables.neurons, []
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


def of_initial_voltages(mapping: Mapping, v: Floats, applied: Bools) -> list[Finding]:
    """A real neuron starts at rest, or anywhere in its cycle if it fires by itself."""
    tables = mapping.draft.tables
    rest, threshold = tables.parameters["v_rest"], tables.parameters["v_thresh"]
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


def of_held_state() -> Finding:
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
