"""What goes through shared memory, beside a ``Trial`` and its ``Record``."""

from collections.abc import Sequence
from dataclasses import dataclass

from pyhal.arrays import Floats, Ints
from pyhal.chip.board import Identity
from pyhal.chip.config import ChipConfig
from pyhal.errors import StationError
from pyhal.transport.daemon.limits import Limits


@dataclass(frozen=True)
class CellQuery:
    config: ChipConfig
    cells: Ints


@dataclass(frozen=True)
class Reading:
    values: Floats


@dataclass(frozen=True)
class Description:
    identity: Identity
    has_thermometer: bool


@dataclass(frozen=True)
class Welcome:
    board: int
    description: Description
    limits: Limits


@dataclass(frozen=True)
class BoardStatus:
    # What a script gives to get this board, and what the daemon was given.
    address: str
    station: str
    # Opening, free, busy, held or withdrawn.
    state: str
    chip: str
    revision: str
    # The calibration's date, if there is one.
    calibrated: str
    # Who holds it, or whose job it runs.
    user: str
    clients: int
    jobs_done: int
    failures: int
    last_failure: str


@dataclass(frozen=True)
class UserStatus:
    name: str
    clients: int
    running: int
    waiting: int
    holding: int


@dataclass(frozen=True)
class JobStatus:
    user: str
    process: int
    action: str
    boards: tuple[int, ...]
    waited_seconds: float


@dataclass(frozen=True)
class Status:
    name: str
    owner: str
    version: str
    draining: bool
    limits: Limits
    boards: tuple[BoardStatus, ...]
    users: tuple[UserStatus, ...]
    waiting: tuple[JobStatus, ...]


def boards_named(wanted: str, stations: Sequence[str]) -> list[int]:
    """The numbers of the boards that the BOARD of ``daemon:NAME/BOARD`` may mean."""
    numbers = [number for number in range(len(stations)) if wanted in ("", str(number))] or [
        number
        for number, station in enumerate(stations)
        if wanted.casefold() == station.partition("?")[0].strip().casefold()
    ]
    if not numbers:
        listed = ", ".join(f"{number} ({station})" for number, station in enumerate(stations))
        raise StationError(f"there is no board {wanted!r:.60}, only {listed}")
    return numbers
