"""Places in order of creation. Nothing is moved to avoid a clash."""

from functools import lru_cache

import numpy as np

from pyhal.arrays import Ints
from pyhal.bio_translation.draft import Draft
from pyhal.bio_translation.lab.policy import LabPolicy
from pyhal.bio_translation.placement import Placement
from pyhal.bio_translation.wording import finding
from pyhal.chip.board import Identity
from pyhal.chip.geometry import BLOCKS, COLUMNS, DRIVERS, NEURONS, ROWS, feedback_driver
from pyhal.errors import ParameterError
from pyhal.report import Finding, Severity


def neuron_order(chip: Identity, policy: LabPolicy) -> Ints:
    """The hardware neuron of the first, second, ... neuron that a script creates."""
    return _order(tuple(chip.revision.blocks), tuple(policy.permutation), policy.offset).copy()


@lru_cache(maxsize=1)
def _order(blocks: tuple[int, ...], permutation: tuple[int, ...], offset: int) -> Ints:
    if not 0 <= offset < NEURONS:
        raise ParameterError(f"the mapping offset is {offset}, not from 0 to {NEURONS - 1}")
    dead = ~np.isin(np.arange(NEURONS) // COLUMNS, blocks)
    order = np.array(permutation if permutation else dead.argsort(kind="stable"))
    if order.shape != (NEURONS,) or (np.sort(order) != np.arange(NEURONS)).any():
        raise ParameterError(f"a permutation must have each neuron from 0 to {NEURONS - 1} once")
    rotated, rest = np.split(order.astype(int), [NEURONS - dead.sum()])
    return np.append(np.roll(rotated, -offset), rest)


def source_rows(draft: Draft) -> Ints:
    """For each cell that is a source, its row; it is negative past the last one."""
    return ROWS - np.cumsum(draft.tables.neuron_of_cell < 0)


def lab_placement(draft: Draft, neurons: Ints) -> tuple[Placement, list[Finding]]:
    """With the findings for what clashes."""
    wiring, tables = draft.wiring, draft.tables
    feedback, external, block = wiring.feedback, wiring.external, neurons // COLUMNS
    row = source_rows(draft)[wiring.channel_cell]
    drivers = np.full((len(row), BLOCKS), -1)
    outer = ROWS * block[external.post] + row[external.origin]
    drivers[external.origin, block[external.post]] = outer

    beyond = np.zeros(len(tables.weight), bool)
    beyond[external.synapses] = row[external.origin] < 0
    findings = [
        finding(
            Severity.ERROR,
            "too-many-sources",
            part,
            f"{tables.name_cell(tables.pre[members[0]])} was created after {ROWS} other sources, "
            "and each source takes a row, connected or not.",
            "Create fewer sources.",
            available=ROWS,
        )
        for part, members in tables.synapses.flagged(beyond)
    ]
    kept = ~beyond[external.synapses]
    synapses = np.append(feedback.synapses, external.synapses[kept])
    inner = feedback_driver(neurons[feedback.origin], block[feedback.post])
    kinds = np.append(feedback.kind, external.kind[kept])
    findings += _clashes(draft, synapses, np.append(inner, outer[kept]), kinds)
    return Placement(neurons, drivers), findings


def _clashes(draft: Draft, synapses: Ints, drivers: Ints, kinds: Ints) -> list[Finding]:
    tables, findings = draft.tables, []
    for values, complaint, remedy in (
        (
            tables.pre[synapses],
            "would have to hear both {} and {}",
            "Create the cells in another order, or use an offset or a permutation.",
        ),
        (
            kinds,
            "would need two signs, or two kinds of plasticity, for {}",
            "Let each cell have synapses of one sign and kind.",
        ),
    ):
        one = np.zeros(DRIVERS, int)
        one[drivers] = values
        if not (clashing := np.unique(drivers[one[drivers] != values])).size:
            continue
        involved = synapses[drivers == clashing[0]]
        cells = [tables.name_cell(cell) for cell in np.unique(tables.pre[involved])[:2]]
        block, row = divmod(int(clashing[0]), ROWS)
        more = f" So would {len(clashing) - 1} more rows." if len(clashing) > 1 else ""
        findings.append(
            finding(
                Severity.ERROR,
                "row-clash",
                tables.synapses.owners(involved),
                f"row {row} of block {block} {complaint.format(*cells)}.{more}",
                remedy,
                rows=len(clashing),
            )
        )
        break
    return findings
