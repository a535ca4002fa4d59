"""A sweep's results, as labelled arrays and point by point."""

import io
import json
from collections import Counter
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from pyhal.errors import ParameterError
from pyhal.outcome import Failure, Outcome, Recorded
from pyhal.report import Finding
from pyhal.result import Provenance, Spikes, Trace
from pyhal.storage import FileName
from pyhal.sweeps import reading
from pyhal.sweeps.journal import Journal
from pyhal.sweeps.layout import State
from pyhal.sweeps.plan import Plan, Value
from pyhal.sweeps.writing import write_sweep

if TYPE_CHECKING:
    import xarray

_MOST_VALUES = 10**9


@dataclass(frozen=True)
class SweepPoint:
    """One run. ``failure`` is empty if it went well."""

    values: dict[str, Value]
    failure: str
    findings: tuple[Finding, ...]
    provenance: Provenance | None
    _recorded: tuple[Recorded, ...]

    def spikes(self, label: str | None = None, segment: int = -1) -> Spikes:
        return self._recording(label, segment).spikes

    def trace(self, label: str | None = None, variable: str = "v", segment: int = -1) -> Trace:
        recording = self._recording(label, segment)
        if variable not in recording.traces:
            raise ParameterError(f"{recording.label!r} did not record {variable}")
        return recording.traces[variable]

    def to_neo(self) -> Any:
        """A ``neo.Block`` with a segment for each pass from t = 0."""
        from pyhal.sweeps.neo_blocks import block_of

        return block_of(self._recorded, self.values, self.provenance)

    def _recording(self, label: str | None, segment: int) -> Recorded:
        label = _chosen(label, [each.label for each in self._recorded])
        return _nth([each for each in self._recorded if each.label == label], segment, label)


