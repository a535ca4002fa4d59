"""Keeps a population's results as arrays, and makes Neo objects of them only when asked."""

import os
from dataclasses import asdict
from typing import Any

import neo
import numpy as np
from pyNN import recording

from pyhal.arrays import Bools
from pyhal.network.part import checked
from pyhal.result import RawTrace, Result
from pynn_adapter.cells import ChipCellType
from pynn_adapter.errors import InvalidParameterValueError, raised_as
from pynn_adapter.simulator import simulator
from pynn_adapter.takes import Take

NEO_SUFFIXES = (".pkl", ".pickle", ".mat", ".nix", ".h5", ".nwb")


def check_file_name(file: Any) -> Any:
    """Refuses now a name that would make ``end`` fail, when the run's data would be lost."""
    if isinstance(file, os.PathLike):
        file = os.fspath(file)
    if isinstance(file, str) and not file.endswith(NEO_SUFFIXES):
        raise InvalidParameterValueError(
            f"cannot record to {file!r}: the name must end in {', '.join(NEO_SUFFIXES)}. "
            "For text files use record and record_v of pyNN.hardware.stage1."
        )
    return file


class Recorder(recording.Recorder):
    """Overrides all of PyNN's that hands out data: its filters damage the stored segments."""

    _simulator = simulator

    def __init__(self, population: Any, file: Any = None) -> None:
        self.population, self.file = population, file
        self.recorded = recording.defaultdict(set)
        self.sampling_interval = population._session.dt
        self._earlier: list[Take] = []
        self._take = self._new_take(population._session.t)

    def record(
        self, variables: Any, ids: Any, sampling_interval: Any = None, locations: Any = None
    ) -> None:
        """Checks the interval before PyNN notes the cells as recorded."""
        if sampling_interval is not None:
            with raised_as(InvalidParameterValueError):
                checked(
                    str(self.population._part),
                    "sampling interval",
                    sampling_interval,
                    "ms",
                    "positive",
                )
        super().record(variables, ids, sampling_interval, locations)

    def collect(self, result: Result) -> None:
        self._take.add(result, self.population._part)

    def get(
        self,
        variables: Any,
        gather: bool = False,
        filter_ids: Any = None,
        clear: bool = False,
        annotations: Any = None,
        locations: Any = None,
    ) -> Any:
        population, session = self.population, self.population._session
        names = [variables] if isinstance(variables, str) else list(variables)
        if names == ["all"]:
            names = list(population.celltype.recordable)
        block = neo.Block(name=population.label, description=population.describe())
        chosen = self._chosen(filter_ids)
        for take in self._earlier + [self._take] * session.running:
            block.segments.append(take.segment(population, names, chosen, block.description))
            block.rec_datetime = block.segments[0].rec_datetime
        block.annotate(**self.metadata | (annotations or {}))
        if clear:
            self.clear()
        return block

    def write(self, variables: Any, file: Any = None, *arguments: Any, **options: Any) -> None:
        super().write(variables, check_file_name(file), *arguments, **options)

    @property
    def metadata(self) -> dict[str, Any]:
        session = self.population._session
        metadata: dict[str, Any] = super().metadata | {"dt": session.dt}
        provenance = asdict(session.experiment.provenance)
        provenance["pyhal_version"] = provenance.pop("version")
        lost = session.experiment.report.input.lost
        return provenance | {"input_spikes_lost": lost} | metadata

    def count(self, variable: str, gather: bool = True, filter_ids: Any = None) -> dict[int, int]:
        if variable != "spikes":
            raise InvalidParameterValueError(f"only spikes can be counted, not {variable}")
        part = self.population._part
        if "spikes" not in part._recorded:
            return {}
        cells = np.flatnonzero(part._recorded["spikes"] & self._chosen(filter_ids))
        counts = self._take.spike_counts(len(part))[cells]
        return dict(zip((cells + part._first).tolist(), counts.tolist(), strict=True))

    def raw_traces(self) -> dict[int, RawTrace]:
        """Of the last run, by ID."""
        ran = self.population._session.running or not self._earlier
        raw = (self._take if ran else self._earlier[-1]).raw_traces
        return {int(self.population.first_id) + index: each for index, each in raw.items()}

    def clear(self) -> None:
        self._earlier, self._take = [], self._new_take(self.population._session.t)

    def store_to_cache(self, annotations: Any = None) -> None:
        if self._take.stop > self._take.start:
            self._take.annotations.update(annotations or {})
            self._earlier.append(self._take)
        self._take = Take(0.0, self.population._session.segment_counter + 1)

    def _new_take(self, start: float) -> Take:
        return Take(start, self.population._session.segment_counter)

    def _chosen(self, ids: Any) -> Bools:
        chosen = np.full(self.population.size, ids is None)
        if ids is not None:
            chosen[np.fromiter(ids, int) - self.population.first_id] = True
        return chosen

    def _record(self, variable: Any, new_ids: Any, sampling_interval: float | None = None) -> None:
        if not isinstance(self.population.celltype, ChipCellType):
            return
        interval = self.sampling_interval if sampling_interval is None else sampling_interval
        self.population._part.record(variable.name, self._chosen(new_ids), interval=interval)
        self.sampling_interval = interval

    def _reset(self) -> None:
        self.population._part.stop_recording()
        self._take.forget()
