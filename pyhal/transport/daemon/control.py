"""The short messages between a client, the daemon and a board's process.

On the socket, the daemon speaks first, with a ``Reply`` that admits or refuses. The client says
``Hello``, and the next ``Reply`` brings a ``Status``, or a ``Welcome`` and the two queues. From
then on each ``Request`` and ``Reply`` goes through a queue. If one has data, a ``Label`` with the
shared memory goes ahead of it on the socket.

All have one layout: the wire format's mark, a letter for the kind, a code, two numbers and a tail.
"""

import struct
from enum import IntEnum
from typing import NamedTuple, Protocol, Self

from pyhal.errors import BoardError, ParameterError, StationError
from pyhal.transport.daemon.wire import MARK, WireError, check_mark

LONGEST_MESSAGE = 3072

_LAYOUT = struct.Struct(f"<{len(MARK)}scBqq")
# A result up to this size goes in its reply, which is quicker than shared memory.
LONGEST_RESULT = LONGEST_MESSAGE - _LAYOUT.size


class Message(Protocol):
    def to_bytes(self) -> bytes: ...

    @classmethod
    def from_bytes(cls, data: bytes) -> Self: ...


class Action(IntEnum):
    # A Trial for a Record, a CellQuery for a Reading, and nothing for a Reading.
    TRIAL = 0
    CELLS = 1
    TEMPERATURE = 2
    # The lease is known by this request's number.
    HOLD = 3
    # These two get no reply, and their number is that of an earlier request.
    RENEW = 4
    CANCEL = 5

    @property
    def has_data(self) -> bool:
        return self <= Action.CELLS


class Outcome(IntEnum):
    DONE = 0
    # Done, with the result in shared memory.
    DATA = 1
    BAD_REQUEST = 2
    REFUSED = 3
    # After these the board is opened again. For a crash the job may be to blame, and one user's
    # jobs must not get a board withdrawn.
    BOARD_FAILED = 4
    CRASHED = 5


_ACTIONS, _OUTCOMES = tuple(Action), tuple(Outcome)
_ERRORS = {
    Outcome.BAD_REQUEST: ParameterError,
    Outcome.REFUSED: StationError,
    Outcome.BOARD_FAILED: BoardError,
    Outcome.CRASHED: BoardError,
}


class Hello(NamedTuple):
    # Or else the status.
    wants_board: bool
    # Its number or station; empty for any.
    board: str = ""

    def to_bytes(self) -> bytes:
        return _pack(b"H", self.wants_board, 0, 0, _encoded(self.board))

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        code, _, _, board = _unpack(data, b"H", 2)
        return cls(bool(code), board.decode(errors="replace"))


class Label(NamedTuple):
    number: int

    def to_bytes(self) -> bytes:
        return _pack(b"L", 0, self.number)

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        return cls(_unpack(data, b"L", 1)[1])


class Request(NamedTuple):
    """Its number is the client's own, from 1 on, and means nothing on another connection."""

    number: int
    action: Action
    # The lease that it relies on, or 0.
    lease: int = 0

    def to_bytes(self) -> bytes:
        return _pack(b"Q", self.action, self.number, self.lease)

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        code, number, lease, tail = _unpack(data, b"Q", len(_ACTIONS))
        if tail:
            raise WireError("bytes follow its end")
        return cls(number, _ACTIONS[code], lease)


class Reply(NamedTuple):
    """Number 0 answers what had no number that could be read."""

    number: int = 0
    outcome: Outcome = Outcome.DONE
    cause: str = ""
    result: bytes = b""

    @classmethod
    def of_error(cls, number: int, error: Exception) -> Self:
        if isinstance(error, WireError):
            return cls(number, Outcome.BAD_REQUEST, f"the request is malformed: {error}")
        if isinstance(error, BoardError):
            return cls(number, Outcome.BOARD_FAILED, str(error))
        outcome = Outcome.BAD_REQUEST if isinstance(error, ValueError) else Outcome.REFUSED
        return cls(number, outcome, str(error))

    def check(self, station: str) -> None:
        if self.outcome in _ERRORS:
            raise _ERRORS[self.outcome](f"{station}: {self.cause}")

    def to_bytes(self) -> bytes:
        return _pack(b"R", self.outcome, self.number, 0, self.result or _encoded(self.cause))

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        code, number, _, tail = _unpack(data, b"R", len(_OUTCOMES))
        if code == Outcome.DONE:
            return cls(number, result=tail)
        return cls(number, _OUTCOMES[code], tail.decode(errors="replace"))


def _encoded(text: str) -> bytes:
    tail = text.encode(errors="backslashreplace")
    return tail if len(tail) <= LONGEST_RESULT else tail[: LONGEST_RESULT - 3] + b"..."


def _pack(letter: bytes, code: int, first: int, second: int = 0, tail: bytes = b"") -> bytes:
    return _LAYOUT.pack(MARK, letter, code, first, second) + tail


def _unpack(data: bytes, letter: bytes, codes: int) -> tuple[int, int, int, bytes]:
    check_mark(data, _LAYOUT.size)
    _, found, code, first, second = _LAYOUT.unpack_from(data)
    if found != letter or code >= codes:
        raise WireError("it is of an unknown kind")
    return code, first, second, data[_LAYOUT.size :]
