"""Stations that are emulated chips: ideal, seeded, or the twin of a real one."""

import re
from dataclasses import replace
from functools import lru_cache
from urllib.parse import unquote

from pyhal.arrays import Floats, Ints
from pyhal.chip.board import Board, Record, Trial
from pyhal.chip.calibration import Calibration
from pyhal.chip.config import ChipConfig
from pyhal.emulator.board import EmulatedBoard
from pyhal.emulator.chips import EmulatedChip
from pyhal.errors import StationError
from pyhal.stations import calibrations
from pyhal.stations.entries import Station, resolve
from pyhal.stations.options import OF_EVERY_STATION, chip_name, parsed, revision, switch

_IDEAL = EmulatedChip(circuit=False, mismatch=False, noise=False)
_OPTIONS = {
    "circuit": switch,
    "mismatch": switch,
    "noise": switch,
    "revision": revision,
    "trials": switch,
}


class TrialsOnly:
    """An emulated board that can do no more than a real one."""

    def __init__(self, board: Board) -> None:
        self._board, self.identity = board, board.identity

    def run_trial(self, trial: Trial) -> Record:
        return self._board.run_trial(trial)

    def read_cells(self, config: ChipConfig, cells: Ints) -> Floats:
        return self._board.read_cells(config, cells)

    def close(self) -> None:
        self._board.close()


def open_emulated(station: Station) -> Board:
    """A twin comes with the calibration of its original."""
    chip, calibration = _chip(station)
    board: Board = EmulatedBoard(chip, station.name)
    if calibration and chip.mismatch and chip.revision.name == calibration.revision:
        board.identity = replace(board.identity, calibration=calibration)
    return TrialsOnly(board) if switch(station.options.get("trials", "0")) else board


def emulated_chip(address: str) -> EmulatedChip:
    station = resolve(address)
    if station.kind != "emulator":
        raise StationError(f"station {address!r} is no emulated chip, such as emulator:7")
    return _chip(station.without(*OF_EVERY_STATION))[0]


def stored_calibration(station: Station) -> Calibration | None:
    """That of a board's chip, as far as can be told without the board."""
    if path := calibrations.named_file(station):
        return calibrations.load(path)
    chip = chip_name(station.options.get("chip") or f"board {station.place}")
    revisions = [station.options["revision"]] if "revision" in station.options else ["5", "4"]
    found = (calibrations.find_calibration(station, chip, each) for each in revisions)
    return next(filter(None, found), None)


def _chip(station: Station) -> tuple[EmulatedChip, Calibration | None]:
    values = parsed(station, _OPTIONS)
    values.pop("trials", None)
    name, calibration = station.place, None
    if name.lower() == "ideal":
        chip = _IDEAL
    elif re.fullmatch("[0-9]{0,10}", name) and int(name or 0) < 2**32:
        chip = EmulatedChip(seed=int(name or 0))
    else:
        calibration = _of_original(station)
        chip = _twin(calibration)
    return replace(chip, **values), calibration


def _of_original(twin: Station) -> Calibration:
    name = unquote(twin.place)
    try:
        original = resolve(name)
    except StationError as error:
        raise StationError(
            f"station {twin.name!r}: the chip must be 'ideal' or a seed from 0 to {2**32 - 1}, or "
            f"a station to make a twin of, as 'pyhal import-lab' adds them; but {error}"
        ) from None
    if (calibration := stored_calibration(original)) is None:
        raise StationError(
            f"station {twin.name!r}: a twin is made from the calibration of {name!r}, which has "
            "none; 'pyhal calibrate' or 'pyhal import-lab' stores one"
        )
    return calibration


@lru_cache(maxsize=8)
def _twin(calibration: Calibration) -> EmulatedChip:
    from pyhal.emulator.twins import twin_of

    return twin_of(calibration)
