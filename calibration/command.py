"""The command line of ``pyhal calibrate``."""

import json
from pathlib import Path
from typing import Annotated

import typer

from pyhal.cli.terminal import Status, printable
from pyhal.errors import PyHALError


def calibrate(
    station: Annotated[
        str, typer.Argument(help="A name from stations.toml, or an address such as emulator:7.")
    ],
    only: Annotated[
        list[str] | None,
        typer.Option(
            metavar="ROUTINE",
            help="Renew or verify just this: cells, readout, levels, leak, refractory or drivers. "
            "Can be repeated.",
        ),
    ] = None,
    verify: Annotated[
        bool, typer.Option("--verify", help="Only tell whether the stored calibration still holds.")
    ] = False,
    restart: Annotated[
        bool, typer.Option("--restart", help="Do not resume an interrupted calibration.")
    ] = False,
    out: Annotated[
        Path | None,
        typer.Option("--out", "-o", help="The file to write. [default: where the station looks]"),
    ] = None,
    html: Annotated[
        Path | None,
        typer.Option(help="The page to write. [default: beside the file; none with --verify]"),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the outcome as JSON.")] = False,
) -> None:
    """Measure a station's chip, and store its calibration.

    After an interruption, the same command goes on where it was.
    Exit status: 0 the calibration holds, 1 it does not, 2 bad usage or a failing board.
    """
    from .jobs import calibrate_station, routines_named, verify_station

    if verify and (out or restart):
        raise PyHALError(
            "--verify stores nothing, so it takes neither --out nor --restart; to verify a file, "
            "give the station the option calibration=FILE"
        )
    names = routines_named(only)
    if verify:
        outcome = verify_station(station, names, html)
    else:
        outcome = calibrate_station(station, names, out, html, restart=restart)
    print(json.dumps(outcome.to_dict(), indent=1) if as_json else printable(outcome.text()))
    raise typer.Exit(Status.FINE if outcome.holds else Status.NO)
