"""Words the placer's refusals in terms of populations and projections."""

from collections.abc import Sequence

import numpy as np

from pyhal.arrays import Bools, Ints
from pyhal.bio_translation.draft import Draft
from pyhal.bio_translation.fitting.scaling import fitting_scale
from pyhal.bio_translation.fitting.texts import ONE_KIND, SHORTAGES, TEXTS
from pyhal.bio_translation.placement import Limit, Violation
from pyhal.bio_translation.voltages import CELLS
from pyhal.bio_translation.wording import counted, finding
from pyhal.network import Part
from pyhal.report import Finding, Severity

_MOST_LISTED = 6
_CURED_BY_SCALING = {Limit.NEURONS, Limit.ROWS, Limit.FEEDBACK_ROWS, Limit.COMBINED}
_ABOUT_PROJECTIONS = {Limit.ROW_KINDS, Limit.INSEPARABLE, Limit.SHORT_TERM}


class Refusals:
    def __init__(self, draft: Draft, dead_neurons: Bools, dead_drivers: Bools) -> None:
        self._draft, self._tables, self._wiring = draft, draft.tables, draft.wiring
        self._dead = dead_neurons, dead_drivers

    def proved(
        self, violations: Sequence[Violation], closest: Sequence[Violation] = ()
    ) -> list[Finding]:
        findings = []
        scalable = next((each for each in violations if each.limit in _CURED_BY_SCALING), None)
        for violation in violations:
            text, remedy = TEXTS[violation.limit]
            numbers: dict[str, float] = _numbers([violation])
            text = text.format(**numbers, **self._subjects(violation)) + self._detail(violation)
            about = self._about(violation)
            if violation.limit is Limit.COMBINED:
                text, numbers = text + _shortages(closest), _numbers(closest)
                about = self._populations(closest) or about
            if violation is scalable:
                advice, scale = self._scaled_sizes()
                remedy, numbers = remedy + advice, numbers | scale
            code = str(violation.limit)
            findings.append(finding(Severity.ERROR, code, about, text, remedy, **numbers))
        return findings

    def not_found(self, closest: Sequence[Violation], seconds: float) -> Finding:
        advice, scale = self._scaled_sizes()
        return finding(
            Severity.ERROR,
            "no-placement-found",
            self._populations(closest) or self._tables.neurons.parts,
            f"no placement was found in {seconds:g} s, though one may exist.{_shortages(closest)}",
            "Use fewer sources, or let more of them reach only one half of the neurons. If you "
            f"know a placement, pin the neurons to it.{advice}",
            seconds=seconds,
            **_numbers(closest),
            **scale,
        )

    def of_pairs(self, synapses: Ints) -> list[Finding]:
        if not len(synapses):
            return []
        tables, first = self._tables, synapses[0]
        pre, post = tables.pre[first], tables.cell_of_neuron[tables.post[first]]
        return [
            finding(
                Severity.ERROR,
                "pair-needs-two-rows",
                tables.synapses.owners(synapses),
                f"{counted(len(synapses), 'synapse')} join the same neurons with different signs "
                f"or plasticity, such as {tables.name_cell(int(pre))} to "
                f"{tables.name_cell(int(post))}. A neuron reaches another through 1 row, and "
                f"{ONE_KIND}.",
                "Keep one synapse for each pair, or relay the other through an interneuron.",
                count=len(synapses),
                needed=2,
                available=1,
            )
        ]

    def _about(self, violation: Violation) -> Sequence[Part]:
        if violation.limit not in _ABOUT_PROJECTIONS:
            return self._populations([violation])
        wiring, synapses = self._wiring, []
        for links, origins in (
            (wiring.feedback, violation.neurons),
            (wiring.external, violation.channels),
        ):
            chosen = np.isin(links.origin, origins, kind="table")
            if violation.limit is Limit.SHORT_TERM:
                chosen &= wiring.kind_short_term[links.kind] > 0
            synapses.append(links.synapses[chosen])
        flags = np.zeros(len(self._tables.synapses), bool)
        for rows in synapses:
            flags[rows] = True
        return [
            part
            for part in self._tables.synapses.parts
            if flags[self._tables.synapses.rows(part)].any()
        ]

    def _populations(self, violations: Sequence[Violation]) -> Sequence[Part]:
        involved = np.zeros(len(self._tables.cells), bool)
        for each in violations:
            involved[self._tables.cell_of_neuron[each.neurons]] = True
            involved[self._wiring.channel_cell[each.channels]] = True
        return [part for part, _ in self._tables.cells.flagged(involved)]

    def _subjects(self, violation: Violation) -> dict[str, str]:
        counts = {"neuron": len(violation.neurons), "input": len(violation.channels)}
        subjects = {
            "neurons": counted(counts["neuron"], "neuron"),
            "senders": " and ".join(
                counted(count, noun) for noun, count in counts.items() if count
            ),
        }
        if len(violation.neurons):
            first = violation.neurons[0]
            subjects["cell"] = self._tables.name_cell(int(self._tables.cell_of_neuron[first]))
            subjects["pin"] = str(self._tables.pinned[first])
        return subjects

    def _detail(self, violation: Violation) -> str:
        if violation.limit in (Limit.VOLTAGE_GROUPS, Limit.PIN_VOLTAGES):
            codes, neurons = self._draft.codes, violation.neurons
            sizes = np.bincount(codes.voltage_set[neurons])
            sizes = np.sort(sizes[sizes > 0])[::-1]
            differing = [name for name in CELLS if np.ptp(codes.voltages[name][neurons])]
            if differing:
                listed = _listed([f"{size:,}" for size in sizes[:_MOST_LISTED]], len(sizes))
                return (
                    f" There are {len(sizes):,} sets, of {listed} neurons; they differ in "
                    f"{', '.join(differing)}."
                )
        if violation.limit in (Limit.FAN_IN, Limit.FEEDBACK_FAN_IN):
            tables, first = self._tables, violation.neurons[0]
            shares = [
                f"{len(rows):,} in {part.label!r}"
                for part, rows in tables.synapses.flagged(
                    (tables.post == first) & (tables.weight > 0)
                )
            ]
            cell = tables.name_cell(int(tables.cell_of_neuron[first]))
            return f" The synapses of {cell} are {_listed(shares, len(shares))}."
        if violation.limit in (Limit.ROWS, Limit.BLOCK_ROWS):
            cells = len(np.unique(self._wiring.channel_cell[violation.channels]))
            if cells < len(violation.channels):
                return (
                    f" The inputs come from {counted(cells, 'source')}: each sign, tau_syn, delay "
                    "and plasticity of a source takes a row of its own."
                )
        return ""

    def _scaled_sizes(self) -> tuple[str, dict[str, float]]:
        scale = fitting_scale(self._draft, *self._dead)
        if not 0 < scale < 1:
            return "", {}
        parts = self._tables.cells.parts
        # The tolerance keeps 192 / 200 * 200 from becoming 191.
        sizes = [f"{int(len(part) * scale + 1e-9)} for {part.label!r}" for part in parts]
        advice = f" Neurons and rows suffice for any wiring at {scale:.3g} times the size"
        if min(map(len, parts)) * scale + 1e-9 >= 1:
            advice += f": {_listed(sizes, len(sizes))}"
        return f"{advice}.", {"scale": scale}


def _numbers(violations: Sequence[Violation]) -> dict[str, float]:
    worst = max(violations, key=lambda each: each.needed - each.available, default=None)
    return {"needed": worst.needed, "available": worst.available} if worst else {}


def _shortages(closest: Sequence[Violation]) -> str:
    needs = [
        f"{each.needed:,} {SHORTAGES[each.limit]} where there are {each.available:,}"
        for each in closest
    ]
    return f" The closest attempt needs {', and '.join(needs)}." if needs else ""


def _listed(items: list[str], count: int) -> str:
    more = f" and {count - _MOST_LISTED:,} more" if count > _MOST_LISTED else ""
    return ", ".join(items[:_MOST_LISTED]) + more
