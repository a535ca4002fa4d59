"""A report laid out for the terminal."""

import shutil
import textwrap
from collections.abc import Sequence

from pyhal.cli.terminal import printable
from pyhal.report import Comparison, Report, Severity

_MOST_OF_A_CODE = 8
_MOST_COMPARISONS = 40


def report_text(report: Report) -> str:
    sections = [_resources(report), _comparisons(report), *_findings(report), [report.verdict]]
    return printable("\n\n".join("\n".join(lines) for lines in sections if lines))


def _resources(report: Report) -> list[str]:
    rows = [
        (name, f"{usage.used:,} of {usage.available:,}") for name, usage in report.resources.items()
    ]
    if (traffic := report.input).events:
        fates = f"{traffic.lost:,} lost, {traffic.shifted:,} shifted"
        rows.append(("input events", f"{traffic.events:,}; {fates}"))
    return ["Resources", *aligned(rows)] if rows else []


def notable_comparisons(report: Report) -> list[Comparison]:
    return [each for each in report.comparisons if each.quantity == "weight" or _differs(each)]


def _comparisons(report: Report) -> list[str]:
    shown = notable_comparisons(report)
    rows = [
        (each.subject, each.quantity, each.requested.text(each.unit), each.realised.text(each.unit))
        for each in shown[:_MOST_COMPARISONS]
    ]
    if not rows:
        return []
    lines = aligned([("", "", "requested", "realised"), *rows])
    if len(shown) > len(rows):
        lines.append(f"  and {len(shown) - len(rows):,} more; --json and --html list all")
    return ["Weights, and other values that move by more than 1 %", *lines]


def _differs(comparison: Comparison) -> bool:
    requested = comparison.requested
    scale = 25.0 if comparison.unit == "mV" else max(abs(requested.min), abs(requested.max))
    return comparison.largest_error > 0.01 * scale


def _findings(report: Report) -> list[list[str]]:
    width = max(40, min(100, shutil.get_terminal_size().columns))
    blocks = []
    # The worst come last, next to the verdict.
    for severity in reversed(Severity):
        of_severity = [each for each in report.findings if each.severity is severity]
        for code in dict.fromkeys(each.code for each in of_severity):
            alike = [each for each in of_severity if each.code == code]
            for each in alike[:_MOST_OF_A_CODE]:
                where = f"{each.origin}: " if each.origin else ""
                text = f"{each.message} {each.remedy}"
                body = textwrap.wrap(text, width, initial_indent="  ", subsequent_indent="  ")
                blocks.append([f"{where}{severity} [{code}]", *body])
            if len(alike) > _MOST_OF_A_CODE:
                more = len(alike) - _MOST_OF_A_CODE
                blocks.append([f"and {more:,} more of [{code}]; --json and --html list all"])
    return blocks


def aligned(rows: Sequence[tuple[str, ...]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
