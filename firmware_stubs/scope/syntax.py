"""The grammar of LeCroy's remote commands."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

from pyhal.scope import settings

LONG_HEADERS = {
    "ACAL": "AUTO_CALIBRATE",
    "ALST": "ALL_STATUS",
    "ARM": "ARM_ACQUISITION",
    "ATTN": "ATTENUATION",
    "BWL": "BANDWIDTH_LIMIT",
    "CFMT": "COMM_FORMAT",
    "CHDR": "COMM_HEADER",
    "COMB": "COMBINE_CHANNELS",
    "CORD": "COMM_ORDER",
    "CPL": "COUPLING",
    "FRTR": "FORCE_TRIGGER",
    "ILVD": "INTERLEAVED",
    "MSIZ": "MEMORY_SIZE",
    "OFST": "OFFSET",
    "SEQ": "SEQUENCE",
    "TDIV": "TIME_DIV",
    "TRA": "TRACE",
    "TRCP": "TRIG_COUPLING",
    "TRDL": "TRIG_DELAY",
    "TRLV": "TRIG_LEVEL",
    "TRMD": "TRIG_MODE",
    "TRSE": "TRIG_SELECT",
    "TRSL": "TRIG_SLOPE",
    "VDIV": "VOLT_DIV",
    "WF": "WAVEFORM",
    "WFSU": "WAVEFORM_SETUP",
}
_SHORT_HEADERS = {long: short for short, long in LONG_HEADERS.items()}
_UNIT = re.compile(r"(?:(\w+)\s*:\s*)?(\*?[A-Z_]+)(\?)?(?:\s+(.*))?", re.DOTALL)

# A register, and the code that it then holds.
UNKNOWN_HEADER, BAD_PATH, BAD_NUMBER, BAD_SUFFIX, BAD_KEYWORD = (("CMR", n) for n in range(1, 6))
TOO_MANY, NOT_IMPLEMENTED, TOO_FEW = (("EXR", n) for n in range(25, 28))


class Refused(Exception):
    """The unit is ignored, and only a register tells."""

    def __init__(self, reason: tuple[str, int]) -> None:
        self.register, self.code = reason


@dataclass(frozen=True)
class Unit:
    """One of a message's commands or queries."""

    path: str
    header: str
    is_query: bool
    arguments: list[str]

    def counted(self, least: int, most: int) -> list[str]:
        if not least <= len(self.arguments) <= most:
            raise Refused(TOO_FEW if len(self.arguments) < least else TOO_MANY)
        return self.arguments

    @property
    def argument(self) -> str:
        return self.counted(1, 1)[0]


def unit_of(text: str, last_path: str) -> Unit:
    if not (match := _UNIT.fullmatch(text.strip().upper())):
        raise Refused(UNKNOWN_HEADER)
    path, header, mark, rest = match.groups()
    arguments = [each.strip() for each in rest.split(",")] if rest else []
    return Unit(path or last_path, _SHORT_HEADERS.get(header, header), bool(mark), arguments)


def keyword(text: str, allowed: Sequence[str]) -> str:
    if text not in allowed:
        raise Refused(BAD_KEYWORD)
    return text


def number(text: str) -> float:
    try:
        return settings.number(text)
    except ValueError:
        raise Refused(BAD_SUFFIX if re.match(r"[-+]?\.?\d", text) else BAD_NUMBER) from None


def engineering(value: float) -> str:
    """As in ``200E-3``."""
    power = 3 * math.floor(math.log10(abs(value)) / 3 + 1e-12) if value else 0
    return f"{value / 10.0**power:.9G}" + (f"E{power:+d}" if power else "")
