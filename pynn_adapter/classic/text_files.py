"""The text files of old PyNN. What is read is parsed, never evaluated."""

import re
from typing import Any

import numpy as np

from pyhal.arrays import Floats
from pyhal.errors import FileFormatError
from pyhal.storage import FileName, replacing, write_text
from pyhal.text_files import read_text
from pynn_adapter.connection_files import MOST_BYTES, numbers_in, read_connections

# "label[1, 2]", twice, and then the numbers. A label may have brackets of its own.
_ADDRESS = r"\[([\d\s,]*\d[\s,]*)\]"
_WITH_ADDRESSES = re.compile(rf"{_ADDRESS}[\"']?[\s,;|][^\[]*{_ADDRESS}[\"']?([^\[\]]*)$")


def write_columns(
    path: FileName, rows: Floats, formats: list[str], separator: str = "\t", **header: Any
) -> None:
    """With a header, as lines of ``# key = value``, if any entries are given."""
    entries = header and header | {"n": len(rows)}
    lines = "\n".join(f"{key} = {value}" for key, value in entries.items())
    with replacing(path) as aside:
        np.savetxt(aside, rows, formats, separator, header=lines, encoding="utf-8")


def write_spikes(path: FileName, rows: Floats, **header: Any) -> None:
    """From rows of cell and time."""
    write_columns(path, rows[:, ::-1], ["%.12g", "%d"], **header)


def write_traces(path: FileName, rows: Floats, **header: Any) -> None:
    """From rows of cell, time and values. The file has the values and the cell, cell by cell."""
    rows = rows[np.argsort(rows[:, 0], kind="stable")]
    values = rows[:, 2:]
    write_columns(
        path, np.hstack([values, rows[:, :1]]), ["%.12g"] * values.shape[1] + ["%d"], **header
    )


def write_weights(path: FileName, weights: Any) -> None:
    """A list gives one value a line; a matrix one line for each source."""
    if np.ndim(weights) == 1:
        write_text(path, "\n".join(f"{each:g}" for each in weights))
    else:
        write_text(path, "".join("".join(f"{each:g} " for each in row) + "\n" for row in weights))


def address_text(label: object, address: tuple[int, ...]) -> str:
    name = re.sub(r"[\[\]#\s]", "_", str(label))
    return f"{name}[{', '.join(map(str, address))}{',' * (len(address) == 1)}]"


def has_addresses(path: FileName) -> bool:
    return any(_matches(read_text(path, MOST_BYTES).split("\n", 20)[:20]))


def _matches(lines: list[str]) -> list[re.Match[str] | None]:
    return [
        None if line.lstrip().startswith("#") else _WITH_ADDRESSES.search(line[-400:])
        for line in lines
    ]


def read_old_connections(path: FileName) -> list[tuple[Any, ...]]:
    """Rows of source, target, weight and delay, from the files of PyNN 0.6 or of later ones."""
    lines = read_text(path, MOST_BYTES).split("\n")
    matches = _matches(lines)
    if not any(matches):
        table, names = read_connections(path, ("weight", "delay"))
        columns = dict(zip(("i", "j", *names), table.T.tolist(), strict=False))
        missing = {"weight": 0.0, "delay": None}
        wanted = [
            columns.get(name, [missing.get(name)] * len(table)) for name in ("i", "j", *missing)
        ]
        return list(zip(*wanted, strict=True))
    rows = []
    for number, (line, match) in enumerate(zip(lines, matches, strict=True), 1):
        where = f"{path}, line {number}"
        if match and len(values := numbers_in(match[3].partition("#")[0], where)) == 2:
            ends = [tuple(map(int, re.findall(r"\d+", match[end]))) for end in (1, 2)]
            rows.append((*ends, *values))
        elif match or (re.search(r"\w", line.partition("#")[0]) and (rows or "[" in line)):
            raise FileFormatError(
                f"{where}: {line.strip()!r:.60} is not source, target, weight, delay"
            )
    return rows
