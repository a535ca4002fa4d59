"""From a station's address to its board."""

import logging
import os
from dataclasses import replace
from functools import cache
from urllib.parse import quote

from pyhal.chip.board import Board, Identity
from pyhal.chip.geometry import DRIVERS, NEURONS
from pyhal.errors import StationError
from pyhal.stations import calibrations
from pyhal.stations.emulated import open_emulated, stored_calibration
from pyhal.stations.entries import Station, read_stations, resolve
from pyhal.stations.options import OF_EVERY_STATION, circuits, parsed

_DEAD = {"dead_neurons": circuits(NEURONS), "dead_drivers": circuits(DRIVERS)}


def named_station(station: str | None) -> str | None:
    return os.environ.get("PYHAL_STATION", "").strip() or None if station is None else station


def chosen_station(address: str | None) -> Station:
    """``None`` takes ``PYHAL_STATION``, else a listed board that is attached, else the emulator."""
    address = named_station(address)
    return _default_station() if address is None else resolve(address)


def open_board(address: str | None, *, calibrated: bool = True, with_dead: bool = False) -> Board:
    """``with_dead`` leaves in use the circuits that only the calibration calls dead."""
    station = chosen_station(address)
    dead = parsed(_only(station, *_DEAD), _DEAD)
    scope = [name for name in station.options if name.startswith("scope")]
    board = _open(station.without(*OF_EVERY_STATION, *scope))
    try:
        identity = board.identity
        identity = replace(identity, **{key: getattr(identity, key) | dead[key] for key in dead})
        if calibrated and not calibrations.switched_off(station):
            found = _calibrated(identity, station)
            board.identity = (
                replace(identity, calibration=found.calibration) if with_dead else found
            )
        else:
            board.identity = replace(identity, calibration=None)
        if scope:
            from pyhal.stations.scoped import with_scope

            return with_scope(board, _only(station, *scope))
    except BaseException:
        board.close()
        raise
    return board


def offline_station(address: str) -> str:
    """The emulated station that comes closest: for a calibrated board, its twin."""
    station = resolve(address)
    if station.kind == "emulator":
        return address
    options = _only(station, "revision", "scope_pins", *_DEAD).options | {"trials": "1"}
    if calibrations.switched_off(station):
        options["calibration"] = "0"
    twin = station.kind != "daemon" and stored_calibration(station) is not None
    return Station("", "emulator", quote(address) if twin else "", options).address


def _only(station: Station, *names: str) -> Station:
    return station.without(*(station.options.keys() - set(names)))


def _open(station: Station) -> Board:
    if station.kind == "emulator":
        return open_emulated(station)
    if station.kind == "daemon":
        from pyhal.stations.shared import open_shared

        return open_shared(station)
    from pyhal.stations.wired import open_wired

    return open_wired(station)


def _calibrated(identity: Identity, station: Station) -> Identity:
    """A twin and a daemon's board bring a calibration; the daemon's goes before a stored one."""
    if not identity.mismatched:
        return identity
    calibration = identity.calibration
    if station.kind != "daemon" or calibrations.named_file(station) or calibration is None:
        chip, revision = identity.chip, identity.revision.name
        calibration = calibrations.find_calibration(station, chip, revision, calibration)
    if calibration is None and (station.kind in ("usb", "serial") or not identity.emulated):
        raise StationError(
            f"station {station.name!r} has no calibration for {identity.chip}. Store one with "
            "'pyhal calibrate' or 'pyhal import-lab', or give the option calibration=0 to run raw"
        )
    return calibrations.with_calibration(identity, calibration)


def _default_station() -> Station:
    if stations := read_stations():
        from pyhal.stations.wired import attached

        if station := attached(stations):
            _say_once(f"station {station.name!r}, whose board is attached")
            return station
    _say_once("the emulator")
    return Station("emulator", "emulator")


@cache
def _say_once(where: str) -> None:
    logging.getLogger("pyhal").warning("PyHAL: no station is named, so this runs on %s.", where)
