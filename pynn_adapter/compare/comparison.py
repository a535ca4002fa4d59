"""The result of a comparison, and its form as JSON."""

from dataclasses import asdict, dataclass, field
from typing import Any

from pyhal.outcome import Failure
from pynn_adapter.compare.explaining import Explanation
from pynn_adapter.compare.jobs import Runs
from pynn_adapter.compare.table import PopulationTable
from pynn_adapter.compare.tolerances import Miss

VERSION = 1


@dataclass(frozen=True)
class Comparison:
    """``runs`` has each target's recordings, seed by seed."""

    script: str
    seeds: tuple[int, ...]
    window: float
    runs: dict[str, Runs] = field(repr=False)
    populations: tuple[PopulationTable, ...]
    tolerances: dict[str, float]
    misses: tuple[Miss, ...]
    explanation: Explanation | None
    # Why there is no answer although every target ran.
    obstacle: str | None

    @property
    def reference(self) -> str | None:
        return next((target for target, each in self.runs.items() if each.outcomes), None)

    @property
    def failures(self) -> dict[str, Failure]:
        """By target, or by the step of the explanation."""
        failures = {target: each.failure for target, each in self.runs.items() if each.failure}
        for step in self.explanation.steps if self.explanation else ():
            if step.failure and step.failure not in failures.values():
                failures[f"step {step.name}"] = step.failure
        return failures

    @property
    def passed(self) -> bool:
        """Whether every target ran, and lies within the tolerances."""
        return not (self.failures or self.misses or self.obstacle)

    @property
    def verdict(self) -> str:
        if failures := self.failures:
            return "; ".join(f"{name} {_VERBS[each.kind]}" for name, each in failures.items()) + "."
        if self.obstacle:
            return self.obstacle
        if self.misses:
            return (
                f"Outside the tolerance in {len(self.misses)} place{'s' * (len(self.misses) > 1)}."
            )
        return "Within the tolerance." if self.tolerances else "Every target ran."

    def to_dict(self) -> dict[str, Any]:
        return {
            "version": VERSION,
            "script": self.script,
            "passed": self.passed,
            "verdict": self.verdict,
            "seeds": list(self.seeds),
            "window": self.window,
            "reference": self.reference,
            "targets": {
                target: {
                    "seeds_run": len(each.outcomes),
                    "failure": _failure(each.failure),
                    "warnings": [finding.to_dict() for finding in each.warnings],
                }
                for target, each in self.runs.items()
            },
            "populations": [
                vars(table) | {"measures": {k: _plain(row) for k, row in table.measures.items()}}
                for table in self.populations
            ],
            "tolerances": self.tolerances,
            "misses": [asdict(each) for each in self.misses],
            "explanation": self.explanation and _explanation(self.explanation),
        }

    def to_html(self) -> str:
        """One self-contained page, with rasters and traces side by side."""
        from pynn_adapter.compare.page import comparison_page

        return comparison_page(self)

    def __str__(self) -> str:
        from pynn_adapter.compare.text import comparison_text

        return comparison_text(self)


_VERBS = {
    "refused": "refused the network",
    "failed": "failed",
    "crashed": "crashed",
    "timed out": "timed out",
}


def _plain(named: dict[str, Any]) -> dict[str, Any]:
    return {name: each._asdict() for name, each in named.items()}


def _failure(failure: Failure | None) -> dict[str, Any] | None:
    if failure is None:
        return None
    place = asdict(failure.origin) if failure.origin else {"file": None, "line": None}
    return {"kind": failure.kind, "message": failure.message, **place}


def _explanation(explanation: Explanation) -> dict[str, Any]:
    return {
        "simulator": explanation.simulator,
        "station": explanation.station,
        "cause": explanation.cause,
        "verdict": explanation.verdict,
        "steps": [
            {
                "name": step.name,
                "target": step.target,
                "shift": step.shift,
                "failure": _failure(step.failure),
                "populations": _plain(step.changes),
                "warnings": [each.to_dict() for each in step.warnings],
            }
            for step in explanation.steps
        ],
    }
