"""Reads text files as people's editors and spreadsheets save them."""

import codecs
import os
from pathlib import Path

from pyhal.errors import FileFormatError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: str | os.PathLike[str], most_bytes: int) -> bytes:
    try:
        with Path(path).open("rb") as file:
            data = file.read(most_bytes + 1)
    except OSError as error:
        raise FileFormatError(f"cannot read {path}: {error.strerror}") from None
    if len(data) > most_bytes:
        raise FileFormatError(f"{path} is larger than the limit of {most_bytes / 2**20:g} MiB")
    return data


def read_text(path: str | os.PathLike[str], most_bytes: int) -> str:
    """With any line end made a newline. Only numbers and ASCII names are read from these files,
    so an unmarked code page needs no guess."""
    data = read_bytes(path, most_bytes)
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise FileFormatError(
                f"{path} is cut off or damaged: it is no valid {encoding}"
            ) from None
        text = data.decode("cp1252", "replace")
    if "\0" in text:
        raise FileFormatError(f"{path} is not a text file")
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\ufeff", "").rstrip("\x1a")
