"""Stations that are boards on USB or on a serial line."""

import math
import re
from collections.abc import Callable, Mapping
from typing import Any
from urllib.parse import unquote

from pyhal.chip.board import Board, Identity
from pyhal.chip.revision import Revision
from pyhal.errors import StationError
from pyhal.stations.entries import Station
from pyhal.stations.options import Parser, chip_name, parsed, revision, switch
from pyhal.transport.chip_link import TAPS
from pyhal.transport.driver import Driver, Settings
from pyhal.transport.exchanges import Link
from pyhal.transport.registers import CARRIERS, Carrier
from pyhal.transport.serial_link import BAUD, open_serial
from pyhal.transport.usb_link import open_usb, usb_boards

# A real program ends within 0.7 s. Emulating one can take far longer.
_STAND_IN_SECONDS = 3600.0


def _number(kind: type[int | float], low: float, high: float) -> Callable[[str], float]:
    def parse(text: str) -> float:
        try:
            value = kind(text)
        except ValueError:
            value = math.nan
        if not low <= value <= high:
            noun = "a whole number" if kind is int else "a number"
            raise ValueError(f"must be {noun} from {low} to {high}, not {text!r}")
        return value

    return parse


def _revision(text: str) -> Revision:
    if text not in ("4", "5"):
        raise ValueError(f"must be 4 or 5 on a board, not {text!r}")
    return revision(text)


_USB_OPTIONS: dict[str, Parser] = {
    "board": _number(int, min(CARRIERS), max(CARRIERS)),
    "revision": _revision,
    "chip": chip_name,
    "taps": _number(int, 0, TAPS[-1]),
    "adc_slope": _number(float, -10, -1),
    "adc_offset": _number(float, 0, 4095),
    "timeout": _number(float, 0.01, 86_400),
    "verify": switch,
}
_OPTIONS = {"usb": _USB_OPTIONS, "serial": _USB_OPTIONS | {"baud": _number(int, 300, 10**8)}}


def open_wired(station: Station) -> Board:
    from pyhal.transport.chip_session import WiredBoard

    driver, identity = open_driver(station)
    try:
        return WiredBoard(driver, identity)
    except BaseException:
        driver.bus.close()
        raise


def open_driver(station: Station) -> tuple[Driver, Identity]:
    """The board, started up, with its chip not yet initialised."""
    values = board_options(station)
    link = _open_link(station, values)
    try:
        carrier = _carrier(station, values.get("board"), link.serial)
        defaults: dict[str, Any] = {
            "taps": carrier.usual_taps,
            # The serial link has a checksum from end to end; USB's ends at the board's controller.
            "verify": station.kind == "usb",
            "timeout": _STAND_IN_SECONDS if link.stand_in else Settings.timeout,
        }
        known = (*defaults, "adc_slope", "adc_offset")
        given = {name: values[name] for name in known if name in values}
        driver = Driver(link, Settings(carrier, **defaults | given))
        driver.bus.drop_stale_results()
        driver.start_up()
        chip = values.get("chip", f"board {link.serial}")
        return driver, Identity(
            station.name,
            emulated=link.stand_in,
            revision=values.get("revision") or revision(carrier.usual_revision),
            chip=chip,
            mismatched=not (link.stand_in and chip == "nominal"),
        )
    except BaseException:
        link.close()
        raise


def board_options(station: Station) -> dict[str, Any]:
    return parsed(station, _OPTIONS[station.kind])


def attached(stations: Mapping[str, Station]) -> Station | None:
    """The first whose USB board is plugged in. Serial ports are never tried.

    An entry without a serial number counts last, and only if there is no other like it: a guess
    between two could give the chip another's calibration.
    """
    on_usb = [station for station in stations.values() if station.kind == "usb"]
    try:
        serials = [board.serial for board in usb_boards() if board.serial] if on_usb else []
    except StationError:
        return None
    open_ended = [station for station in on_usb if not station.place]
    candidates = [each for each in on_usb if each.place] + open_ended * (len(open_ended) == 1)
    return next((each for each in candidates if any(names(each, s) for s in serials)), None)


def names(station: Station, serial: str) -> bool:
    """Whether the station may be the USB board of this serial number."""
    return station.kind == "usb" and station.place.casefold() in ("", serial.casefold())


def usual_version(serial: str) -> int | None:
    """A board cannot be asked. But each version's known serial numbers are of one form."""
    if re.fullmatch("B[0-9]{6}", serial):
        return 2
    return 1 if re.fullmatch("[0-9]{1,2}", serial) else None


def _open_link(station: Station, values: Mapping[str, Any]) -> Link:
    timeout = values.get("timeout", Settings.timeout)
    try:
        if station.kind == "usb":
            return open_usb(station.place, timeout)
        if not station.place:
            raise StationError("name a port, as in serial:/dev/ttyUSB0 or serial:COM3")
        return open_serial(unquote(station.place), values.get("baud", BAUD), timeout)
    except StationError as error:
        raise type(error)(f"cannot reach station {station.name!r}: {error}") from None


def _carrier(station: Station, version: int | None, serial: str) -> Carrier:
    if not (version := version or usual_version(serial)):
        raise StationError(
            f"station {station.name!r}: the serial number {serial!r} does not tell the board's "
            "version; if it is a Spikey board, give the option board=1 or board=2"
        )
    return CARRIERS[version]
