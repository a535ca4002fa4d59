"""Reads the text files of ``FromFileConnector``. Nothing in them is evaluated."""

import os
import re
from collections.abc import Sequence

import numpy as np

from pyhal.arrays import Floats
from pyhal.errors import FileFormatError
from pyhal.text_files import read_text

MOST_BYTES = 2**28
_COLUMNS = re.compile(r"columns\W*=(.*)", re.IGNORECASE)
_NAME = re.compile(r"[^\W\d]\w*")
_SEPARATOR = re.compile(r"[,;|\t]")
_ENDS = dict.fromkeys(("i", "pre", "source"), "i") | dict.fromkeys(("j", "post", "target"), "j")
_STARTS_WITH_NUMBER = re.compile(r"""[\s"',;|]*[-+−]?\.?\d""")


def read_connections(
    path: str | os.PathLike[str], known: Sequence[str]
) -> tuple[Floats, list[str]]:
    """Rows of source index, target index and parameters; and the names of those parameters."""
    names: list[str] | None = None
    rows: list[list[float]] = []
    for number, line in enumerate(read_text(path, MOST_BYTES).split("\n"), 1):
        content = line.partition("#")[0]
        if _STARTS_WITH_NUMBER.match(content):
            rows.append(numbers_in(content, f"{path}, line {number}"))
            width = len(rows[0]) if names is None else len(names)
            if len(rows[-1]) != width:
                raise FileFormatError(
                    f"{path}, line {number}: {len(rows[-1])} numbers, where {width} belong"
                    + ", as in the first row" * (names is None)
                )
        elif not rows:
            names = _header(line, known) or names
        elif _NAME.search(content) and not _header(line, known):
            raise FileFormatError(
                f"{path}, line {number}: {content.strip()!r:.60} is no connection"
            )
    if not rows and names is None:
        raise FileFormatError(
            f"{path} has no connections: lines of source, target, weight and delay"
        )
    if names is None:
        if len(rows[0]) not in (2, 4):
            raise FileFormatError(
                f"{path} has {len(rows[0])} columns and does not name them; start it with a line "
                'such as # columns = ["i", "j", "weight"]'
            )
        names = ["i", "j", "weight", "delay"][: len(rows[0])]
    order = sorted(range(len(names)), key=lambda k: (names[k] != "i", names[k] != "j"))
    table = np.array(rows)
    return table[:, order] if rows else table, [names[k] for k in order[2:]]


def _header(line: str, known: Sequence[str]) -> list[str] | None:
    """The columns, from PyNN's header or a spreadsheet's. The ends are called i and j."""
    spelling = {name.lower(): name for name in known} | _ENDS
    declared = _COLUMNS.search(line)
    words = _NAME.findall(declared[1] if declared else line)
    names = [spelling.get(word.lower(), word) for word in words]
    parameters = [name for name in names if name in known]
    if declared and not {"i", "j"} & set(names):
        return ["i", "j", *names]
    if names.count("i") == names.count("j") == 1 and (
        declared or len(parameters) == len(names) - 2
    ):
        return names
    if not declared and parameters and names[2:] == parameters:
        return ["i", "j", *parameters]
    # A title may mention a parameter too, but has no separators.
    if declared or (
        parameters and "#" not in line and len(_SEPARATOR.split(line)) >= len(names) > 2
    ):
        raise FileFormatError(
            f"the columns must be i, j and any of {', '.join(known)}, unlike {line.strip()!r:.80}"
        )
    return None


def numbers_in(line: str, where: str) -> list[float]:
    line = line.replace("−", "-").strip()
    quoted_comma = re.search(r'"[-+]?\d*,\d+([eE][-+]?\d+)?"', line)
    if quoted_comma:
        line = re.sub(r'"([-+]?\d*),(\d+([eE][-+]?\d+)?)"', r"\1.\2", line)
    elif re.search(r"[;|\t]|\d\s+[-+\d]", line) and not re.search(r",\s|,$", line):
        # Something else separates the fields, so a comma is the decimal mark.
        line = line.replace(",", ".")
    fields = re.split(r"\s*[,;|]\s*|\s+", re.sub("[\"']", "", line).strip(" \t,;|\xa0"))
    try:
        return [float(field) for field in fields]
    except ValueError:
        raise FileFormatError(f"{where}: {line!r:.60} has a field that is no number") from None
