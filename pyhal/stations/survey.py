"""Which boards are attached, and what the user's stations refer to. It opens none of them."""

import os
from dataclasses import dataclass
from urllib.parse import unquote

from pyhal.errors import PyHALError, StationError
from pyhal.stations import calibrations
from pyhal.stations.emulated import stored_calibration
from pyhal.stations.entries import Station
from pyhal.stations.options import OF_EVERY_STATION
from pyhal.stations.wired import board_options, names
from pyhal.transport.usb_link import UsbBoard, usb_boards

WIRED = ("usb", "serial")


@dataclass(frozen=True)
class UsbSurvey:
    boards: list[UsbBoard]
    # Why the bus cannot be searched, if it cannot.
    problem: str = ""

    @classmethod
    def take(cls) -> "UsbSurvey":
        try:
            return cls(list(usb_boards()))
        except StationError as error:
            return cls([], str(error))

    def serials_of(self, station: Station) -> list[str]:
        return [each.serial for each in self.boards if each.serial and names(station, each.serial)]


@dataclass(frozen=True)
class StationState:
    name: str
    address: str
    # None where that cannot be told without opening the station.
    attached: bool | None
    # "stored", "missing", "off" or "unknown"
    calibration: str
    problem: str = ""


def state_of(station: Station, usb: UsbSurvey) -> StationState:
    try:
        calibration, problem = _calibration(station, usb), ""
    except PyHALError as error:
        calibration, problem = "unknown", str(error)
    address = station.without(*station.options).address
    return StationState(station.name, address, _attached(station, usb), calibration, problem)


def for_driver(station: Station) -> Station:
    """Without the options that concern the calibration and the oscilloscope."""
    scope = (name for name in station.options if name.startswith("scope"))
    return station.without(*OF_EVERY_STATION, *scope)


def _attached(station: Station, usb: UsbSurvey) -> bool | None:
    if station.kind == "usb":
        hidden = usb.problem or any(not board.serial for board in usb.boards)
        return bool(usb.serials_of(station)) or (None if hidden else False)
    if station.kind == "serial" and (port := unquote(station.place)).startswith("/"):
        # Unlike Path.exists, this takes a folder without permission for a no.
        return os.path.exists(port)  # noqa: PTH110
    return None


def _calibration(station: Station, usb: UsbSurvey) -> str:
    if station.kind not in WIRED:
        return "off" if calibrations.switched_off(station) else "unknown"
    board_options(for_driver(station))
    if calibrations.switched_off(station):
        return "off"
    # Without a name of its own, a chip is called after its board's serial number.
    serial = next(iter(usb.serials_of(station)), station.place if station.kind == "usb" else "")
    if not (serial or "chip" in station.options or calibrations.named_file(station)):
        return "unknown"
    found = stored_calibration(Station(station.name, station.kind, serial, station.options))
    return "stored" if found else "missing"
