"""A station's options, from text to values."""

import re
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

from pyhal.chip.revision import REVISIONS, Revision
from pyhal.errors import StationError

if TYPE_CHECKING:
    from pyhal.stations.entries import Station

# A parser raises a ValueError whose text goes on from the option's name.
Parser = Callable[[str], Any]

SWITCHES = {"1": True, "true": True, "on": True, "0": False, "false": False, "off": False}
OF_EVERY_STATION = ("calibration", "dead_neurons", "dead_drivers")


def parsed(station: "Station", parsers: Mapping[str, Parser]) -> dict[str, Any]:
    """The values of the options that are given. One without a parser is an error."""
    values = {}
    for name, text in station.options.items():
        if name not in parsers:
            known = ", ".join(dict.fromkeys([*parsers, *OF_EVERY_STATION]))
            raise StationError(
                f"station {station.name!r}: there is no option {name!r}, only {known}"
            )
        try:
            values[name] = parsers[name](text)
        except ValueError as error:
            raise StationError(f"station {station.name!r}: {name} {error}") from None
    return values


def switch(text: str) -> bool:
    if text.lower() not in SWITCHES:
        raise ValueError(f"must be 0 or 1, not {text!r}")
    return SWITCHES[text.lower()]


def revision(text: str) -> Revision:
    if text not in REVISIONS:
        raise ValueError(f"must be {' or '.join(REVISIONS)}, not {text!r}")
    return REVISIONS[text]


def chip_name(text: str) -> str:
    """A lab numbers its chips."""
    if not text:
        raise ValueError("must be a number or a name")
    return f"chip {int(text)}" if re.fullmatch("[0-9]{1,9}", text) else text


def circuits(count: int) -> Callable[[str], frozenset[int]]:
    def parse(text: str) -> frozenset[int]:
        chosen: set[int] = set()
        for item in filter(str.strip, text.split(",")):
            match = re.fullmatch(r"\s*([0-9]{1,3})\s*(?:-\s*([0-9]{1,3})\s*)?", item)
            if not match or not int(match[1]) <= int(match[2] or match[1]) < count:
                raise ValueError(f"must list numbers below {count}, as in 3,8-15, not {text!r}")
            chosen.update(range(int(match[1]), int(match[2] or match[1]) + 1))
        return frozenset(chosen)

    return parse
