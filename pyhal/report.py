"""What the chip does to a network: findings, resources, and requested against realised values."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict, dataclass, field, replace
from enum import StrEnum
from functools import cached_property
from typing import TYPE_CHECKING, Any

from pyhal.origin import Origin

if TYPE_CHECKING:
    from pyhal.bio_translation.mapping import Placed


class Severity(StrEnum):
    ERROR = "error"
    WARNING = "warning"
    INFO = "info"


@dataclass(frozen=True)
class Finding:
    """One thing that is refused, approximated or special. ``docs/findings.md`` lists the codes."""

    code: str
    severity: Severity
    message: str
    remedy: str
    subject: str = ""
    origin: Origin | None = None
    numbers: Mapping[str, float] = field(default_factory=dict)

    def __str__(self) -> str:
        where = f"{self.origin}: " if self.origin else ""
        return f"{where}{self.message} {self.remedy} [{self.code}]"

    def to_dict(self) -> dict[str, Any]:
        return {
            "code": self.code,
            "severity": str(self.severity),
            "message": self.message,
            "remedy": self.remedy,
            "subject": self.subject,
            "file": self.origin and self.origin.file,
            "line": self.origin and self.origin.line,
            "numbers": dict(self.numbers),
        }

    @classmethod
    def from_dict(cls, plain: Mapping[str, Any]) -> "Finding":
        origin = Origin(plain["file"], plain["line"]) if plain["file"] else None
        message, remedy, subject = (plain[name] for name in ("message", "remedy", "subject"))
        severity = Severity(plain["severity"])
        return cls(plain["code"], severity, message, remedy, subject, origin, plain["numbers"])


@dataclass(frozen=True)
class Usage:
    used: int
    available: int


@dataclass(frozen=True)
class Spread:
    min: float
    mean: float
    max: float

    def text(self, unit: str) -> str:
        low, high = (f"{round(each, 12) + 0.0:.4g}" for each in (self.min, self.max))
        return f"{low} {unit}" if low == high else f"{low} to {high} {unit}, mean {self.mean:.4g}"


@dataclass(frozen=True)
class Comparison:
    """One quantity of one population or projection."""

    subject: str
    quantity: str
    unit: str
    count: int
    requested: Spread
    realised: Spread
    largest_error: float


@dataclass(frozen=True)
class InputTraffic:
    """Events on the input link. A source that feeds several rows sends one to each."""

    events: int = 0
    lost: int = 0
    shifted: int = 0
    largest_shift_ms: float = 0.0


@dataclass(frozen=True)
class Report:
    findings: tuple[Finding, ...] = ()
    resources: Mapping[str, Usage] = field(default_factory=dict)
    input: InputTraffic = InputTraffic()
    # Sweeps map far more often than anyone reads the comparisons, so they are made on demand.
    _compare: Callable[[], tuple[Comparison, ...]] = field(default=tuple, repr=False, compare=False)
    # For the pictures; there is none if the network has no place on the chip.
    _placed: "Placed | None" = field(default=None, repr=False, compare=False)

    @cached_property
    def comparisons(self) -> tuple[Comparison, ...]:
        return self._compare()

    @property
    def fits(self) -> bool:
        return not self.errors

    @property
    def errors(self) -> tuple[Finding, ...]:
        return tuple(each for each in self.findings if each.severity is Severity.ERROR)

    @property
    def warnings(self) -> tuple[Finding, ...]:
        return tuple(each for each in self.findings if each.severity is Severity.WARNING)

    @property
    def verdict(self) -> str:
        counts = {"error": len(self.errors), "warning": len(self.warnings)}
        found = [f"{count} {noun}{'s' * (count > 1)}" for noun, count in counts.items() if count]
        verdict = "The network fits" if self.fits else "The network does not fit"
        return f"{verdict}: {', '.join(found)}." if found else f"{verdict}."

    def strict(self) -> "Report":
        """The same report with its warnings made errors."""
        findings = tuple(
            replace(each, severity=Severity.ERROR) if each.severity is Severity.WARNING else each
            for each in self.findings
        )
        return replace(self, findings=findings)

    def led_by(self, findings: Iterable[Finding]) -> "Report":
        return replace(self, findings=(*findings, *self.findings))

    def to_dict(self) -> dict[str, Any]:
        """Plain data, ready for JSON."""
        return {
            "fits": self.fits,
            "findings": [each.to_dict() for each in self.findings],
            "resources": {name: asdict(usage) for name, usage in self.resources.items()},
            "input": asdict(self.input),
            "comparisons": [asdict(each) for each in self.comparisons],
        }

    def to_html(self, title: str = "Mapping report") -> str:
        """One self-contained page, with pictures of the synapse arrays and the weights."""
        from pyhal.pictures.page import report_page

        return report_page(self, title)

    def __str__(self) -> str:
        used = ", ".join(f"{u.used} of {u.available} {name}" for name, u in self.resources.items())
        lines = [f"{self.verdict} It takes {used}." if used else self.verdict]
        return "\n".join(lines + [f"{each.severity}: {each}" for each in self.findings])

    def __reduce__(self) -> tuple[Any, ...]:
        return (
            Report,
            (self.findings, self.resources, self.input),
            {"comparisons": self.comparisons},
        )
