"""``pyhal import-lab``."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

from pyhal.cli.terminal import Status, complain, printable

_FORMAT, _VERSION = "PyHAL lab import", 1


def import_lab(
    folder: Annotated[
        Path, typer.Argument(help="Holds workstations.xml and the other files, at any depth.")
    ],
    replace: Annotated[
        bool,
        typer.Option(
            "--replace", help="Replace stored calibrations that differ, and keep a copy of each."
        ),
    ] = False,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Say what would be done, and store nothing.")
    ] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print the report as JSON.")] = False,
) -> None:
    """Import stations and calibrations from the lab's own files.

    The folder is only read. Exit status: 0 all is imported, 1 a station or calibration of yours
    differs and was kept, 2 a file is damaged (the sound stations are imported all the same).
    """
    from pyhal.lab_files import read_lab
    from pyhal.lab_files.storing import store
    from pyhal.stations.places import stations_path

    lab = read_lab(folder)
    outcomes = store(lab, replace=replace, dry_run=dry_run)
    report: dict[str, Any] = {
        "format": _FORMAT,
        "version": _VERSION,
        "dry_run": dry_run,
        "stations_file": str(stations_path()),
        "stations": [outcome.as_dict() for outcome in outcomes],
        "notes": lab.notes,
        "errors": lab.errors,
    }
    print(json.dumps(report, indent=1) if as_json else printable("\n".join(_lines(report))))
    # One damaged file may spoil many stations, and is named once.
    errors = dict.fromkeys(lab.errors + [e for each in outcomes for e in each.station.errors])
    for error in errors:
        complain(error)
    if errors or any(outcome.conflicts for outcome in outcomes):
        raise typer.Exit(Status.BAD_INPUT if errors else Status.NO)


def _lines(report: dict[str, Any]) -> Iterator[str]:
    for station in report["stations"]:
        if station["errors"]:
            yield f"{station['name']}: not imported"
        else:
            entry = station["entry"]
            yield f"{station['name']}: chip {entry['chip']}, revision {entry['revision']}"
        yield from (f"  {label:<12} {text}" for label, text in _facts(station))
    yield from (f"Note: {note}" for note in report["notes"])
    total = len(report["stations"])
    sound = sum(not each["errors"] and not each["conflicts"] for each in report["stations"])
    verb = "would be" if report["dry_run"] else "is" if sound == 1 else "are"
    yield f"{sound} of {total} {verb} imported into {report['stations_file']}"


def _facts(station: dict[str, Any]) -> Iterator[tuple[str, str]]:
    if not station["errors"]:
        calibration = station["calibration"]
        yield "station", f"{station['action']}: {station['entry']['address']}"
        sections = ", ".join(calibration["sections"]) or "no file of it was found"
        yield "calibration", f"{calibration['action']}: {sections}"
        if calibration["backup"]:
            yield "copy of old", calibration["backup"]
    for label, key in ("missing", "missing"), ("note", "notes"), ("differs", "conflicts"):
        yield from ((label, text) for text in station[key])
    yield from (("damaged", text) for text in station["errors"])
