"""Writes a sweep's HDF5 file, in constant memory."""

import json
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, replace
from datetime import UTC, datetime
from typing import Any

import h5py
import numpy as np

from pyhal.outcome import Outcome, Recorded
from pyhal.sweeps.layout import KIND, TABLES, TEXT, VERSION, State
from pyhal.sweeps.plan import Plan
from pyhal.version import __version__

_BUFFER_BYTES = 2**21
_BUFFER_PIECES = 256
_CHUNK_BYTES = 2**15


class _Table:
    """Each write to HDF5 is dear, so rows are gathered."""

    def __init__(self, file: h5py.File, name: str) -> None:
        self._kind = TABLES[name]
        chunk = _CHUNK_BYTES // self._kind.itemsize
        self._data = file.create_dataset(name, (0,), self._kind, maxshape=(None,), chunks=(chunk,))
        self._waiting: list[Any] = []
        self._written = self.length = 0

    def add(self, rows: Any) -> tuple[int, int]:
        """Returns their place."""
        self._waiting.append(np.asarray(rows, self._kind))
        start, self.length = self.length, self.length + len(rows)
        waiting = (self.length - self._written) * self._kind.itemsize
        if waiting > _BUFFER_BYTES or len(self._waiting) > _BUFFER_PIECES:
            self.flush()
        return start, self.length

    def flush(self) -> None:
        if self.length > self._written:
            self._data.resize((self.length,))
            self._data[self._written :] = np.concatenate(self._waiting)
        self._waiting, self._written = [], self.length


def write_sweep(where: Any, plan: Plan, outcomes: Iterable[Outcome | None]) -> None:
    """``outcomes`` has one entry for each point."""
    with h5py.File(where, "w") as file:
        _write_plan(file, plan)
        tables = {name: _Table(file, name) for name in TABLES}
        for point, outcome in enumerate(outcomes):
            tables["points"].add([_point_row(tables, point, outcome)])
        for table in tables.values():
            table.flush()


def _write_plan(file: h5py.File, plan: Plan) -> None:
    file.attrs.update(
        format=KIND,
        version=VERSION,
        pyhal_version=__version__,
        date=datetime.now(UTC).isoformat(timespec="seconds"),
        dimensions=list(plan.grid),
        plan=json.dumps(vars(plan) | {"script": "", "grid": {}}),
    )
    file["script"] = _storable(plan.script)
    for name, values in plan.grid.items():
        if isinstance(values[0], str):
            file[f"parameters/{name}"] = np.array([_storable(str(v)) for v in values], TEXT)
        else:
            file[f"parameters/{name}"] = np.array(values)


def _point_row(tables: dict[str, _Table], point: int, outcome: Outcome | None) -> tuple[Any, ...]:
    if outcome is None:
        return State.MISSING, "null", "[]", "null", *tables["recordings"].add([])
    texts = (
        outcome.failure and asdict(outcome.failure),
        [each.to_dict() for each in outcome.findings],
        outcome.provenance and vars(outcome.provenance),
    )
    rows = [_recording_row(tables, point, each) for each in _told_apart(outcome.recorded)]
    state = State.FAILED if outcome.failure else State.DONE
    return state, *map(json.dumps, texts), *tables["recordings"].add(rows)


def _told_apart(recorded: Sequence[Recorded]) -> Iterator[Recorded]:
    """Populations with one label would be taken for the segments of one."""
    populations = {(each.setup, each.label, each.position) for each in recorded}
    uses = Counter((setup, label) for setup, label, _ in populations)
    for each in recorded:
        shared = uses[each.setup, each.label] > 1
        yield replace(each, label=f"{each.label} #{each.position}") if shared else each


def _recording_row(tables: dict[str, _Table], point: int, each: Recorded) -> tuple[Any, ...]:
    spikes = np.empty(len(each.spikes.times), TABLES["spikes"])
    spikes["cell"], spikes["time"] = each.spikes
    cell_seconds = len(each.spiking) * each.duration / 1000
    traces = [
        (
            variable,
            trace.unit,
            trace.first,
            trace.interval,
            *tables["cells"].add(trace.cells),
            *tables["samples"].add(trace.values.ravel()),
        )
        for variable, trace in sorted(each.traces.items())
    ]
    return (
        point,
        _storable(each.label),
        each.size,
        each.is_source,
        each.setup,
        each.position,
        each.segment,
        each.duration,
        len(spikes) / cell_seconds if cell_seconds else np.nan,
        *tables["cells"].add(each.spiking),
        *tables["spikes"].add(spikes),
        *tables["traces"].add(traces),
    )


def _storable(text: str) -> str:
    return text.encode(errors="backslashreplace").decode().replace("\0", r"\x00")
