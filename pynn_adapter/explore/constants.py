"""What a control needs to know of a constant: its note, its slider's range, and typed values."""

import io
import math
import re
import tokenize
from contextlib import suppress
from dataclasses import dataclass

from pyhal.errors import ParameterError
from pyhal.text_files import read_text
from pynn_adapter.constants import TunableScript, Value
from pynn_adapter.scripts import parse
from pynn_adapter.sweep.source import overwriting_line

_MOST_BYTES = 2**26
_PROBABILITY = re.compile(r"(^|_)(p|prob\w*|frac\w*)(_|$)", re.IGNORECASE)
# Beyond these, a browser's slider loses its steps.
_SMALLEST, _LARGEST = 1e-15, 1e15


@dataclass(frozen=True)
class Constant:
    """``note`` is the comment on its line, which often has the unit."""

    name: str
    value: Value
    note: str


def constants_of(script: TunableScript) -> tuple[Constant, ...]:
    text, notes = read_text(script.script.path, _MOST_BYTES), {}
    with suppress(tokenize.TokenError, SyntaxError):
        for token in tokenize.generate_tokens(io.StringIO(text, None).readline):
            if token.type == tokenize.COMMENT:
                notes[token.start[0]] = token.string.lstrip("# ")[:100]
    tree = parse(script.script.path)
    return tuple(
        Constant(name, value, notes.get(script.line_of(name), ""))
        for name, value in script.constants.items()
        if not overwriting_line(tree, name, script.line_of(name))
    )


def slider_range(name: str, value: float) -> tuple[float, float, float] | None:
    """First, last and step: round numbers, with the value well inside. None if it is extreme."""
    if value and not _SMALLEST < abs(value) < _LARGEST:
        return None
    whole = isinstance(value, int)
    if not value:
        return (0, 10, 1) if whole else (0.0, 1.0, 0.01)
    if not whole and 0 < value <= 1 and _PROBABILITY.search(name) and value >= 0.05:
        return 0.0, 1.0, 0.01
    least = max(2 * abs(value), 10 * whole) if value > 0 else max(1.4 * -value, 10 * whole)
    power = math.floor(math.log10(least))
    reach = next(end for k in (1, 2, 5, 10) if (end := float(f"{k}e{power}")) >= least)
    step = float(f"1e{math.floor(math.log10(reach) + 1e-9) - 2}")
    if whole:
        reach, step = int(reach), max(1, int(step))
    return (0, reach, step) if value > 0 else (-reach, 0, step)


def typed_number(text: str, like: float) -> float:
    """A float stays one. A whole number stays one for as long as whole numbers are typed."""
    plain = text.strip().replace("−", "-")
    # 1,000 could be one or a thousand.
    if not re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", plain):
        plain = plain.replace(",", ".")
    with suppress(ValueError, OverflowError):
        if isinstance(like, int) and re.fullmatch(r"[-+]?[\d_]+", plain):
            return int(plain)
        if not math.isnan(number := float(plain)):
            whole = isinstance(like, int) and number.is_integer() and abs(number) < _LARGEST
            return int(number) if whole else number
    raise ParameterError(f"{text!r:.40} is no number, such as 20, -0.5 or 1e-3")
