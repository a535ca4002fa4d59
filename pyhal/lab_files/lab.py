"""Puts a lab's files together as stations and calibrations. It writes nothing."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from pyhal.arrays import Bools
from pyhal.chip.calibration import Calibration, CellFits
from pyhal.chip.calibration_file import SECTIONS
from pyhal.chip.geometry import COLUMNS, NEURONS
from pyhal.errors import FileFormatError
from pyhal.lab_files import cells, drivers, settings
from pyhal.lab_files.folder import Folder
from pyhal.lab_files.readout import read_readout
from pyhal.lab_files.settings import BoardFile, Workstation
from pyhal.lab_files.text import Element
from pyhal.lab_files.times import read_leak, read_refractory
from pyhal.stations.entries import KINDS
from pyhal.storage import FileName

_T = TypeVar("_T")
MADE_BY = "pyhal import-lab"
_STATIONS, _CELLS = "workstations.xml", "spikeycalib.xml"
# The revisions that sit on the lab's USB boards, and the first working neuron of each.
_FIRST_NEURON = {4: COLUMNS, 5: 0}
# Most chips never had these measured.
_OPTIONAL = ("Icb", "Vthresh")
NO_SERIAL = 'no serial number is known: make its address "usb:SERIAL" (see pyhal boards)'


@dataclass
class LabStation:
    """One with ``errors`` has no calibration, and is not to be used."""

    name: str
    settings: Workstation | None = None
    board: BoardFile | None = None
    calibration: Calibration | None = None
    files: list[Path] = field(default_factory=list)
    missing: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Lab:
    stations: dict[str, LabStation]
    # These concern no single station.
    notes: list[str]
    errors: list[str]


def read_lab(path: FileName) -> Lab:
    """Every station that the files under ``path`` describe. Damage is listed, not raised."""
    folder = Folder(Path(path))
    lab = Lab({}, list(folder.unreadable), [])
    entries: dict[str, list[Element]] = {}
    for listing in folder.files.get(_STATIONS, []):
        with _listing_errors(lab.errors):
            for entry in settings.read_entries(listing):
                entries.setdefault(entry.tag.lower(), []).append(entry)
    # A damaged list may hold what a station's usual file names would get wrong.
    for name in [] if lab.errors else folder.files:
        if re.fullmatch(r"station\d{1,6}\.cfg", name, re.ASCII):
            entries.setdefault(name.removesuffix(".cfg"), [])
    if not entries and not lab.errors:
        causes = [f"{path} has no {_STATIONS} with a station in it, and no stationN.cfg"]
        raise FileFormatError("; ".join(causes + lab.notes[:1]))

    read_chips = cache(cells.read_chips)
    for name in sorted(entries):
        lab.stations[name] = station = LabStation(name)
        near = entries[name][0].line.path.parent if entries[name] else folder.root
        _Reader(station, folder, near, read_chips).read(entries[name])
    if not lab.errors and not any(station.errors for station in lab.stations.values()):
        lab.notes.extend(_unused(folder, lab))
    return lab


@contextmanager
def _listing_errors(errors: list[str]) -> Iterator[None]:
    try:
        yield
    except FileFormatError as error:
        errors.append(str(error))


def _unused(folder: Folder, lab: Lab) -> list[str]:
    used = {path.name.lower() for station in lab.stations.values() for path in station.files}
    return [
        f"no station uses {paths[0]}"
        for name, paths in sorted(folder.files.items())
        if name not in used and re.fullmatch(r"calib\w+_chip.*\.(dat|pkl)|station.+\.cfg", name)
    ]


@dataclass
class _Reader:
    station: LabStation
    folder: Folder
    # The folder that the station's paths start from.
    near: Path
    read_chips: Callable[[Path], dict[int, list[Element]]]

    def read(self, entries: list[Element]) -> None:
        station = self.station
        if station.name in KINDS or ":" in station.name:
            station.errors.append(f"{entries[0].line}: a station cannot be named {station.name}")
        station.board = self._file(f"{station.name}.cfg", settings.read_board_file)
        with _listing_errors(station.errors):
            station.settings = self._listed(entries) if entries else self._unlisted()
        if not (own := station.settings):
            return
        station.notes += own.notes
        if not station.board and not station.errors:
            station.notes.append(NO_SERIAL)
        if station.board and station.board.revision != own.revision:
            station.notes.append(
                f"{_STATIONS} says revision {own.revision} and {station.name}.cfg "
                f"{station.board.revision}; the latter is taken"
            )
            station.settings = own = replace(own, revision=station.board.revision)
        if own.revision not in _FIRST_NEURON:
            place = entries[0].line if entries else station.files[0]
            station.errors.append(f"{place}: a board has revision 4 or 5, not {own.revision}")
            return
        calibration = self._calibration(own)
        if not station.errors and any(getattr(calibration, name) for name in SECTIONS):
            station.calibration = calibration

    def _listed(self, entries: list[Element]) -> Workstation:
        first, *others = entries
        self.station.files.append(first.line.path)
        own = settings.workstation(first)
        for other in others:
            if _texts(other) == _texts(first):
                continue
            if len(other.line.path.parts) == len(first.line.path.parts):
                raise other.line.error(f"<{other.tag}> differs from the one in {first.line}")
            self.station.notes.append(f"{first.line} is read, not {other.line}, which differs")
        if not own.adc:
            self.station.missing.append("<adcCalibFactor> and <adcCalibOffset>")
        return own

    def _unlisted(self) -> Workstation | None:
        if not (board := self.station.board):
            return None
        chip = int(self.station.name.removeprefix("station"))
        self.station.missing.append(f"its entry in {_STATIONS}")
        return Workstation(chip, board.revision, notes=(f"its chip is taken to be number {chip}",))

    def _calibration(self, own: Workstation) -> Calibration:
        def section(kind: str, read: Callable[..., _T], *arguments: Any) -> _T | None:
            name = own.files.get(kind) or settings.USUAL_NAMES[kind].format(own.chip)
            expected = kind in own.files or kind not in _OPTIONAL
            return self._file(name, lambda path: read(path, *arguments), expected)

        def measured(what: str, neurons: Bools | None) -> None:
            working = np.arange(_FIRST_NEURON[own.revision], NEURONS)
            if neurons is not None and len(lacking := working[~neurons[working]]):
                some = ", ".join(map(str, lacking[:8])) + ", ..." * (len(lacking) > 8)
                which = f"{len(lacking)} neurons ({some})" if len(lacking) > 1 else f"neuron {some}"
                self.station.missing.append(f"a {what} fit for {which}")

        ns_per_ms = 1e6 / own.speedup
        cell_fits = self._file(_CELLS, lambda path: self._cells(path, own.chip))
        readout, neurons, day = section("OutputPins", read_readout) or (None, None, None)
        measured("read-out", neurons)
        leak, neurons = section("TauMem", read_leak, ns_per_ms) or (None, None)
        measured("leak", neurons)
        refractory, neurons = section("Icb", read_refractory, ns_per_ms) or (None, None)
        measured("refractory", neurons)
        signs = [
            section(kind, drivers.read_drivers, sign)
            for sign, kind in enumerate(("SynDriverExc", "SynDriverInh"))
        ]
        currents = drivers.lab_currents(signs, section("Vthresh", drivers.read_weight_factors))
        return Calibration(
            f"chip {own.chip}",
            str(own.revision),
            day or "unknown",
            MADE_BY,
            cells=cell_fits,
            readout=readout,
            leak=leak,
            refractory=refractory,
            lab_currents=currents,
        )

    def _cells(self, path: Path, chip: int) -> CellFits | None:
        if entries := self.read_chips(path).get(chip):
            return cells.cell_fits(entries)
        self.station.missing.append(f"chip {chip} in {path}")
        return None

    def _file(self, name: str, read: Callable[[Path], _T], expected: bool = True) -> _T | None:
        with _listing_errors(self.station.errors):
            if path := self.folder.find(name, self.near, self.station.notes):
                self.station.files.append(path)
                return read(path)
            if expected:
                self.station.missing.append(name)
        return None


def _texts(entry: Element) -> dict[str, str]:
    return {child.tag.lower(): child.text for child in entry.children}
