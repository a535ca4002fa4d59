"""Populations: neurons, and the two kinds of spike source."""

import math
from collections.abc import Mapping, Sequence
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from pyhal.arrays import Bools, Floats, Ints
from pyhal.errors import ParameterError
from pyhal.network.part import EVERY, Edits, Index, Parameter, Part, checked

# Far beyond any chip; more would only exhaust the memory.
_LARGEST = 10**7


class Cells(Part):
    """A population. Its cells have consecutive numbers in their network."""

    NOUN = "population"
    RECORDABLE: ClassVar[tuple[str, ...]] = ("spikes",)

    def __init__(self, size: int, label: str, edits: Edits, first: int) -> None:
        if isinstance(size, bool) or not isinstance(size, int | np.integer) or size < 1:
            raise ParameterError(f"population {label!r}: size is {size!r}, but must be 1 or more")
        if size > _LARGEST:
            raise ParameterError(f"population {label!r}: size is {size:,}; at most {_LARGEST:,}")
        super().__init__(int(size), label, edits)
        self._first = first
        self._recorded: dict[str, Bools] = {}
        self._sampling_interval = 0.1

    def __getitem__(self, index: Index) -> Ints:
        """The numbers of these cells, for ``Network.connect``."""
        return np.atleast_1d(np.arange(self._first, self._first + len(self))[index])

    def record(self, variable: str, index: Index = EVERY, *, interval: float | None = None) -> None:
        """Add cells to those recorded. ``interval`` (ms, at first 0.1) holds for all its traces."""
        if variable not in self.RECORDABLE:
            known = ", ".join(self.RECORDABLE)
            raise ParameterError(f"{self} cannot record {variable!r}, only {known}")
        if interval is not None:
            interval = float(checked(str(self), "sampling interval", interval, "ms", "positive"))
        self._shape_at(index)
        recorded = self._recorded.get(variable, np.zeros(len(self), bool))
        recorded[index] = True
        self._recorded[variable] = recorded
        self._sampling_interval = interval or self._sampling_interval
        self._edits.count += 1

    def stop_recording(self) -> None:
        self._recorded = {}
        self._edits.count += 1


class Neurons(Cells):
    """Leaky integrate-and-fire neurons with conductance-based synapses."""

    PARAMETERS: ClassVar[Mapping[str, Parameter]] = {
        "cm": Parameter("nF", 0.2, "positive"),
        "tau_m": Parameter("ms", 10.0, "positive"),
        "tau_refrac": Parameter("ms", 1.0, "not negative"),
        "tau_syn_E": Parameter("ms", 5.0, "positive"),
        "tau_syn_I": Parameter("ms", 5.0, "positive"),
        "v_rest": Parameter("mV", -75.0),
        "v_thresh": Parameter("mV", -55.0),
        "v_reset": Parameter("mV", -80.0),
        "e_rev_E": Parameter("mV", 0.0),
        "e_rev_I": Parameter("mV", -80.0),
        "i_offset": Parameter("nA", 0.0),
    }
    RECORDABLE = ("spikes", "v", "gsyn_exc", "gsyn_inh")

    def __init__(self, size: int, label: str, edits: Edits, first: int) -> None:
        super().__init__(size, label, edits, first)
        # NaN stands for v_rest.
        self._initial_v = np.full(size, np.nan)
        self._initialised_at = np.zeros(size, int)
        self._pinned = np.full(size, -1)

    def initialize(self, v: ArrayLike, index: Index = EVERY) -> None:
        """Set the membranes (mV) for the next run, and after each reset. At first it is v_rest."""
        values = checked(str(self), "initial v", v, "mV", "any")
        self._initial_v[index] = self._shaped("v", values, self._shape_at(index))
        self._edits.count += 1
        self._initialised_at[index] = self._edits.count

    def pin(self, neurons: ArrayLike | None, index: Index = EVERY) -> None:
        """Demand these hardware neurons, one for each cell; ``None`` frees the cells again."""
        count = math.prod(self._shape_at(index))
        places = np.full(count, -1) if neurons is None else np.ravel(neurons)
        if neurons is not None and (places.dtype.kind not in "iu" or (places < 0).any()):
            raise ParameterError(f"{self}: hardware neurons count from 0, unlike {neurons!r:.60}")
        if len(places) != count:
            raise ParameterError(f"{self}: {count} cells cannot be pinned to {len(places)} neurons")
        self._pinned[np.atleast_1d(np.arange(len(self))[index])] = places
        self._edits.count += 1


class Sources(Cells):
    """Their spikes are made on the host, so changing them needs no new mapping."""

    _revision = 0

    def _changed(self) -> None:
        self._revision += 1


class PoissonSources(Sources):
    PARAMETERS: ClassVar[Mapping[str, Parameter]] = {
        "rate": Parameter("Hz", 1.0, "not negative"),
        "start": Parameter("ms", 0.0, "not negative"),
        "duration": Parameter("ms", 1e10, "not negative"),
    }


class SpikeSources(Sources):
    """Sources that fire at given times."""

    def __init__(self, size: int, label: str, edits: Edits, first: int) -> None:
        super().__init__(size, label, edits, first)
        self._trains: list[Floats] = [np.empty(0)] * size
        self._last_times = np.zeros(size)

    @property
    def spike_times(self) -> list[Floats]:
        return [train.copy() for train in self._trains]

    def set_spike_times(self, trains: Sequence[ArrayLike], index: Index = EVERY) -> None:
        """One train (ms, in any order) for each cell. Times that have passed are not played."""
        self._shape_at(index)
        cells = np.atleast_1d(np.arange(len(self))[index])
        if len(trains) != len(cells):
            raise ParameterError(f"{self}: {len(cells)} cells cannot take {len(trains)} trains")
        times = [checked(str(self), "spike time", each, "ms", "not negative") for each in trains]
        if any(each.ndim != 1 for each in times):
            raise ParameterError(f"{self}: give one list of spike times for each cell")
        for cell, train in zip(cells, times, strict=True):
            self._trains[cell] = np.sort(train)
            self._last_times[cell] = train.max(initial=0)
        self._changed()
