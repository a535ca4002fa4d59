"""Finds the line of the user's script that led to a call."""

import sys
from dataclasses import dataclass
from types import FrameType

_LIBRARIES = frozenset({"pyhal", "pynn_adapter", "pyNN", "contextlib", "functools"})


@dataclass(frozen=True)
class Origin:
    file: str
    line: int

    def __str__(self) -> str:
        return f"{self.file}:{self.line}"


def user_frame() -> tuple[FrameType, int]:
    """The innermost frame outside the libraries, and its stack level as seen from the caller."""
    frame, level = sys._getframe(1), 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] in _LIBRARIES:
        frame, level = frame.f_back, level + 1
    return frame, level


def caller() -> Origin:
    frame, _ = user_frame()
    return Origin(frame.f_code.co_filename, frame.f_lineno)
