"""What all commands share: exit statuses, complaints and progress."""

import os
import sys
from collections.abc import Iterable, Sequence
from enum import IntEnum
from pathlib import Path
from typing import TypeVar

from pyhal.errors import PyHALError

_T = TypeVar("_T")


class Status(IntEnum):
    FINE = 0
    NO = 1
    BAD_INPUT = 2


def printable(text: str) -> str:
    """Users' labels must not steer the terminal."""
    return "".join(
        each if each.isprintable() or each == "\n" else ascii(each)[1:-1] for each in text
    )


def complain(message: str) -> None:
    print(f"pyhal: {printable(message)}", file=sys.stderr)


def with_progress(items: Sequence[_T], description: str) -> Iterable[_T]:
    if not sys.stderr.isatty():
        return items
    from rich.console import Console
    from rich.progress import track

    return track(items, description, console=Console(stderr=True), transient=True)


def output_path(path: Path, *inputs: Path) -> Path:
    """Refuses, before any long work, a file that cannot be written or that is an input."""
    if path.is_dir():
        raise PyHALError(f"{path} is a folder; name a file")
    if path.exists() and any(each.exists() and path.samefile(each) for each in inputs):
        raise PyHALError(f"{path} is the input, and will not be overwritten")
    folder = next(each for each in path.absolute().parents if each.exists())
    if not folder.is_dir() or not os.access(path if path.exists() else folder, os.W_OK):
        raise PyHALError(f"cannot write {path}")
    return path.absolute()
