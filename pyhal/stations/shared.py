"""Stations that a daemon shares: how a script reaches them, and how the daemon opens them."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from pyhal.chip.board import Board, Identity
from pyhal.chip.calibration import Calibration
from pyhal.errors import StationError
from pyhal.stations import calibrations, open_board
from pyhal.stations.emulated import open_emulated
from pyhal.stations.entries import Station, resolve
from pyhal.stations.options import OF_EVERY_STATION, parsed, switch
from pyhal.transport.daemon.limits import daemon_name, require_queues

if TYPE_CHECKING:
    from pyhal.transport.daemon.boards import Source
    from pyhal.transport.daemon.messages import Status


def open_shared(station: Station) -> Board:
    name, board, owner, hold = _parts(station)
    from pyhal.transport.daemon.client import connect

    shared = connect(name, board, owner)
    try:
        if hold:
            shared.hold()
    except BaseException:
        shared.close()
        raise
    return shared


def daemon_status(address: str) -> "Status":
    name, _, owner, _ = _parts(_daemon_station(address))
    from pyhal.transport.daemon.channel import ask_status

    return ask_status(name, owner)


def daemon_boards(address: str) -> list[str]:
    """An address for each board in service that ``address`` may be given, with its options."""
    station = _daemon_station(address)
    name, wanted, _, _ = _parts(station)
    from pyhal.transport.daemon.messages import boards_named

    boards = daemon_status(address).boards
    try:
        numbers = boards_named(wanted, [each.station for each in boards])
    except StationError as error:
        raise StationError(f"daemon:{name}: {error}") from None
    in_service = (number for number in numbers if boards[number].state != "withdrawn")
    return [replace(station, place=f"{name}/{number}").address for number in in_service]


def sources_of(addresses: Sequence[str]) -> list["Source"]:
    """What a daemon needs to serve these. Raises for what can be told without a board."""
    wired: dict[tuple[str, str], str] = {}
    for station in map(resolve, addresses):
        if station.kind == "daemon":
            raise StationError(f"a daemon serves boards, and {station.name!r} is another daemon")
        if (place := (station.kind, station.place)) in wired:
            raise StationError(f"{wired[place]!r} and {station.name!r} are the same board")
        if station.kind != "emulator":
            wired[place] = station.name
    return [_source(address) for address in addresses]


def _source(address: str) -> "Source":
    from pyhal.stations.wired import board_options
    from pyhal.transport.daemon.boards import Source

    station, brought, twin_key = resolve(address), None, None
    scope = [name for name in station.options if name.startswith("scope")]
    bare = station.without(*OF_EVERY_STATION, *scope)
    if station.kind == "emulator":
        open_board(address).close()
        brought = open_emulated(bare).identity.calibration
        twin_key = station.address
    else:
        board_options(bare)
    return Source(
        station.name,
        partial(open_board, address, calibrated=False),
        partial(_with_stored_calibration, station, brought),
        twin_key,
    )


def _with_stored_calibration(
    station: Station, brought: Calibration | None, identity: Identity
) -> Identity:
    """The circuits that it calls dead are added by the client, which may prefer to run raw."""
    if calibrations.switched_off(station) or not identity.mismatched:
        return identity
    found = calibrations.find_calibration(station, identity.chip, identity.revision.name, brought)
    return replace(identity, calibration=found)


def _daemon_station(address: str) -> Station:
    station = resolve(address)
    if station.kind != "daemon":
        raise StationError(f"station {address!r} is no daemon's, such as daemon:NAME")
    return station


def _parts(station: Station) -> tuple[str, str, int | None, bool]:
    """The daemon, the board if one is named, the user who must run it, and whether to hold it."""
    require_queues()
    from pyhal.transport.daemon.access import uid_of

    name, _, board = station.place.partition("/")
    values = parsed(station.without(*OF_EVERY_STATION), {"hold": switch, "owner": uid_of})
    return daemon_name(name), board.strip(), values.get("owner"), values.get("hold", False)
