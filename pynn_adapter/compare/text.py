"""A comparison laid out for the terminal."""

import shutil
import textwrap

from pyhal.cli.report_text import aligned
from pyhal.cli.terminal import printable
from pynn_adapter.compare import layout
from pynn_adapter.compare.comparison import Comparison

_MOST_POPULATIONS = 40
_MOST_LINES = 20


def comparison_text(comparison: Comparison) -> str:
    tables = comparison.populations
    blocks = [
        [layout.title(each), *aligned(layout.measure_rows(each))]
        for each in tables[:_MOST_POPULATIONS]
    ]
    if len(tables) > _MOST_POPULATIONS:
        blocks.append([f"and {len(tables) - _MOST_POPULATIONS:,} more; --json lists all"])
    if tables:
        blocks.append(_wrapped(layout.legend(comparison)))
    for target, runs in comparison.runs.items():
        if codes := ", ".join(dict.fromkeys(each.code for each in runs.warnings)):
            blocks.append(_wrapped(f"{target} warns of {codes}; pyhal check tells more."))
    if explanation := comparison.explanation:
        blocks.append([layout.step_title(explanation), *aligned(layout.step_rows(explanation))])
        blocks.append(_wrapped(explanation.verdict))
        for step in explanation.steps:
            if step.name == explanation.cause:
                blocks += [_wrapped(str(each), "  ") for each in step.warnings[:3]]
    for target, failure in comparison.failures.items():
        lines = str(failure).splitlines()[:_MOST_LINES]
        blocks.append([f"{target}: {failure.kind}", *(x for n in lines for x in _wrapped(n, "  "))])
    if misses := [str(each) for each in comparison.misses]:
        more = len(misses) - _MOST_LINES
        blocks.append(misses[:_MOST_LINES] + [f"and {more:,} more"] * (more > 0))
    if comparison.tolerances or not comparison.passed:
        blocks.append(_wrapped(comparison.verdict))
    return printable("\n\n".join("\n".join(block) for block in blocks))


def _wrapped(text: str, indent: str = "") -> list[str]:
    width = max(40, min(100, shutil.get_terminal_size().columns))
    return textwrap.wrap(
        text, width, initial_indent=indent, subsequent_indent=indent, break_on_hyphens=False
    )
