"""What the page draws of one pass from t = 0, and how it is thinned to fit a screen."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from pyhal.arrays import Floats, Ints
from pyhal.outcome import Recorded
from pyhal.result import Trace

MOST_SCENES = 100
MOST_MEMBRANES = 8
# Steps across a plot, in time.
COLUMNS = 1000
_MOST_IMAGE_ROWS = 400
_RATE_BINS = 100
# With fewer spikes in a bin, a rate shows little but noise.
_SPIKES_IN_A_BIN = 10


@dataclass(frozen=True)
class Band:
    """One population's rows of the raster. ``times`` ascend, and ``rows`` count from ``first``."""

    label: str
    first: int
    cells: int
    rows: Ints
    times: Floats

    def between(self, start: float, stop: float) -> "Band":
        part = slice(np.searchsorted(self.times, start), np.searchsorted(self.times, stop, "right"))
        return replace(self, rows=self.rows[part], times=self.times[part])

    def mean_rate(self, duration: float) -> float:
        return 1000 * len(self.times) / self.cells / duration

    def rates(self, start: float, stop: float) -> tuple[Floats, Floats]:
        """The bins' edges in ms, and the mean over the cells in each, in Hz."""
        times = self.between(start, stop).times
        bins = int(np.clip(len(times) // _SPIKES_IN_A_BIN, 10, _RATE_BINS))
        counts, edges = np.histogram(times, bins, (start, stop))
        return edges, 1000 * counts / self.cells / np.diff(edges)


@dataclass(frozen=True)
class Membrane:
    label: str
    start: float
    interval: float
    values: Floats

    def outline(self, start: float, stop: float) -> tuple[Floats, Floats]:
        """Times and values. Where samples crowd, each step keeps its lowest and its highest."""
        first = max(0, int((start - self.start) / self.interval))
        values = self.values[first : max(0, int((stop - self.start) / self.interval) + 2)]
        places = np.arange(len(values))
        if len(values) > 2 * COLUMNS:
            starts = np.linspace(0, len(values), COLUMNS, endpoint=False).astype(int)
            extremes = np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)
            places, values = np.repeat(starts, 2), np.column_stack(extremes).ravel()
        return self.start + (first + places) * self.interval, values


@dataclass(frozen=True)
class Scene:
    name: str
    duration: float
    bands: tuple[Band, ...]
    membranes: tuple[Membrane, ...]
    membranes_left_out: int

    @property
    def rows(self) -> int:
        return sum(each.cells for each in self.bands)

    def image(self, start: float, stop: float) -> tuple[Ints, Ints]:
        """For too many spikes to draw: how many each pixel has, and the band of each row."""
        height = min(self.rows, _MOST_IMAGE_ROWS)
        counts = np.zeros(height * COLUMNS, np.int64)
        for band in (each.between(start, stop) for each in self.bands):
            y = (band.first + band.rows.astype(np.int64)) * height // self.rows
            x = ((band.times - start) * (COLUMNS / (stop - start))).astype(np.int64)
            counts += np.bincount(y * COLUMNS + np.minimum(x, COLUMNS - 1), minlength=len(counts))
        middles = (np.arange(height) + 0.5) * self.rows / height
        owners = np.searchsorted([each.first for each in self.bands], middles, "right") - 1
        return counts.reshape(height, COLUMNS), owners


def scenes_of(recorded: Iterable[Recorded]) -> tuple[Scene, ...]:
    """One for each set-up, and for each pass between its resets; the last ones, if many."""

    def place(each: Recorded) -> tuple[int, int]:
        return each.setup, each.segment

    lasting = sorted((each for each in recorded if each.duration > 0), key=place)
    passes = [list(members) for _, members in groupby(lasting, place)]
    numbered = list(enumerate(passes, 1))[-MOST_SCENES:]
    return tuple(_scene(f"{number} of {len(passes)}", members) for number, members in numbered)


def _scene(name: str, members: list[Recorded]) -> Scene:
    bands: list[Band] = []
    for each in sorted(members, key=lambda each: not each.is_source):
        if len(each.spiking):
            order = np.argsort(each.spikes.times, kind="stable")
            rows = np.searchsorted(each.spiking, each.spikes.cells[order]).astype(np.int32)
            first = bands[-1].first + bands[-1].cells if bands else 0
            bands.append(Band(each.label, first, len(each.spiking), rows, each.spikes.times[order]))
    traces = [(each.label, each.traces["v"]) for each in members if "v" in each.traces]
    # Every population's first membrane comes before any population's second.
    columns = sorted((k, n) for n, (_, v) in enumerate(traces) for k in range(len(v.cells)))
    shown = sorted(columns[:MOST_MEMBRANES], key=lambda each: each[1])
    membranes = tuple(_membrane(*traces[number], column) for column, number in shown)
    duration = max(each.duration for each in members)
    return Scene(name, duration, tuple(bands), membranes, len(columns) - len(shown))


def _membrane(label: str, trace: Trace, column: int) -> Membrane:
    values = trace.values[:, column].astype(np.float32)
    start = trace.first * trace.interval
    return Membrane(f"{label}[{trace.cells[column]}]", start, trace.interval, values)
