"""The tables of a comparison as rows of text, for the terminal and the page."""

from pynn_adapter.compare.comparison import Comparison
from pynn_adapter.compare.explaining import Explanation
from pynn_adapter.compare.table import HEADINGS, STATISTICS, Measure, PopulationTable

Rows = list[tuple[str, ...]]


def legend(comparison: Comparison) -> str:
    count = len(comparison.seeds)
    text = (
        f"Distances are from {comparison.reference}, with the same wiring and input; spikes agree "
        f"within {comparison.window:g} ms."
    )
    spread = (
        f" Means over {count} seeds: ± is their standard deviation, and in brackets stands the "
        "same distance between two seeds on that target."
    )
    return text + spread * (count > 1)


def title(table: PopulationTable) -> str:
    noun = "source" if table.is_source else "neuron"
    return f"{table.name}: {table.size:,} {noun}{'s' * (table.size > 1)}"


def measure_rows(table: PopulationTable) -> Rows:
    """The first has the headings. A measure that no target has is left out."""
    rows = table.measures
    names = [name for name in HEADINGS if any(row[name] != Measure() for row in rows.values())]
    return [
        ("", *(HEADINGS[name] for name in names)),
        *((target, *(_cell(name, row[name]) for name in names)) for target, row in rows.items()),
    ]


def step_rows(explanation: Explanation) -> Rows:
    """For the population that any step moves most."""
    name = most_moved(explanation)
    rows: Rows = [("step", "on", "shift", "rate (Hz)", "membrane moved (mV)")]
    for step in explanation.steps:
        change = step.changes.get(name)
        if step.failure or change is None:
            rows.append((step.name, step.target, step.failure.kind if step.failure else "", "", ""))
        else:
            shift = "" if change.shift is None else f"{change.shift:.1%}"
            rows.append((step.name, step.target, shift, *map(_number, change[:2])))
    columns = [column for column in zip(*rows, strict=True) if any(column[1:])]
    return list(zip(*columns, strict=True))


def step_title(explanation: Explanation) -> str:
    name = most_moved(explanation)
    return f"From {explanation.simulator} to {explanation.station}" + f": {name}" * bool(name)


def most_moved(explanation: Explanation) -> str:
    changes = [each for step in explanation.steps for each in step.changes.items()]
    return max(changes, key=lambda each: each[1].shift or 0)[0] if changes else ""


def _cell(name: str, measure: Measure) -> str:
    value, spread = map(_number, measure)
    if not spread:
        return value or "-"
    return f"{value} ± {spread}" if name in STATISTICS else f"{value or '-'} ({spread})"


def _number(value: float | None) -> str:
    return "" if value is None else f"{value:.{1 if value >= 10 else 2}f}"
