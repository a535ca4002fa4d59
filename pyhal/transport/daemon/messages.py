"""What a client, the daemon and a board's process say to each other.

On the socket, the daemon speaks first, with a ``Reply`` that admits or refuses. The client says
``Hello``, and the next ``Reply`` brings a ``Status``, or a ``Welcome`` and the two queues. From
then on each ``Request`` and ``Reply`` goes through a queue. If one has data, a ``Label`` with the
shared memory goes ahead of it on the socket.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto

from pyhal.arrays import Floats, Ints
from pyhal.chip.board import Identity
from pyhal.chip.config import ChipConfig
from pyhal.errors import BoardError, ParameterError, PyHALError, StationError
from pyhal.transport.daemon.limits import Limits

# In JSON's escapes. It leaves room in a queue's message for the rest of a reply.
_LONGEST_CAUSE = 1800


class Action(Enum):
    # A Trial for a Record, a CellQuery for a Reading, and nothing for a Reading.
    TRIAL = auto()
    CELLS = auto()
    TEMPERATURE = auto()
    # The lease is known by this request's number.
    HOLD = auto()
    # These two get no reply, and their number is that of an earlier request.
    RENEW = auto()
    CANCEL = auto()

    @property
    def has_data(self) -> bool:
        return self in (Action.TRIAL, Action.CELLS)


class Fault(Enum):
    REQUEST = ParameterError
    REFUSED = StationError
    BOARD = BoardError


@dataclass(frozen=True)
class Hello:
    # Or else the status.
    wants_board: bool
    # Its number or station; empty for any.
    board: str = ""


def boards_named(wanted: str, stations: Sequence[str]) -> list[int]:
    """The numbers of the boards that a client's ``Hello.board`` may mean."""
    numbers = [number for number in range(len(stations)) if wanted in ("", str(number))] or [
        number
        for number, station in enumerate(stations)
        if wanted.casefold() == station.partition("?")[0].strip().casefold()
    ]
    if not numbers:
        listed = ", ".join(f"{number} ({station})" for number, station in enumerate(stations))
        raise StationError(f"there is no board {wanted!r:.60}, only {listed}")
    return numbers


@dataclass(frozen=True)
class Label:
    number: int


@dataclass(frozen=True)
class Request:
    """Its number is the client's own, and means nothing on another connection."""

    number: int
    action: Action
    lease: int | None = None


@dataclass(frozen=True)
class Reply:
    number: int = 0
    has_data: bool = False
    fault: Fault | None = None
    cause: str = ""

    @classmethod
    def failure(cls, number: int, fault: Fault, cause: str) -> "Reply":
        room = _LONGEST_CAUSE
        for index, letter in enumerate(cause):
            room -= 1 if " " <= letter <= "~" and letter not in '"\\' else 12
            if room < 0:
                return cls(number, False, fault, f"{cause[:index]}...")
        return cls(number, False, fault, cause)

    def check(self, station: str) -> None:
        if self.fault is not None:
            error: PyHALError = self.fault.value(f"{station}: {self.cause}")
            raise error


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
