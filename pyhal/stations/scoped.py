"""A station's oscilloscope, from the options that start with ``scope``."""

import math
import re
from collections.abc import Callable

from pyhal.chip.board import Board, HoldingBoard
from pyhal.chip.geometry import PINS
from pyhal.errors import StationError
from pyhal.scope import vicp
from pyhal.scope.scoped_board import ScopedBoard
from pyhal.scope.settings import CHANNELS
from pyhal.scope.stand_in import StandInBoard
from pyhal.scope.wiring import Wiring
from pyhal.stations.entries import Station
from pyhal.stations.options import parsed

_TRIGGERS = ("EX", "EX10", *(f"C{channel}" for channel in CHANNELS))
_COUPLINGS = {"50": "D50", "1M": "D1M"}
_FIELDS = {
    "scope_pins": "channels",
    "scope_impedance": "coupling",
    "scope_trigger": "trigger",
    "scope_trigger_level": "trigger_level",
    "scope_trigger_lead": "lead",
    "scope_range": "volt_range",
    "scope_timeout": "timeout",
}


def with_scope(board: Board, station: Station) -> Board:
    """Nothing is sent to the oscilloscope until a run records a membrane."""
    if station.kind == "emulator":
        if station.options.keys() != {"scope_pins"} or isinstance(board, HoldingBoard):
            raise StationError(
                f"station {station.name!r}: no oscilloscope reaches the emulator, which takes only "
                "scope_pins, with trials=1; 'pyhal virtual-scope' starts a board with one"
            )
        return StandInBoard(board, parsed(station, _PARSERS)["scope_pins"])
    if station.kind == "daemon":
        raise StationError(
            f"station {station.name!r}: another user's run could trigger the oscilloscope; "
            "list it in the station that the daemon serves"
        )
    return ScopedBoard(board, _wiring(station))


def _wiring(station: Station) -> Wiring:
    values = parsed(station, _PARSERS)
    if not {"scope", "scope_pins"} <= values.keys():
        raise StationError(
            f"station {station.name!r}: an oscilloscope needs both its address and the pin of "
            "each channel, as in scope=lecroy.lab and scope_pins=0,1,2,3"
        )
    host, port = values.pop("scope")
    wiring = Wiring(host, port, **{_FIELDS[name]: value for name, value in values.items()})
    if wiring.trigger in (f"C{channel}" for channel in wiring.channels.values()):
        raise StationError(
            f"station {station.name!r}: channel {wiring.trigger} has a pin and the trigger"
        )
    return wiring


def pins(text: str) -> dict[int, int]:
    """For each pin, its channel."""
    items = [each.strip() for each in text.split(",")]
    wired = [(item, channel) for channel, item in enumerate(items, 1) if item not in ("-", "-1")]
    channels = {int(item): channel for item, channel in wired if item in map(str, range(PINS))}
    if not wired or len(channels) < len(wired) or len(items) > len(CHANNELS):
        raise ValueError(
            f"must give channels 1 to {len(CHANNELS)} different pins from 0 to {PINS - 1}, or - "
            f"for none, as in 4,5,-,7, not {text!r}"
        )
    return channels


def _address(text: str) -> tuple[str, int]:
    match = re.fullmatch(r"([A-Za-z0-9][A-Za-z0-9._-]{0,252})(?::([0-9]{1,5}))?", text)
    if not match or not 0 < int(match[2] or vicp.PORT) < 2**16:
        raise ValueError(f"must be HOST or HOST:PORT, by name or IPv4 address, not {text!r}")
    return match[1], int(match[2] or vicp.PORT)


def _one_of(values: dict[str, str]) -> Callable[[str], str]:
    def parse(text: str) -> str:
        if text.upper() not in values:
            raise ValueError(f"must be {' or '.join(values)}, not {text!r}")
        return values[text.upper()]

    return parse


def _between(lowest: float, highest: float, unit: str) -> Callable[[str], float]:
    def parse(text: str) -> float:
        if not lowest <= (value := _number(text)) <= highest:
            raise ValueError(f"must be from {lowest:g} to {highest:g} ({unit}), not {text!r}")
        return value

    return parse


def _volt_range(text: str) -> tuple[float, float]:
    ends = [_number(each) for each in text.split(",")]
    if len(ends) != 2 or not -5 <= ends[0] < ends[1] <= 5:
        raise ValueError(f"must be the pins' lowest and highest volts, as in 0.5,1.4, not {text!r}")
    return ends[0], ends[1]


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan


_PARSERS: dict[str, Callable[[str], object]] = {
    "scope": _address,
    "scope_pins": pins,
    "scope_impedance": _one_of(_COUPLINGS),
    "scope_trigger": _one_of({name: name for name in _TRIGGERS}),
    "scope_trigger_level": _between(-5, 5, "V"),
    "scope_trigger_lead": _between(0, 1e7, "ns"),
    "scope_range": _volt_range,
    "scope_timeout": _between(0.01, 600, "s"),
}
