"""Gathers one run's spikes and traces as its stretches come in."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pyhal.arrays import Floats, Ints
from pyhal.bio_translation import scope_findings, traces
from pyhal.bio_translation.mapping import Mapping
from pyhal.chip.board import Capture, Samples
from pyhal.chip.events import Events
from pyhal.chip.geometry import NEURONS
from pyhal.network import Cells
from pyhal.report import Finding
from pyhal.result import RawTrace, Spikes, Trace


class Recording:
    def __init__(self, mapping: Mapping, start: float, stop: float) -> None:
        self._mapping, self._start = mapping, start
        tables = mapping.draft.tables
        self._spikes: dict[Cells, list[Spikes]] = {
            cells: [] for cells in tables.cells.parts if "spikes" in cells._recorded
        }
        self._traces: dict[tuple[Cells, str], Trace] = {}
        self._filled: dict[tuple[Cells, str], int] = {}
        self.findings: list[Finding] = []
        # Why the oscilloscope gave no traces, if so.
        self.scope_failure = ""
        self._population = np.zeros(NEURONS, np.uint16)
        self._index = np.zeros(NEURONS, np.int32)
        for position, cells in enumerate(tables.neurons.parts):
            neurons = mapping.neurons[tables.neurons.rows(cells)]
            self._population[neurons], self._index[neurons] = position, np.arange(len(cells))
            for variable in cells._recorded.keys() - {"spikes"}:
                members = np.flatnonzero(cells._recorded[variable])
                interval = cells._sampling_interval
                numbers = traces.sample_range(start, stop, interval)
                values = np.empty((len(numbers), len(members)), np.float32)
                unit = traces.UNITS[variable]
                self._traces[cells, variable] = Trace(
                    members, numbers.start, interval, values, unit
                )
                self._filled[cells, variable] = 0

    def add_source_spikes(self, sources: Cells, cells: Ints, times: Floats) -> None:
        if sources in self._spikes:
            kept = sources._recorded["spikes"][cells]
            self._spikes[sources].append(Spikes(cells[kept].astype(np.int32), times[kept]))

    def add_spikes(self, events: Events) -> None:
        parts = self._mapping.draft.tables.neurons.parts
        bounds = [0, len(events)]
        if len(parts) > 1:
            population = self._population[events.addresses]
            events = events[np.argsort(population, kind="stable")]
            bounds[1:] = np.cumsum(np.bincount(population, minlength=len(parts))).tolist()
        cells = self._index[events.addresses]
        times = events.times / self._mapping.draft.clock.bins_per_ms
        for neurons, begin, end in zip(parts, bounds, bounds[1:], strict=False):
            if end > begin and neurons in self._spikes:
                self._spikes[neurons].append(Spikes(cells[begin:end], times[begin:end]))

    def add_samples(self, samples: Samples, until: float) -> None:
        table = self._mapping.draft.tables.neurons
        for neurons in table.parts if self._traces else ():
            for variable in neurons._recorded.keys() - {"spikes"}:
                trace, values, times = self._next_part(neurons, variable, until)
                rows = table.rows(neurons).start + trace.cells
                values[:] = traces.trace(samples, self._mapping, variable, rows, times)

    def add_membranes(self, seen: dict[int, Samples | Capture], start: int, until: float) -> None:
        """Of a trial that began at bin ``start``, by row of the neuron table. The rest are NaN."""
        mapping = self._mapping
        for neurons in mapping.draft.tables.neurons.parts:
            if "v" not in neurons._recorded:
                continue
            trace, values, times = self._next_part(neurons, "v", until)
            times -= start / mapping.draft.clock.bins_per_ms
            first_row = mapping.draft.tables.neurons.rows(neurons).start
            for column, cell in enumerate(trace.cells.tolist()):
                view = seen.get(row := first_row + cell)
                if isinstance(view, Capture):
                    trace.raw[cell] = RawTrace(
                        view.channel, view.pin, view.volts, view.step, view.start, view.interval
                    )
                    view = traces.samples_of(view)
                values[:, column] = traces.membrane(view, mapping, row, times) if view else np.nan
        captures = {row: view for row, view in seen.items() if isinstance(view, Capture)}
        self.findings = scope_findings.of_captures(mapping, captures) if captures else []

    def _next_part(self, cells: Cells, variable: str, until: float) -> tuple[Trace, Floats, Floats]:
        """A trace, the part of its values that is due by then, and their times."""
        trace, begin = self._traces[cells, variable], self._filled[cells, variable]
        end = len(traces.sample_range(self._start, until, trace.interval))
        self._filled[cells, variable] = end
        times = (trace.first + np.arange(begin, end)) * float(trace.interval)
        return trace, trace.values[begin:end], times

    def fill_trace(
        self, cells: Cells, variable: str, values_at: Callable[[Ints, Floats], Floats]
    ) -> None:
        """The whole run at once, from a function of its cells and times."""
        if trace := self._traces.get((cells, variable)):
            trace.values[:] = values_at(trace.cells, trace.times)
            self._filled[cells, variable] = len(trace.values)

    def spikes(self) -> dict[Cells, Spikes]:
        none = Spikes(np.empty(0, np.int32), np.empty(0))
        return {
            cells: Spikes(*(np.concatenate(column) for column in zip(none, *parts, strict=True)))
            for cells, parts in self._spikes.items()
        }

    def traces(self) -> dict[tuple[Cells, str], Trace]:
        return {
            key: replace(trace, values=trace.values[: self._filled[key]])
            for key, trace in self._traces.items()
        }
