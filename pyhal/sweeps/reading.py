"""Reads a sweep's HDF5 file, together with the journal of a sweep that has not ended."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from pyhal.errors import FileFormatError, PyHALError
from pyhal.origin import Origin
from pyhal.outcome import Failure, Outcome, Recorded
from pyhal.outcome_bytes import from_bytes
from pyhal.report import Finding
from pyhal.result import Provenance, Spikes, Trace
from pyhal.sweeps.journal import Journal
from pyhal.sweeps.layout import KIND, TABLES, VERSION, State
from pyhal.sweeps.plan import MOST_POINTS, Plan

_PLAIN_FIELDS = ("size", "is_source", "setup", "position", "segment", "duration")


def journal_path(path: Path) -> Path:
    return path.with_name(f"{path.name}.journal")


class SweepFile:
    def __init__(self, file: h5py.File, name: str) -> None:
        if not isinstance(kind := file.attrs.get("format"), str) or kind != KIND:
            raise FileFormatError(f"{name} is not a {KIND} file")
        if (version := file.attrs["version"]) > VERSION:
            raise FileFormatError(
                f"{name} has format version {version}, and this PyHAL reads up to {VERSION}; "
                "upgrade it"
            )
        self.tables = {name: file[name] for name in TABLES}
        grid = {name: _values(file["parameters"][name]) for name in file.attrs["dimensions"]}
        rest = {"grid": grid, "script": file["script"].asstr()[()]}
        self.plan = Plan(**json.loads(file.attrs["plan"]) | rest)
        if not len(self.tables["points"]) == len(self.plan) <= MOST_POINTS:
            raise ValueError("its points do not match its parameters")
        self.states = self.tables["points"].fields("state")[:]

    def outcome(self, point: int) -> Outcome | None:
        if self.states[point] == State.MISSING:
            return None
        row = self.tables["points"][point]
        provenance = json.loads(row["provenance"])
        return Outcome(
            tuple(map(self.recorded, self._part(row, "recordings"))),
            tuple(map(Finding.from_dict, json.loads(row["findings"]))),
            failure_of(row["failure"]),
            provenance=provenance and Provenance(**provenance),
        )

    def recorded(self, row: Any) -> Recorded:
        return Recorded(
            label=row["label"].decode(),
            **{name: row[name].item() for name in _PLAIN_FIELDS},
            spiking=self._part(row, "cells"),
            spikes=self.spikes(row),
            traces=self.traces(row),
        )

    def spikes(self, recording: Any) -> Spikes:
        spikes = self._part(recording, "spikes")
        return Spikes(spikes["cell"].copy(), spikes["time"].copy())

    def traces(self, recording: Any) -> dict[str, Trace]:
        traces = {}
        for row in self._part(recording, "traces"):
            cells = self._part(row, "cells")
            values = self._part(row, "samples").reshape(-1, max(len(cells), 1))
            traces[row["variable"].decode()] = Trace(
                cells, int(row["first"]), float(row["interval"]), values, row["unit"].decode()
            )
        return traces

    def _part(self, row: Any, table: str) -> Any:
        start, stop = row[f"{table}_from"], row[f"{table}_to"]
        return self.tables[table][start:stop] if stop > start else np.empty(0, TABLES[table])


@contextmanager
def opened(where: Any, name: str) -> Iterator[SweepFile]:
    """Only for reading: whatever goes wrong meanwhile is blamed on the file."""
    if isinstance(where, Path) and not where.is_file():
        raise FileFormatError(f"cannot read {name}: there is no such file")
    try:
        with h5py.File(where, "r") as file:
            yield SweepFile(file, name)
    except PyHALError:
        raise
    except (OSError, KeyError, ValueError, TypeError, IndexError, RuntimeError) as error:
        raise FileFormatError(f"{name} is no whole {KIND} file ({error})") from None


def merged(stored: SweepFile | None, journal: Journal, points: int) -> Iterator[Outcome | None]:
    for point in range(points):
        if point in journal:
            yield from_bytes(journal[point])
        else:
            yield stored.outcome(point) if stored else None


def failure_of(text: bytes) -> Failure | None:
    if (plain := json.loads(text)) is None:
        return None
    return Failure(plain["kind"], plain["message"], plain["origin"] and Origin(**plain["origin"]))


def _values(data: h5py.Dataset) -> list[Any]:
    if len(data) > MOST_POINTS:
        raise ValueError(f"{data.name} is too long")
    return list((data.asstr() if h5py.check_string_dtype(data.dtype) else data)[:].tolist())
