"""Finds the lab's files in a folder, at any depth and in any letter case."""

import os
from pathlib import Path

from pyhal.errors import FileFormatError
from pyhal.lab_files.text import MOST_BYTES
from pyhal.text_files import read_bytes

MOST_ENTRIES = 500_000


class Folder:
    def __init__(self, root: Path) -> None:
        if not root.is_dir():
            cause = "is a file; name the folder that holds it" if root.exists() else "is not there"
            raise FileFormatError(f"{root} {cause}")
        self.root = root
        # By lower-case name, the shallowest first.
        self.files: dict[str, list[Path]] = {}
        self.unreadable: list[str] = []
        self._search()

    def find(self, written: str, near: Path, notes: list[str]) -> Path | None:
        """The file that a path relative to ``near`` leads to, or else the nearest of its name.

        Passing over a different file of that name adds to ``notes``.
        """
        given = Path(written.replace("\\", "/"))
        if len(given.parts) > 1 and os.path.isfile(near / given):  # noqa: PTH113 - never raises
            return near / given
        candidates = self.files.get(given.name.lower(), [])
        if not candidates:
            return None

        def distance(path: Path) -> tuple[int, int]:
            shared = len(
                Path(os.path.commonpath([path.absolute(), (near / given).absolute()])).parts
            )
            return -shared, len(path.parts)

        best, *others = sorted(candidates, key=distance)
        for other in others:
            if _content(other) == _content(best):
                continue
            if distance(other) == distance(best):
                raise FileFormatError(f"{best} and {other} differ; move the one not in use away")
            notes.append(f"{best} is read, not {other}, which differs")
        return best

    def _search(self) -> None:
        queue, visited, count = [self.root], set(), 0
        for folder in queue:
            try:
                # Links may lead in a circle.
                if (real := os.path.realpath(folder)) in visited:
                    continue
                visited.add(real)
                with os.scandir(folder) as listing:
                    entries = sorted(listing, key=lambda entry: entry.name)
            except OSError as error:
                self.unreadable.append(f"cannot search {folder}: {error.strerror}")
                continue
            if (count := count + len(entries)) > MOST_ENTRIES:
                raise FileFormatError(
                    f"{self.root} holds more than {MOST_ENTRIES:,} files; name a folder within it"
                )
            for entry in entries:
                try:
                    if entry.is_dir() and entry.name != ".git":
                        queue.append(folder / entry.name)
                    elif entry.is_file():
                        self.files.setdefault(entry.name.lower(), []).append(folder / entry.name)
                except OSError as error:
                    self.unreadable.append(f"cannot search {entry.path}: {error.strerror}")


def _content(path: Path) -> list[bytes]:
    return read_bytes(path, MOST_BYTES).split()
