"""What one population has recorded between two resets, and its Neo segment."""

from datetime import datetime
from typing import Any

import neo
import numpy as np
import quantities as pq

from pyhal.arrays import Bools, Ints
from pyhal.bio_translation.traces import sample_range
from pyhal.network import Cells
from pyhal.result import RawTrace, Result, Spikes, Trace


class Take:
    def __init__(self, start: float, number: int) -> None:
        self.start = self.stop = start
        self.annotations: dict[str, Any] = {}
        self._number = number
        self._began = datetime.now()
        self.forget()

    def forget(self) -> None:
        self._spiking: Bools | None = None
        self._spikes: list[Spikes] = []
        self._traces: dict[str, list[Trace]] = {}

    def add(self, result: Result, cells: Cells) -> None:
        self.stop = result.stop
        for variable, recorded in cells._recorded.items():
            if variable != "spikes":
                self._traces.setdefault(variable, []).append(result.trace(cells, variable))
                continue
            self._spiking = recorded.copy()
            if len((spikes := result.spikes(cells)).times):
                self._spikes.append(spikes)

    @property
    def raw_traces(self) -> dict[int, RawTrace]:
        """Of the last run."""
        return self._traces["v"][-1].raw if "v" in self._traces else {}

    def spike_counts(self, size: int) -> Ints:
        counts = np.zeros(size, int)
        # In pieces, because bincount copies its input to 64 bits.
        for cells, _ in self._spikes:
            for start in range(0, len(cells), 2**20):
                counts += np.bincount(cells[start : start + 2**20], minlength=size)
        return counts

    def segment(
        self, population: Any, variables: list[str], chosen: Bools, description: str
    ) -> Any:
        segment = neo.Segment(
            name=f"segment{self._number:03d}", description=description, rec_datetime=self._began
        )
        segment.annotate(**self.annotations)
        if "spikes" in variables and self._spiking is not None:
            trains = self._spike_trains(population, np.flatnonzero(self._spiking & chosen))
            segment.spiketrains = neo.spiketrainlist.SpikeTrainList(items=trains, parent=segment)
            for train in trains:
                train.segment = segment
        for variable, traces in self._traces.items():
            cells = traces[-1].cells[chosen[traces[-1].cells]]
            if variable in variables and len(cells):
                segment.analogsignals.append(self._signal(population, variable, cells))
        return segment

    def _spike_trains(self, population: Any, cells: Ints) -> list[Any]:
        counts = self.spike_counts(population.size)
        ends = np.cumsum(counts)
        whole = neo.SpikeTrain(
            self._times_by_cell(ends - counts, int(ends[-1])),
            t_start=self.start * pq.ms,
            t_stop=self.stop * pq.ms,
            units=pq.ms,
        )
        trains = []
        # Slices of one train are made several times as fast as new ones.
        for cell, begin, end in zip(
            cells.tolist(), (ends - counts)[cells].tolist(), ends[cells].tolist(), strict=True
        ):
            train: Any = np.ndarray.__getitem__(whole, slice(begin, end))
            train.annotations = {
                "source_population": population.label,
                "channel_id": int(population.first_id) + cell,
                "source_index": cell,
            }
            trains.append(train)
        return trains

    def _times_by_cell(self, starts: Ints, total: int) -> Any:
        """A counting sort in pieces: a long run's spikes must not be in memory several times."""
        ordered, filled = np.empty(total), starts.copy()
        key = np.min_scalar_type(len(starts))
        for cells, times in self._spikes:
            for start in range(0, len(cells), 2**18):
                piece = slice(start, start + 2**18)
                order = np.argsort(cells[piece].astype(key), kind="stable")
                counts = np.bincount(cells[piece], minlength=len(starts))
                shift = np.repeat(filled - (np.cumsum(counts) - counts), counts)
                ordered[np.arange(len(order)) + shift] = times[piece][order]
                filled += counts
        return ordered

    def _signal(self, population: Any, variable: str, cells: Ints) -> Any:
        traces = self._traces[variable]
        interval = traces[-1].interval
        samples = sample_range(self.start, self.stop, interval)
        # A cell that joined the recording later has no values before then.
        values = np.full((len(samples), len(cells)), np.nan)
        # Each run samples its start again; backwards, the earlier run's last sample stays.
        for trace in reversed(traces):
            rows = slice(
                trace.first - samples.start, trace.first - samples.start + len(trace.values)
            )
            if np.array_equal(trace.cells, cells):
                values[rows] = trace.values
            else:
                _, here, there = np.intersect1d(cells, trace.cells, return_indices=True)
                values[rows, here] = trace.values[:, there]
        return neo.AnalogSignal(
            values,
            units=population.celltype.units[variable],
            t_start=samples.start * interval * pq.ms,
            sampling_period=interval * pq.ms,
            name=variable,
            channel_ids=cells + int(population.first_id),
            source_population=population.label,
            array_annotations={"channel_index": cells.copy()},
        )
