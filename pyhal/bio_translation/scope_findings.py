"""Findings about what an oscilloscope has made of the membranes."""

import numpy as np

from pyhal.bio_translation.mapping import Mapping
from pyhal.bio_translation.wording import counted, finding
from pyhal.chip.board import Capture
from pyhal.report import Finding, Severity


def of_captures(mapping: Mapping, captures: dict[int, Capture]) -> list[Finding]:
    """``captures`` are by row of the neuron table."""
    table, findings = mapping.draft.tables.neurons, []
    for part, rows in table.flagged(np.isin(np.arange(len(table)), list(captures))):
        own = [captures[row] for row in rows.tolist()]
        if clipped := [each for each in own if each.clipped]:
            samples = sum(each.clipped for each in clipped)
            channels = ", ".join(sorted({f"C{each.channel}" for each in clipped}))
            findings.append(
                finding(
                    Severity.WARNING,
                    "trace-clipped",
                    part,
                    f"{counted(len(clipped), 'membrane')} left the oscilloscope's range on "
                    f"{channels}, in {counted(samples, 'sample')}.",
                    "Widen the range with the station's option scope_range, and check the cables.",
                    count=len(clipped),
                    samples=samples,
                )
            )
        interval = max(each.interval for each in own) * 1e9 / mapping.draft.clock.ns_per_ms
        if interval > part._sampling_interval * (1 + 1e-6):
            findings.append(
                finding(
                    Severity.WARNING,
                    "trace-coarse",
                    part,
                    f"the oscilloscope's rate and memory gave a sample every {interval:g} ms, "
                    f"which is interpolated to {part._sampling_interval:g} ms.",
                    "Use a shorter run or a longer timestep.",
                    interval=interval,
                    requested=part._sampling_interval,
                )
            )
    return findings
