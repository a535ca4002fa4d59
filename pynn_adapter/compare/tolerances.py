"""How far a target may be from the reference."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

from pyhal.errors import ParameterError
from pynn_adapter.compare.table import HEADINGS, STATISTICS, Measure, PopulationTable

_SHARES = ("rate", "ks", "agreement")
_WHAT = {
    "rate": "the rate differs by {:.1%}, and {:.1%} is allowed",
    "irregularity": "the irregularity differs by {:.3g}, and {:g} is allowed",
    "ks": "the KS distance is {:.3g}, and {:g} is allowed",
    "agreement": "{:.1%} of the spikes agree, and {:.1%} must",
    "membrane": "the membrane differs by {:.3g} mV, and {:g} mV is allowed",
}


@dataclass(frozen=True)
class Miss:
    """``value`` is ``None`` if only one of the two targets has the measure."""

    population: str
    target: str
    measure: str
    value: float | None
    tolerance: float

    def __str__(self) -> str:
        what = f"only one of the targets has a measure of {self.measure}"
        if self.value is not None:
            what = _WHAT[self.measure].format(self.value, self.tolerance)
        return f"{self.population!r} on {self.target}: {what}"


def parse_tolerances(texts: Iterable[str]) -> dict[str, float]:
    """From ``NAME=VALUE``; a value alone is for the rate."""
    tolerances = {}
    for text in texts:
        name, _, number = (part.strip().lower() for part in text.rpartition("="))
        if (name := name or "rate") in tolerances:
            raise ParameterError(f"the tolerance of {name} is given twice")
        try:
            tolerances[name] = float(number.removesuffix("%")) / (100 if "%" in number else 1)
        except ValueError:
            raise ParameterError(
                f"the tolerance {text!r} must look like 10%, ks=0.1 or membrane=2"
            ) from None
        if "%" in number and name in HEADINGS.keys() - _SHARES:
            raise ParameterError(f"the tolerance of {name} is absolute, and takes no %")
    return checked_tolerances(tolerances)


def checked_tolerances(given: Mapping[str, float] | float | None) -> dict[str, float]:
    tolerances = dict(given) if isinstance(given, Mapping) else {"rate": given}
    if given is None:
        return {}
    for name, value in tolerances.items():
        if name not in HEADINGS:
            raise ParameterError(f"there is no measure {name!r}, only {', '.join(HEADINGS)}")
        # A share of more than the whole could never be missed.
        most, rule = (1, "from 0 to 1 (100%)") if name in _SHARES else (math.inf, "0 or more")
        if not isinstance(value, int | float) or not (0 <= value <= most and value < math.inf):
            raise ParameterError(f"the tolerance of {name} is {value!r}, but must be {rule}")
    return tolerances  # type: ignore[return-value]


def misses(tables: Iterable[PopulationTable], tolerances: Mapping[str, float]) -> Iterator[Miss]:
    """Sources are not judged: they are the same by construction."""
    for table in (each for each in tables if not each.is_source):
        (_, reference), *others = table.measures.items()
        for target, row in others:
            for name, limit in tolerances.items():
                if name in STATISTICS and (reference[name].value is None) != (
                    row[name].value is None
                ):
                    yield Miss(table.name, target, name, None, limit)
                elif (value := _judged(name, reference[name], row[name])) is not None and (
                    value < limit if name == "agreement" else value > limit
                ):
                    yield Miss(table.name, target, name, value, limit)


def _judged(name: str, reference: Measure, own: Measure) -> float | None:
    if name not in STATISTICS or own.value is None or reference.value is None:
        return own.value
    difference = abs(own.value - reference.value)
    return difference and difference / (max(own.value, reference.value) if name == "rate" else 1)
