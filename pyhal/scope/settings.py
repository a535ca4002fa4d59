"""The steps in which an X-Stream oscilloscope can be set, and how it writes numbers."""

import re
from collections.abc import Sequence

CHANNELS = (1, 2, 3, 4)
TIME_DIVISIONS = 10
VOLT_DIVISIONS = 8
# The trigger lies at most this many divisions before the centre of the screen.
LONGEST_DELAY = 10_000


def _series(digits: Sequence[float], lowest: float, highest: float) -> tuple[float, ...]:
    values = (float(f"{digit}e{power}") for power in range(-12, 12) for digit in digits)
    return tuple(value for value in values if lowest <= value <= highest)


# The ends are those of a WaveRunner 44Xi, unverified. The client trusts what it reads back.
SECONDS_PER_DIVISION = _series((1, 2, 5), 200e-12, 10)
VOLTS_PER_DIVISION = _series((1, 2, 5), 2e-3, 10)
SAMPLE_RATES = _series((1, 2.5, 5), 1, 5e9)
MEMORY_SIZES = _series((1, 2.5, 5), 500, 25e6)

_MULTIPLIERS = {"": 1, "P": 1e-12, "N": 1e-9, "U": 1e-6, "M": 1e-3, "K": 1e3, "MA": 1e6}
_NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:E[-+]?\d{1,2})?)\s*(MA|[PNUMK]?)(?:SAMPLE|S|V)?")


def at_least(value: float, steps: Sequence[float]) -> float:
    """The first step that reaches ``value``, or else the last."""
    return next((step for step in steps if step >= value * (1 - 1e-6)), steps[-1])


def number(text: str) -> float:
    """As in ``200E-3``, ``50 NS`` or ``2.5MA``. Raises ValueError."""
    if not (match := _NUMBER.fullmatch(text.strip().upper())):
        raise ValueError(f"{text!r:.40} is not a number")
    return float(match[1]) * _MULTIPLIERS[match[2]]
