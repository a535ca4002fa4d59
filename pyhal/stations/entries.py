"""Stations as addresses and as entries of the user's ``stations.toml``."""

import json
import re
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote

from pyhal.errors import FileFormatError, StationError
from pyhal.stations.options import SWITCHES
from pyhal.stations.places import stations_path
from pyhal.storage import write_text
from pyhal.text_files import read_text

KINDS = ("emulator", "usb", "serial", "daemon")
VERSION = 1

_EXAMPLES = "emulator, emulator:ideal, emulator:7?noise=0, usb:, serial:PORT or daemon:NAME"
_MOST_BYTES = 2**20


@dataclass(frozen=True)
class Station:
    """``name`` is what the user called it; the rest is ``kind:place?options``."""

    name: str
    kind: str
    place: str = ""
    options: dict[str, str] = field(default_factory=dict)

    @property
    def address(self) -> str:
        options = "&".join(f"{name}={quote(text, '/:,')}" for name, text in self.options.items())
        place = self.kind if self.kind == "emulator" and not self.place else f"{self.kind}:"
        return place + self.place + (f"?{options}" if options else "")

    def without(self, *names: str) -> "Station":
        options = {name: text for name, text in self.options.items() if name not in names}
        return replace(self, options=options)


def resolve(address: str) -> Station:
    """An address, or an entry's name. Options after the name take the place of the entry's."""
    if not isinstance(address, str) or not address.strip():
        raise StationError(f"a station is an address such as {_EXAMPLES}, not {address!r}")
    station = _parsed(address.strip())
    if station.kind in KINDS:
        return station
    name, stations = address.partition("?")[0].strip(), read_stations()
    for known, entry in stations.items():
        if known.casefold() == name.casefold():
            return replace(entry, name=station.name, options=entry.options | station.options)
    listed = f"lists only {', '.join(stations)}" if stations else "lists none"
    raise StationError(
        f"there is no station {name!r}: {stations_path()} {listed}, and it is no address "
        f"({_EXAMPLES})"
    )


def read_stations() -> dict[str, Station]:
    path = stations_path()
    return _stations(read_text(path, _MOST_BYTES), path) if path.exists() else {}


def add_stations(entries: Mapping[str, Mapping[str, Any]]) -> None:
    """Appends them, so that the file keeps its comments. A name that is taken is an error."""
    path = stations_path()
    text = read_text(path, _MOST_BYTES) if path.exists() else f"version = {VERSION}\n"
    taken = {name.casefold() for name in _stations(text, path)}
    for name, entry in entries.items():
        if name.casefold() in taken:
            raise StationError(f"{path} already has a station {name!r}")
        lines = (f"{_key(key)} = {_toml(value)}\n" for key, value in entry.items())
        text = f"{text.rstrip()}\n\n[stations.{_key(name)}]\n{''.join(lines)}"
    _stations(text, path)
    write_text(path, text)


def _parsed(address: str) -> Station:
    location, _, query = address.partition("?")
    kind, _, place = (part.strip() for part in location.partition(":"))
    options: dict[str, str] = {}
    for option in filter(str.strip, query.split("&")):
        name, _, text = (part.strip() for part in option.partition("="))
        if name.lower() in options:
            raise StationError(f"station {address!r}: {name} is given twice")
        options[name.lower()] = unquote(text)
    return Station(address, kind.lower(), place, options)


def _stations(text: str, path: Path) -> dict[str, Station]:
    try:
        content = {key.lower(): value for key, value in tomllib.loads(text).items()}
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise FileFormatError(f"{path} is no valid TOML: {error}") from None
    version, entries = content.pop("version", VERSION), content.pop("stations", {})
    if str(version) not in map(str, range(1, VERSION + 1)):
        raise FileFormatError(
            f"{path} has format version {version!r:.40}, and this PyHAL reads up to {VERSION}"
        )
    if content or not isinstance(entries, dict):
        stray = next(iter(content), "stations")
        raise FileFormatError(f"{path}: {stray!r} is out of place; an entry is [stations.NAME]")
    if len({name.casefold() for name in entries}) < len(entries):
        raise FileFormatError(f"{path}: two stations' names differ only in letter case")
    stations = {}
    for name, entry in entries.items():
        try:
            stations[name] = _entry(name, entry, path.parent)
        except (ValueError, StationError) as error:
            raise FileFormatError(f"{path}, station {name!r}: {error}") from None
    return stations


def _entry(name: str, entry: Any, folder: Path) -> Station:
    if name.lower() in KINDS or not re.fullmatch(r"[^\s:?]([^:?]*[^\s:?])?", name):
        raise ValueError(f"a name has no ':' or '?', and is none of {', '.join(KINDS)}")
    options = dict(_flattened(entry)) if isinstance(entry, dict) else {}
    station = _parsed(options.pop("address", ""))
    if station.kind not in KINDS:
        raise ValueError(f'it needs a line address = "...", such as {_EXAMPLES}')
    options = station.options | options
    if options.get("calibration", "1").lower() not in SWITCHES:
        options["calibration"] = str(folder / Path(options["calibration"]).expanduser())
    return replace(station, name=name, options=options)


def _flattened(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    """``key`` in the table ``scope`` is the option ``scope_key``."""
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key.lower()}_")
        else:
            yield prefix + key.lower(), _text(value)


def _text(value: Any) -> str:
    if isinstance(value, list):
        return ",".join(map(_text, value))
    return str(int(value) if isinstance(value, bool) else value).strip()


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _toml(name)


def _toml(value: Any) -> str:
    """Texts, numbers and lists of them are spelt as in JSON."""
    return json.dumps(value, ensure_ascii=False, allow_nan=False).replace("\x7f", r"\u007f")
