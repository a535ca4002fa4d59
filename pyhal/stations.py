"""From a station's address to its board."""

import logging
import os
import re
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import Any

from pyhal.chip.board import Board
from pyhal.chip.geometry import DRIVERS, NEURONS
from pyhal.chip.revision import REVISIONS, Revision
from pyhal.emulator.board import EmulatedBoard, EmulatedChip
from pyhal.errors import StationError

_EXAMPLES = "emulator, emulator:ideal, emulator:7, emulator:7?noise=0"
_SWITCHES = {"1": True, "true": True, "on": True, "0": False, "false": False, "off": False}
_IDEAL = EmulatedChip(circuit=False, mismatch=False, noise=False)


def named_station(station: str | None) -> str | None:
    return os.environ.get("PYHAL_STATION", "").strip() or None if station is None else station


def offline_station(station: str) -> str:
    """The emulated station that comes closest."""
    return station if str(station).strip().lower().startswith("emulator") else "emulator"


def open_board(station: str | None) -> Board:
    """``None`` takes ``PYHAL_STATION``, or else the emulator."""
    station = named_station(station)
    if station is None:
        station = _default_station()
    if not isinstance(station, str):
        raise StationError(f"a station is an address such as {_EXAMPLES}, not {station!r}")
    address = station.strip().lower()
    place, _, options = address.partition("?")
    kind, _, name = (part.strip() for part in place.partition(":"))
    if kind != "emulator":
        raise StationError(
            f"cannot reach station {station!r}: this version of PyHAL drives only its emulator "
            f"({_EXAMPLES})"
        )
    try:
        return EmulatedBoard(_with_options(_named_chip(name), options), address)
    except ValueError as error:
        raise StationError(f"station {station!r}: {error}") from None


@cache
def _default_station() -> str:
    logging.getLogger("pyhal").warning("PyHAL: no station is named, so this runs on the emulator.")
    return "emulator"


def _named_chip(name: str) -> EmulatedChip:
    if name == "ideal":
        return _IDEAL
    if not re.fullmatch("[0-9]{0,10}", name) or int(name or 0) >= 2**32:
        raise ValueError(f"the chip must be 'ideal' or a seed from 0 to {2**32 - 1}, not {name!r}")
    return EmulatedChip(seed=int(name or 0))


def _switch(text: str) -> bool:
    if text not in _SWITCHES:
        raise ValueError(f"must be 0 or 1, not {text!r}")
    return _SWITCHES[text]


def _revision(text: str) -> Revision:
    if text not in REVISIONS:
        raise ValueError(f"must be {' or '.join(REVISIONS)}, not {text!r}")
    return REVISIONS[text]


def _circuits(count: int) -> Callable[[str], frozenset[int]]:
    def parse(text: str) -> frozenset[int]:
        chosen: set[int] = set()
        for item in text.split(","):
            match = re.fullmatch(r"\s*([0-9]{1,3})\s*(?:-\s*([0-9]{1,3})\s*)?", item)
            if not match or not int(match[1]) <= int(match[2] or match[1]) < count:
                raise ValueError(f"must list numbers below {count}, as in 3,8-15, not {text!r}")
            chosen.update(range(int(match[1]), int(match[2] or match[1]) + 1))
        return frozenset(chosen)

    return parse


_OPTIONS: dict[str, Callable[[str], Any]] = {
    "circuit": _switch,
    "mismatch": _switch,
    "noise": _switch,
    "calibration": _switch,
    "revision": _revision,
    "dead_neurons": _circuits(NEURONS),
    "dead_drivers": _circuits(DRIVERS),
}


def _with_options(chip: EmulatedChip, options: str) -> EmulatedChip:
    values: dict[str, Any] = {}
    for option in filter(str.strip, options.split("&")):
        name, _, text = (part.strip() for part in option.partition("="))
        if name not in _OPTIONS:
            raise ValueError(f"there is no option {name!r}, only {', '.join(_OPTIONS)}")
        if name in values:
            raise ValueError(f"{name} is given twice")
        try:
            values[name] = _OPTIONS[name](text)
        except ValueError as error:
            raise ValueError(f"{name} {error}") from None
    # No chip has a stored calibration, so the nominal laws apply with this switch on or off.
    values.pop("calibration", None)
    return replace(chip, **values)
