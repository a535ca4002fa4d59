"""``pyhal doctor``."""

import json
from dataclasses import asdict
from functools import partial
from itertools import chain
from typing import Annotated

import typer

from pyhal.cli.terminal import Status, printable, with_progress
from pyhal.errors import PyHALError

_FORMAT, _VERSION = "PyHAL checkup", 1


def doctor(
    station: Annotated[
        str | None,
        typer.Option(help="Also open this station and test its board. [default: PYHAL_STATION]"),
    ] = None,
    link: Annotated[
        bool, typer.Option("--link", help="Try every delay of the link to the station's chip.")
    ] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print the report as JSON.")] = False,
) -> None:
    """Name what is missing: libusb, permission, calibration, optional packages.

    Exit status: 0 nothing that your stations need is missing, 1 something is.
    """
    from pyhal.stations import named_station
    from pyhal.stations.checkup import installation, station_checks
    from pyhal.stations.entries import resolve
    from pyhal.stations.survey import WIRED

    station = named_station(station)
    if link and (station is None or resolve(station).kind not in WIRED):
        raise PyHALError("--link tests a board, so name a usb: or serial: station with --station")
    sweep = partial(with_progress, description="Link test") if link else None
    checks = []
    for check in chain(
        installation(station), () if station is None else station_checks(station, sweep)
    ):
        checks.append(check)
        if not as_json:
            lines = [f"{check.status:<8} {check.name}: {check.detail}", *check.remedy.splitlines()]
            print(printable(f"\n{'':11}".join(lines)), flush=True)
    problems = sum(check.status == "problem" for check in checks)
    if as_json:
        report = {"format": _FORMAT, "version": _VERSION, "ok": not problems}
        print(json.dumps(report | {"checks": [asdict(check) for check in checks]}, indent=1))
    else:
        print({0: "No problem.", 1: "1 problem."}.get(problems, f"{problems} problems."))
    if problems:
        raise typer.Exit(Status.NO)
