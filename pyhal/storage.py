"""Stored files: versioned JSON, written aside and then renamed."""

import json
import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeAlias

from pyhal.errors import FileFormatError
from pyhal.text_files import read_text

FileName: TypeAlias = str | os.PathLike[str]

_MOST_BYTES = 2**24


@contextmanager
def replacing(path: FileName) -> Iterator[Path]:
    """Yields a place to write to, which takes the place of ``path`` only once it is whole."""
    target = Path(os.path.realpath(path))
    if target.exists() and not target.is_file():
        # A device or a pipe must not be replaced, and a folder gives its own error.
        yield Path(path)
        return
    aside = target.with_name(f".{secrets.token_hex(6)}{target.suffix}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        yield aside
        aside.replace(target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None
    finally:
        if aside.exists():
            aside.unlink()


def write_text(path: FileName, text: str) -> None:
    with replacing(path) as aside:
        aside.write_text(text, encoding="utf-8", errors="backslashreplace", newline="\n")


def write_document(path: FileName, kind: str, version: int, content: dict[str, Any]) -> None:
    """One line for each entry, so that files can be compared."""
    entries = {"format": kind, "version": version} | content
    lines = (
        f" {json.dumps(key)}: {json.dumps(value, allow_nan=False)}"
        for key, value in entries.items()
    )
    write_text(path, "{\n" + ",\n".join(lines) + "\n}\n")


def read_document(path: FileName, kind: str, newest: int) -> dict[str, Any]:
    try:
        content = json.loads(read_text(path, _MOST_BYTES))
    except json.JSONDecodeError as error:
        raise FileFormatError(
            f"{path}, line {error.lineno}: not a whole {kind} file ({error.msg})"
        ) from None
    except FileFormatError:
        raise
    except (RecursionError, ValueError):
        raise FileFormatError(f"{path} is not a {kind} file") from None
    if not isinstance(content, dict) or content.pop("format", None) != kind:
        raise FileFormatError(f"{path} is not a {kind} file")
    version = content.get("version")
    if type(version) is not int or version < 1:
        raise FileFormatError(f"{path} has no valid format version, but {version!r:.40}")
    if version > newest:
        raise FileFormatError(
            f"{path} has format version {version}, and this PyHAL reads up to {newest}; upgrade it"
        )
    return content
