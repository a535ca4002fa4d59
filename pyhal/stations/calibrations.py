"""Finds the calibration of a chip, and gives it to the chip's identity."""

import re
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from zlib import crc32

import numpy as np

from pyhal.chip.board import TWIN, Identity
from pyhal.chip.calibration import Calibration, Verdict
from pyhal.chip.calibration_file import read_calibration
from pyhal.errors import FileFormatError, StationError
from pyhal.stations.entries import Station
from pyhal.stations.options import SWITCHES
from pyhal.stations.places import data_folder

SHIPPED = Path(__file__).with_name("default_calibration.json")


def calibration_path(chip: str, revision: str) -> Path:
    """Named after the chip, so that a calibration serves by whatever way the chip is reached."""
    name = "-".join(re.findall("[a-z0-9]+", chip.lower()))[:80]
    # The sum keeps apart names that would be spelt alike.
    if not re.fullmatch("[a-z0-9]+(,? [a-z0-9]+)*", chip) or len(name) == 80:
        name += f"-{crc32(chip.encode(errors='replace')):08x}"
    return data_folder() / "calibrations" / f"{name}-revision-{revision}.json"


def named_file(station: Station) -> Path | None:
    """The file that the option ``calibration`` names, if it is no switch."""
    text = station.options.get("calibration", "1")
    return None if text.lower() in SWITCHES else Path(text).expanduser()


def switched_off(station: Station) -> bool:
    return SWITCHES.get(station.options.get("calibration", "1").lower()) is False


def find_calibration(
    station: Station, chip: str, revision: str, brought: Calibration | None = None
) -> Calibration | None:
    """The station's own file, else the user's for this chip, else the one that comes with it.

    A twin takes its original's, unless it has been calibrated itself since that was made.
    """
    original = chip.removeprefix(TWIN)
    if path := named_file(station):
        return _of_chip(path, station, revision, chip, original)
    own = _stored(station, chip, revision)
    if original == chip:
        return own or brought
    if brought is None and station.kind != "emulator":
        brought = _stored(station, original, revision)
    return brought if own is None or (brought and own.date < brought.date) else own


def _stored(station: Station, chip: str, revision: str) -> Calibration | None:
    if (path := calibration_path(chip, revision)).exists():
        return _of_chip(path, station, revision, chip)
    shipped = load(SHIPPED) if chip.startswith("seed 0,") and SHIPPED.exists() else None
    return shipped if shipped and (shipped.chip, shipped.revision) == (chip, revision) else None


def _of_chip(path: Path, station: Station, revision: str, *chips: str) -> Calibration:
    calibration = load(path)
    if calibration.chip not in chips or calibration.revision != revision:
        raise StationError(
            f"{path} is the calibration of {calibration.chip} (revision {calibration.revision}), "
            f"but station {station.name!r} has {chips[0]} (revision {revision})"
        )
    return calibration


def load(path: Path) -> Calibration:
    """Read once for as long as the file stays the same: scripts call ``setup`` in loops."""
    try:
        status = path.stat()
    except OSError as error:
        raise FileFormatError(f"cannot read the calibration {path}: {error.strerror}") from None
    return _read(path, (status.st_ino, status.st_size, status.st_mtime_ns))


def with_calibration(identity: Identity, calibration: Calibration | None) -> Identity:
    if calibration is None:
        return replace(identity, calibration=None)
    dead_drivers = identity.dead_drivers
    if calibration.drivers:
        dead = (calibration.drivers.verdict == Verdict.DEAD).any(axis=0)
        dead_drivers = dead_drivers.union(np.flatnonzero(dead).tolist())
    dead_neurons = np.flatnonzero(calibration.neuron_verdicts == Verdict.DEAD).tolist()
    return replace(
        identity,
        calibration=calibration,
        dead_neurons=identity.dead_neurons.union(dead_neurons),
        dead_drivers=dead_drivers,
    )


@lru_cache(maxsize=32)
def _read(path: Path, stamp: tuple[int, ...]) -> Calibration:
    return read_calibration(path)
