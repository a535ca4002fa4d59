"""The two things that ``pyhal calibrate`` does to a station, and where their files go."""

import os
import sys
from contextlib import suppress
from pathlib import Path

from pyhal.chip.board import Board, Identity
from pyhal.chip.calibration import Calibration
from pyhal.cli.terminal import output_path, printable, with_progress
from pyhal.errors import FileFormatError, PyHALError, StationError
from pyhal.stations import calibrations
from pyhal.stations.entries import Station, resolve
from pyhal.storage import write_text

from . import series
from .bench import Bench
from .checks import run_checks
from .outcome import Outcome, census_of
from .routines import ROUTINES


def routines_named(words: list[str] | None) -> list[str]:
    """No word means all."""
    names = [name for word in words or ROUTINES for name in word.lower().replace(",", " ").split()]
    for name in [name for name in names if name not in ROUTINES] or [""] * (not names):
        raise PyHALError(f"there is no routine {name!r}; choose from {', '.join(ROUTINES)}")
    return [name for name in ROUTINES if name in names]


def calibrate_station(
    address: str, names: list[str], out: Path | None, html: Path | None, *, restart: bool
) -> Outcome:
    station, in_part = resolve(address), names != list(ROUTINES)
    # A twin or a daemon's board may bring the calibration of which a part is to be renewed.
    brings = in_part and station.kind in ("emulator", "daemon")
    with series.opened(
        address, calibrated=brings and not calibrations.named_file(station)
    ) as board:
        chip = board.identity
        own_place = series.stored_place(address, chip)
        path = output_path(out or own_place)
        partial = output_path(series.beside(path, "partial"))
        html = _page_path(html or path.with_suffix(".html"), path, partial, own_place)
        base = _base(station, chip, out) if in_part else None
        if not out:
            # A damaged file is what a new calibration mends; another chip's must stay.
            with suppress(FileFormatError):
                series.of_this_chip(path, chip)
        bench = _bench(board)
        if restart:
            partial.unlink(missing_ok=True)

        calibration, names = series.measure(bench, chip, names, base, partial, _tell)
        # Storing ends what can be resumed, so it comes after the last run.
        checks = run_checks(bench, calibration, names)
        series.store(path, calibration, keep_previous=not out)
    census = census_of(calibration, bench.neurons, bench.drivers)
    return _written(Outcome(address, calibration, names, bench.runs, checks, census, path, html))


def verify_station(address: str, names: list[str], html: Path | None) -> Outcome:
    with series.opened(address, calibrated=True) as board:
        calibration = board.identity.calibration
        if calibration is None or not any(getattr(calibration, name) for name in names):
            lacks = f"no calibration of its {', '.join(names)}" if calibration else "no calibration"
            raise StationError(f"station {address!r} has {lacks} to verify; run pyhal calibrate")
        html = html and _page_path(html, series.stored_place(address, board.identity))
        bench = _bench(board)
        checks = run_checks(bench, calibration, names)
    census = census_of(calibration, bench.neurons, bench.drivers)
    return _written(Outcome(address, calibration, [], bench.runs, checks, census, None, html))


def _base(station: Station, chip: Identity, out: Path | None) -> Calibration | None:
    """The calibration of which a part is renewed."""
    if out and output_path(out).is_file():
        return series.of_this_chip(output_path(out), chip)
    if (named := calibrations.named_file(station)) and not named.is_file():
        return None
    return calibrations.find_calibration(station, chip.chip, chip.revision.name, chip.calibration)


def _bench(board: Board) -> Bench:
    bench = Bench(board, with_progress)
    if not len(bench.neurons):
        raise StationError(f"station {board.identity.station!r} leaves out every neuron")
    return bench


def _page_path(html: Path, *calibration_files: Path) -> Path:
    if os.path.realpath(html) in map(os.path.realpath, calibration_files):
        raise PyHALError(f"{html} cannot be both the calibration and its report")
    return output_path(html)


def _written(outcome: Outcome) -> Outcome:
    if outcome.report:
        from .page import outcome_page

        write_text(outcome.report, outcome_page(outcome))
    return outcome


def _tell(line: str) -> None:
    print(printable(line), file=sys.stderr, flush=True)
