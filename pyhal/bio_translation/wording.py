"""Helpers for the text of findings."""

from collections.abc import Sequence

import numpy as np

from pyhal.arrays import Floats
from pyhal.network import Part
from pyhal.report import Finding, Severity

_MOST_NAMED = 4


def finding(
    severity: Severity,
    code: str,
    about: Part | Sequence[Part],
    text: str,
    remedy: str,
    **numbers: float,
) -> Finding:
    """A finding whose message starts with the populations or projections that it is about."""
    parts = [about] if isinstance(about, Part) else about
    # One projection of a script can be several parts, such as one for each sign.
    names = list(dict.fromkeys(map(str, parts)))
    subject = ", ".join(names[:_MOST_NAMED])
    if len(names) > _MOST_NAMED:
        subject += f" and {len(names) - _MOST_NAMED} more"
    return Finding(
        code=code,
        severity=severity,
        message=f"{subject}: {text}" if parts else text[0].upper() + text[1:],
        remedy=remedy,
        subject=subject,
        origin=parts[0]._origin if parts else None,
        numbers={name: np.asarray(value).item() for name, value in numbers.items()},
    )


def span(values: Floats, unit: str) -> str:
    low, high = f"{values.min():.4g}", f"{values.max():.4g}"
    return f"{low} {unit}" if low == high else f"{low} to {high} {unit}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def severity_by_share(count: int, part: Part, share: float = 0.25) -> Severity:
    """A part is warned about when more than this share of it is affected."""
    return Severity.WARNING if count > share * len(part) else Severity.INFO
