"""A calibration from start to end: resuming, storing and checking."""

import shutil
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, nullcontext
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path
from zlib import crc32

from pyhal.chip.board import Board, Identity
from pyhal.chip.calibration import Calibration
from pyhal.chip.calibration_file import read_calibration, write_calibration
from pyhal.chip.geometry import COLUMNS, ROWS
from pyhal.errors import FileFormatError, StationError
from pyhal.stations import calibrations, open_board
from pyhal.stations.entries import resolve
from pyhal.storage import replacing
from pyhal.version import __version__

from .bench import Bench
from .routines import ROUTINES, plan, run_routines, with_result

_MAKER = f"pyhal calibrate {__version__}"
# A chip drifts, so what was measured longer ago is not mixed with new measurements.
_RESUMABLE = timedelta(days=1)


@contextmanager
def opened(address: str, *, calibrated: bool) -> Iterator[Board]:
    """A daemon's board is held throughout, so that all runs meet the same chip."""
    with (
        closing(open_board(address, calibrated=calibrated, with_dead=True)) as board,
        getattr(board, "lease", nullcontext)(),
    ):
        if not board.identity.mismatched:
            raise StationError(
                f"station {address!r} follows the nominal laws and takes no calibration; "
                "name a chip with mismatch, such as emulator:7"
            )
        yield board


def stored_place(address: str, chip: Identity) -> Path:
    """Where the station looks for its calibration."""
    named = calibrations.named_file(resolve(address))
    return named or calibrations.calibration_path(chip.chip, chip.revision.name)


def beside(path: Path, word: str) -> Path:
    return path.with_name(f"{path.stem}.{word}.json")


def of_this_chip(path: Path, chip: Identity) -> Calibration:
    calibration = read_calibration(path)
    if (calibration.chip, calibration.revision) != (chip.chip, chip.revision.name):
        raise StationError(
            f"{path} is the calibration of {calibration.chip} (revision {calibration.revision}), "
            f"but station {chip.station!r} has {chip.chip} (revision {chip.revision.name}); "
            "give another file with --out"
        )
    return calibration


def measure(
    bench: Bench,
    chip: Identity,
    names: list[str],
    base: Calibration | None,
    partial: Path,
    tell: Callable[[str], None],
) -> tuple[Calibration, list[str]]:
    """Renews these sections of ``base``, and any that they need. Returns the routines too.

    After each routine, all that is new goes to ``partial``, where a later call finds it.
    """
    date = datetime.now(UTC).isoformat(timespec="seconds")
    known = Calibration(chip.chip, chip.revision.name, date, _MAKER)
    # What was measured with other circuits left out would call the wrong ones dead.
    circuits = crc32(repr((bench.neurons.tolist(), bench.drivers.tolist())).encode())
    fresh = replace(known, made_by=f"{_MAKER}, on circuits {circuits:08x}")
    if base:
        # A twin's base may be its original's.
        known = replace(base, chip=chip.chip, date=date, made_by=_made_by(base, names))
    names = plan(names, known)
    _tell_left_out(bench, names, tell)
    waiting, earlier = list(names), _resumable(partial, chip, fresh.made_by)
    while earlier and waiting and getattr(earlier, waiting[0]):
        name = waiting.pop(0)
        known = with_result(known, name, earlier)
        fresh = replace(with_result(fresh, name, earlier), date=earlier.date)
        tell(f"{name}: taken from the interrupted calibration of {earlier.date}")

    runs = bench.runs
    for name, known in run_routines(bench, known, waiting):  # noqa: B020
        fresh = with_result(fresh, name, known)
        write_calibration(partial, fresh)
        tell(f"{name}: {bench.runs - runs:,} runs")
        runs = bench.runs
    return known, names


def store(path: Path, calibration: Calibration, *, keep_previous: bool) -> None:
    if keep_previous and path.is_file():
        with replacing(beside(path, "previous")) as aside:
            shutil.copyfile(path, aside)
    write_calibration(path, calibration)
    beside(path, "partial").unlink(missing_ok=True)


def _tell_left_out(bench: Bench, names: list[str], tell: Callable[[str], None]) -> None:
    blocks = len(bench.revision.blocks)
    counts = {
        "neurons": (blocks * COLUMNS - len(bench.neurons), {"levels", "leak", "refractory"}),
        "drivers": (blocks * ROWS - len(bench.drivers), {"drivers"}),
    }
    for kind, (count, judges) in counts.items():
        if count and judges.intersection(names):
            tell(
                f"dead_{kind} leaves out {count}, which the file will call dead until the chip is "
                "calibrated with them"
            )


def _made_by(base: Calibration, names: list[str]) -> str:
    if set(names) == set(ROUTINES):
        return _MAKER
    first = base.made_by.split(", renewed in part")[0]
    since = "" if first != base.made_by else f" on {base.date}"
    return f"{first}{since}, renewed in part by {_MAKER}"


def _resumable(partial: Path, chip: Identity, made_by: str) -> Calibration | None:
    """Anything else in that place is measured again."""
    try:
        earlier = of_this_chip(partial, chip)
        age = datetime.now(UTC) - datetime.fromisoformat(earlier.date)
    except (FileFormatError, StationError, ValueError, TypeError):
        return None
    return earlier if age < _RESUMABLE and earlier.made_by == made_by else None
