"""``pyhal boards``."""

import json
from collections.abc import Iterator
from dataclasses import asdict
from typing import Annotated, Any

import typer

from pyhal.cli.terminal import printable

_FORMAT, _VERSION = "PyHAL boards", 1


def boards(
    as_json: Annotated[bool, typer.Option("--json", help="Print the list as JSON.")] = False,
) -> None:
    """List the boards on USB and your stations, without disturbing any."""
    from pyhal.stations.entries import read_stations
    from pyhal.stations.places import stations_path
    from pyhal.stations.survey import UsbSurvey, state_of
    from pyhal.stations.wired import usual_version

    stations, usb = read_stations().values(), UsbSurvey.take()
    report: dict[str, Any] = {
        "format": _FORMAT,
        "version": _VERSION,
        "usb_problem": usb.problem,
        "boards": [
            {
                "serial": board.serial,
                "position": board.position,
                "board_version": usual_version(board.serial or ""),
                "stand_in": board.stand_in,
                "stations": [s.name for s in stations if board.serial in usb.serials_of(s)],
                "problem": board.problem,
            }
            for board in usb.boards
        ],
        "stations_file": str(stations_path()),
        "stations": [asdict(state_of(station, usb)) for station in stations],
    }
    print(json.dumps(report, indent=1) if as_json else printable("\n".join(_lines(report))))


def _lines(report: dict[str, Any]) -> Iterator[str]:
    problem = report["usb_problem"]
    yield f"USB cannot be searched: {problem}" if problem else "Boards on USB:"
    if not problem:
        yield from _table([_board_row(board) for board in report["boards"]])
    yield f"Stations in {report['stations_file']}:"
    yield from _table([_station_row(station) for station in report["stations"]])
    yield "Always there: emulator, emulator:ideal, emulator:SEED"


def _board_row(board: dict[str, Any]) -> list[str]:
    version = board["board_version"]
    return [
        f"usb:{board['serial']}" if board["serial"] else "?",
        "software stand-in" if board["stand_in"] else board["position"],
        f"version {version}" if version else "",
        board["problem"] or ", ".join(board["stations"]) or "in no station",
    ]


def _station_row(station: dict[str, Any]) -> list[str]:
    calibration = {"stored": "calibrated", "missing": "no calibration", "off": "raw"}
    return [
        station["name"],
        station["address"],
        {True: "attached", False: "not attached", None: ""}[station["attached"]],
        station["problem"] or calibration.get(station["calibration"], ""),
    ]


def _table(rows: list[list[str]]) -> Iterator[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = (cell.ljust(width) for cell, width in zip(row, widths, strict=True) if width)
        yield f"  {'  '.join(cells)}".rstrip()
    if not rows:
        yield "  none"