class SweepResult:
    """Arrays have the sweep's dimensions first, and NaN where a point failed or is missing.

    ``label`` names a population, and may be left out if only one was recorded. Where a script
    records one several times, between resets or in several set-ups, ``segment`` picks among them.
    """

    def __init__(self, where: Path | io.BytesIO, name: str = "the sweep") -> None:
        self._where = where.absolute() if isinstance(where, Path) else where
        self._name = str(where) if isinstance(where, Path) else name

    @property
    def parameters(self) -> dict[str, list[Value]]:
        return {name: list(values) for name, values in self._plan.grid.items()}

    @property
    def script(self) -> str:
        return self._plan.script

    @property
    def labels(self) -> list[str]:
        return list(dict.fromkeys(each.decode() for each in self._recordings["label"]))

    @property
    def done(self) -> "xarray.DataArray":
        return self._labelled(self._states == State.DONE, "done", "")

    @property
    def failures(self) -> list[tuple[dict[str, Value], str]]:
        return [(self._plan.values_at(k), str(why)) for k, why in self._failures().items()]

    def rates(self, label: str | None = None, segment: int = -1) -> "xarray.DataArray":
        """The mean over the recorded cells, in Hz."""
        return self._labelled(self._rates(label, segment), "mean rate", "Hz")

    def spike_counts(self, label: str | None = None, segment: int = -1) -> "xarray.DataArray":
        """With a dimension ``cell``."""
        rows = self._rows(label, segment)
        counts = self._blank(int(rows["size"].max(initial=0)))
        with self._opened() as file:
            for row in rows:
                cells = file.tables["cells"][row["cells_from"] : row["cells_to"]]
                own = np.bincount(file.spikes(row).cells, minlength=row["size"])
                counts[row["point"], cells] = own[cells]
        return self._labelled(counts, "spikes", "", cell=np.arange(counts.shape[1]))

    def traces(
        self, label: str | None = None, variable: str = "v", segment: int = -1
    ) -> "xarray.DataArray":
        """With dimensions ``time``, in ms, and ``cell``."""
        rows = self._rows(label, segment)
        with self._opened() as file:
            found = {row["point"]: t for row in rows if (t := file.traces(row).get(variable))}
        if len({each.interval for each in found.values()}) != 1:
            fault = "was sampled at several intervals; use point()" if found else "was not recorded"
            raise ParameterError(f"{variable} of {_chosen(label, self.labels)!r} {fault}")
        cells = np.unique(np.concatenate([each.cells for each in found.values()]))
        length = max(each.first + len(each.values) for each in found.values())
        values = self._blank(length, len(cells), kind=np.float32)
        for point, each in found.items():
            samples = values[point, each.first : each.first + len(each.values)]
            samples[:, np.searchsorted(cells, each.cells)] = each.values
        time = np.arange(length) * each.interval
        return self._labelled(values, variable, each.unit, time=time, cell=cells)

    def point(self, /, **values: Value) -> SweepPoint:
        """The trial is 0 unless it is given."""
        number = self._plan.point_at(values)
        with self._opened() as file:
            outcome = file.outcome(number) or Outcome(failure=Failure("missing", "it has not run"))
        return SweepPoint(
            self._plan.values_at(number),
            str(outcome.failure or ""),
            outcome.findings,
            outcome.provenance,
            outcome.recorded,
        )

    def __repr__(self) -> str:
        sizes = " × ".join(f"{len(values)} {name}" for name, values in self._plan.grid.items())
        states = Counter(State(each).name.lower() for each in self._states.tolist())
        return f"<SweepResult of {sizes}: {', '.join(f'{n} {s}' for s, n in states.items())}>"

    @cached_property
    def _plan(self) -> Plan:
        with self._opened() as file:
            return file.plan

    @cached_property
    def _states(self) -> Any:
        with self._opened() as file:
            return file.states

    @cached_property
    def _recordings(self) -> Any:
        with self._opened() as file:
            rows = file.tables["recordings"][:]
            return rows[file.states[rows["point"]] == State.DONE]

    def _opened(self) -> AbstractContextManager[reading.SweepFile]:
        return reading.opened(self._where, self._name)

    def _failures(self) -> dict[int, Failure | None]:
        failed = np.flatnonzero(self._states == State.FAILED).tolist()
        with self._opened() as file:
            texts = file.tables["points"].fields("failure")
            return {point: reading.failure_of(texts[point]) for point in failed}

    def _warnings(self) -> dict[str, tuple[int, str]]:
        """For each code, at how many points it was given, and the first message."""
        found: dict[str, tuple[int, str]] = {}
        with self._opened() as file:
            for start in range(0, len(self._states), 1024):
                for text in file.tables["points"].fields("findings")[start : start + 1024]:
                    own = {f["code"]: f for f in json.loads(text) if f["severity"] == "warning"}
                    for code, finding in own.items():
                        count, message = found.get(code, (0, finding["message"]))
                        found[code] = count + 1, message
        return found

    def _rates(self, label: str | None, segment: int = -1) -> Any:
        rows, rates = self._rows(label, segment), self._blank()
        rates[rows["point"]] = rows["rate"]
        return rates

    def _rows(self, label: str | None, segment: int) -> Any:
        """A recording for each point that has the one asked for."""
        if not (labels := self.labels) and (failures := self.failures):
            raise ParameterError(f"no point recorded anything; one failed with: {failures[0][1]}")
        label = _chosen(label, labels)
        rows = self._recordings[self._recordings["label"] == label.encode()]
        _, starts, counts = np.unique(rows["point"], return_index=True, return_counts=True)
        _nth(range(counts.max()), segment, label)
        places = starts + (segment if segment >= 0 else counts + segment)
        return rows[places[(places >= starts) & (places < starts + counts)]]

    def _blank(self, *shape: int, kind: Any = float) -> Any:
        if (count := len(self._plan) * int(np.prod(shape))) > _MOST_VALUES:
            raise ParameterError(f"that is {count:,} values, over {_MOST_VALUES:,}; use point()")
        return np.full((len(self._plan), *shape), np.nan, kind)

    def _labelled(self, values: Any, name: str, unit: str, **more: Any) -> "xarray.DataArray":
        import xarray

        coordinates = self._plan.grid | more
        shaped = values.reshape(*self._plan.shape, *values.shape[1:])
        attributes = {"units": unit} if unit else {}
        return xarray.DataArray(shaped, coordinates, list(coordinates), name, attributes)


def load_sweep(path: FileName) -> SweepResult:
    """Also that of a sweep which is still running or was killed, with its points so far."""
    path = Path(path)
    with reading.opened(path, str(path)) as stored:
        if not (beside := reading.journal_path(path)).exists():
            return SweepResult(path)
        with beside.open("rb") as file:
            journal, whole = Journal(file, len(stored.plan)), io.BytesIO()
            write_sweep(whole, stored.plan, reading.merged(stored, journal, len(stored.plan)))
    return SweepResult(whole, str(path))


def _chosen(label: str | None, labels: list[str]) -> str:
    known = list(dict.fromkeys(labels))
    if label in known or (label is None and len(known) == 1):
        return known[0] if label is None else label
    have = f"the labels are {', '.join(map(repr, known))}" if known else "nothing was recorded"
    fault = "name a population" if label is None else f"there is no population {label!r}"
    raise ParameterError(f"{fault}: {have}")


def _nth(items: Any, segment: int, label: str) -> Any:
    if not -len(items) <= segment < len(items):
        raise ParameterError(f"{label!r} has {len(items)} segments, and none numbered {segment}")
    return items[segment]
