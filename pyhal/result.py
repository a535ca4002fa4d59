"""What a run gives back, in biological units."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from pyhal.arrays import Floats, Ints
from pyhal.errors import ParameterError
from pyhal.network import Cells
from pyhal.report import Report


@dataclass(frozen=True)
class Provenance:
    station: str
    emulated: bool
    revision: str
    chip: str
    calibration: str
    seed: int
    version: str


class Spikes(NamedTuple):
    """Indices within the population, and times in ms. Each cell's spikes are in order."""

    cells: Ints
    times: Floats


@dataclass(frozen=True)
class RawTrace:
    """What an oscilloscope's channel saw during a run: uncorrected volts at its input."""

    channel: int
    pin: int
    volts: Floats
    # In V, between two levels of the converter.
    step: float
    # In s: from the trigger to the first sample, and between two samples.
    start: float
    interval: float

    @property
    def times(self) -> Floats:
        """In s after the trigger."""
        return self.start + np.arange(len(self.volts)) * self.interval


@dataclass(frozen=True)
class Trace:
    """``values[k, j]`` is cell ``cells[j]`` at ``(first + k) * interval`` ms."""

    cells: Ints
    first: int
    interval: float
    values: Floats
    unit: str
    # By cell, for those that went through an oscilloscope.
    raw: dict[int, RawTrace] = field(default_factory=dict)

    @property
    def times(self) -> Floats:
        return (self.first + np.arange(len(self.values))) * self.interval


@dataclass(frozen=True)
class Result:
    """One call of ``Experiment.run``. The report covers the experiment up to its end."""

    start: float
    stop: float
    provenance: Provenance
    report: Report
    _spikes: dict[Cells, Spikes]
    _traces: dict[tuple[Cells, str], Trace]

    def spikes(self, cells: Cells) -> Spikes:
        if _whole(cells) not in self._spikes:
            raise ParameterError(f"{cells} did not record spikes in this run")
        return self._spikes[cells]

    def spike_counts(self, cells: Cells) -> Ints:
        """One for each cell; 0 for those that were not recorded."""
        return np.bincount(self.spikes(cells).cells, minlength=len(cells))

    def trace(self, cells: Cells, variable: str = "v") -> Trace:
        if (_whole(cells), variable) not in self._traces:
            raise ParameterError(f"{cells} did not record {variable} in this run")
        return self._traces[cells, variable]


def _whole(cells: Cells) -> Cells:
    if not isinstance(cells, Cells):
        raise ParameterError("results are read for a whole population; index what they give")
    return cells
