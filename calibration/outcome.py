"""What a calibration or its verification found, as data and as text."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from pyhal.arrays import Ints
from pyhal.chip.calibration import Calibration, Verdict

from .checks import Check
from .drivers import SIGN_NAMES

_FORMAT_VERSION = 1


@dataclass(frozen=True)
class Census:
    """The circuits of one kind that were measured, and those among them that are not good."""

    kind: str
    count: int
    missed: list[int]
    dead: list[int]

    @classmethod
    def of(cls, kind: str, circuits: Ints, verdicts: Ints) -> "Census":
        missed, dead = (
            circuits[verdicts[circuits] == each].tolist() for each in (Verdict.MISSED, Verdict.DEAD)
        )
        return cls(kind, len(circuits), missed, dead)

    @property
    def bad_per_cent(self) -> float:
        return 100 * (len(self.missed) + len(self.dead)) / max(self.count, 1)


def census_of(calibration: Calibration, neurons: Ints, drivers: Ints) -> list[Census]:
    found = [Census.of("neurons", neurons, calibration.neuron_verdicts)]
    if calibration.drivers:
        found += [
            Census.of(f"{name} drivers", drivers, verdicts)
            for name, verdicts in zip(SIGN_NAMES, calibration.drivers.verdict, strict=True)
        ]
    return found


@dataclass(frozen=True)
class Outcome:
    station: str
    calibration: Calibration
    # The routines that made it now; none for a verification.
    routines: list[str]
    runs: int
    checks: list[Check]
    census: list[Census]
    file: Path | None
    report: Path | None

    @property
    def holds(self) -> bool:
        return bool(self.checks) and all(check.holds for check in self.checks)

    @property
    def verdict(self) -> str:
        if self.holds:
            return "The calibration holds."
        if not self.checks:
            return "The calibration has no good circuit that could be checked."
        failed = dict.fromkeys(check.routine for check in self.checks if not check.holds)
        remedy = "Look at the board with pyhal doctor" if self.routines else "Calibrate again"
        return f"The calibration does not hold for: {', '.join(failed)}. {remedy}."

    def to_dict(self) -> dict[str, Any]:
        calibration = self.calibration
        return {
            "version": _FORMAT_VERSION,
            "station": self.station,
            "chip": calibration.chip,
            "revision": calibration.revision,
            "date": calibration.date,
            "holds": self.holds,
            "routines": self.routines,
            "runs": self.runs,
            "file": self.file and str(self.file),
            "report": self.report and str(self.report),
            "circuits": [vars(each) for each in self.census],
            "checks": [_entry(check) for check in self.checks],
        }

    def rows(self) -> list[tuple[str, ...]]:
        """Quantity, circuits, before, after, limit and result."""
        return [
            (
                check.quantity,
                str(len(check.after)),
                *(_figures(check, errors) for errors in (check.before, check.after)),
                f"{check.limit:g} {check.unit}",
                "holds"
                if check.holds
                else "FAILS" + f", {check.silent} silent" * (check.silent > 0),
            )
            for check in self.checks
        ]

    def text(self) -> str:
        calibration = self.calibration
        rows = [("bias ± spread of", "circuits", "raw", "calibrated", "limit", ""), *self.rows()]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = [f"{calibration.chip}, revision {calibration.revision}; {self.runs:,} runs", ""]
        for first, *numbers, result in rows:
            cells = [first.ljust(widths[0]), *map(str.rjust, numbers, widths[1:]), result]
            lines.append("  ".join(cells).rstrip())
        lines += [""] + [
            f"{each.count} {each.kind}: {len(each.missed)} missed a target, {len(each.dead)} dead "
            f"({each.bad_per_cent:.1f} % in all)"
            for each in self.census
        ]
        places = {"Calibration": self.file, "Report": self.report}
        lines += [f"{name}: {path}" for name, path in places.items() if path]
        return "\n".join([*lines, self.verdict])


def _figures(check: Check, errors: Any) -> str:
    bias, spread = check.figures(errors)
    return f"{round(bias, 1) + 0:+.1f} ± {spread:4.1f} {check.unit:<2}"


def _entry(check: Check) -> dict[str, Any]:
    figures = {
        name: dict(
            zip(("bias", "spread"), np.round(check.figures(errors), 3).tolist(), strict=True)
        )
        for name, errors in (("raw", check.before), ("calibrated", check.after))
    }
    return {
        "routine": check.routine,
        "quantity": check.quantity,
        "unit": check.unit,
        "circuits": len(check.after),
        "silent": check.silent,
        **figures,
        "limit": check.limit,
        "holds": check.holds,
    }
