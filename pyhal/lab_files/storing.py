"""Stores a lab's stations and calibrations among the user's own, and loses none of those."""

import shutil
from dataclasses import dataclass, field
from enum import StrEnum
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from pyhal.chip.calibration import Calibration
from pyhal.chip.calibration_file import SECTIONS, read_calibration, write_calibration
from pyhal.errors import FileFormatError
from pyhal.lab_files.lab import MADE_BY, NO_SERIAL, Lab, LabStation
from pyhal.lab_files.settings import BoardFile, Workstation
from pyhal.stations.calibrations import calibration_path
from pyhal.stations.entries import Station, add_stations, read_stations
from pyhal.storage import replacing

_ANY_BOARD = "usb:"


class Action(StrEnum):
    NONE = "none"
    ADDED = "added"
    UNCHANGED = "unchanged"
    # An earlier import gains the sections whose files were missing then.
    COMPLETED = "completed"
    REPLACED = "replaced"
    # The user has another, which stays.
    KEPT = "kept"


@dataclass
class Outcome:
    station: LabStation
    entry: dict[str, Any] = field(default_factory=dict)
    of_entry: Action = Action.NONE
    of_calibration: Action = Action.NONE
    calibration_path: Path | None = None
    backup: Path | None = None
    conflicts: list[str] = field(default_factory=list)

    def as_dict(self) -> dict[str, Any]:
        station = self.station
        return {
            "name": station.name,
            "action": self.of_entry,
            "entry": self.entry,
            "calibration": {
                "action": self.of_calibration,
                "sections": [name for name in SECTIONS if getattr(station.calibration, name, None)],
                "path": self.calibration_path and str(self.calibration_path),
                "backup": self.backup and str(self.backup),
            },
            "files": list(map(str, station.files)),
            "missing": station.missing,
            "notes": station.notes,
            "conflicts": self.conflicts,
            "errors": station.errors,
        }


def store(lab: Lab, *, replace: bool = False, dry_run: bool = False) -> list[Outcome]:
    """``replace`` lets the lab's calibrations take the place of others, which are copied aside."""
    known = {name.casefold(): entry for name, entry in read_stations().items()}
    outcomes = [Outcome(station) for station in lab.stations.values()]
    first_of_chip: dict[Path, LabStation] = {}
    for outcome in outcomes:
        station = outcome.station
        if station.errors or not station.settings:
            continue
        outcome.entry = _entry(station.settings, station.board)
        _compare_entry(outcome, known.get(station.name.casefold()))
        if not (calibration := station.calibration):
            continue
        path = outcome.calibration_path = calibration_path(calibration.chip, calibration.revision)
        if (first := first_of_chip.setdefault(path, station)) is not station:
            _share(outcome, calibration, first)
            continue
        _compare_calibration(outcome, calibration, path, replace)
        if not dry_run and outcome.of_calibration not in (Action.UNCHANGED, Action.KEPT):
            if outcome.backup:
                with replacing(outcome.backup) as aside:
                    shutil.copyfile(path, aside)
            write_calibration(path, calibration)
    # Last, so that an import that is cut short leaves no station without its calibration.
    new = {each.station.name: each.entry for each in outcomes if each.of_entry is Action.ADDED}
    if new and not dry_run:
        add_stations(new)
    return outcomes


def _entry(settings: Workstation, board: BoardFile | None) -> dict[str, Any]:
    entry: dict[str, Any] = {
        "address": _ANY_BOARD + (board.serial if board else ""),
        "chip": settings.chip,
        "revision": settings.revision,
    }
    if board:
        entry |= {"board": board.version, "taps": board.taps}
    if settings.adc:
        entry["adc_slope"], entry["adc_offset"] = settings.adc
    return entry


def _compare_entry(outcome: Outcome, own: Station | None) -> None:
    """Options that the user has added are no difference, nor is an address where the lab's files
    have none."""
    if own is None:
        outcome.of_entry = Action.ADDED
        return
    has = own.options | {"address": f"{own.kind}:{own.place}"}
    if outcome.entry["address"] == _ANY_BOARD != has["address"]:
        outcome.entry["address"] = has["address"]
        outcome.station.notes = [note for note in outcome.station.notes if note != NO_SERIAL]
    for key, value in outcome.entry.items():
        if value != _ANY_BOARD and not _says(has.get(key, ""), value):
            yours = f"{key} = {has[key]}" if key in has else f"no {key}"
            outcome.conflicts.append(f"your entry has {yours}, and the lab's files say {value}")
    outcome.of_entry = Action.KEPT if outcome.conflicts else Action.UNCHANGED


def _says(text: str, value: str | float) -> bool:
    try:
        return value == (text if isinstance(value, str) else float(text))
    except ValueError:
        return False


def _compare_calibration(outcome: Outcome, new: Calibration, path: Path, replace: bool) -> None:
    if not path.exists():
        outcome.of_calibration = Action.ADDED
        return
    try:
        own = read_calibration(path)
    except FileFormatError as error:
        cause = f"your calibration cannot be read: {error}"
    else:
        if not (differing := _not_in(own, new)):
            outcome.of_calibration = Action.UNCHANGED
            return
        if own.made_by == MADE_BY and not _not_in(new, own):
            outcome.of_calibration = Action.COMPLETED
            return
        cause = f"your calibration ({own.made_by}, {own.date}) differs in {', '.join(differing)}"
    if replace:
        backups = (path.with_name(f"{path.name}.{number}.old") for number in count(1))
        outcome.backup = next(each for each in backups if not each.exists())
        outcome.of_calibration = Action.REPLACED
    else:
        outcome.conflicts.append(f"{cause}; --replace stores the lab's and keeps a copy of yours")
        outcome.of_calibration = Action.KEPT


def _share(outcome: Outcome, calibration: Calibration, first: LabStation) -> None:
    """A chip has one calibration, however many stations name it."""
    outcome.of_calibration = Action.UNCHANGED
    if first.calibration and (differing := _not_in(first.calibration, calibration)):
        outcome.of_calibration = Action.KEPT
        outcome.conflicts.append(
            f"{first.name} has {calibration.chip} too and goes first; their files differ in "
            f"{', '.join(differing)}"
        )


def _not_in(whole: Calibration, part: Calibration) -> list[str]:
    """The sections of ``part`` that ``whole`` lacks, or has with other values."""
    return [
        name
        for name in SECTIONS
        if (section := getattr(part, name)) and not _same(getattr(whole, name), section)
    ]


def _same(one: Any, other: Any) -> bool:
    """But for a stored file's rounding."""
    if one is None or other is None:
        return one is other
    if isinstance(other, np.ndarray):
        return one.shape == other.shape and np.allclose(one, other, rtol=1e-6, atol=0)
    return all(_same(vars(one)[key], each) for key, each in vars(other).items())
