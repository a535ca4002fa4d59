"""A network: its populations and projections."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from pyhal.arrays import Ints
from pyhal.errors import ParameterError
from pyhal.network.cells import Cells, Neurons, PoissonSources, SpikeSources
from pyhal.network.part import Edits, checked
from pyhal.network.synapses import Receptor, Synapses

_C = TypeVar("_C", bound=Cells)


class Network:
    """Nothing here checks what a chip can do; that happens when an ``Experiment`` maps it."""

    def __init__(self) -> None:
        self._populations: list[Cells] = []
        self._projections: list[Synapses] = []
        self._is_neuron = bytearray()
        self._edits = Edits()

    @property
    def populations(self) -> tuple[Cells, ...]:
        return tuple(self._populations)

    @property
    def projections(self) -> tuple[Synapses, ...]:
        return tuple(self._projections)

    @property
    def cell_count(self) -> int:
        return len(self._is_neuron)

    def add_neurons(self, size: int, *, label: str = "", **parameters: ArrayLike) -> Neurons:
        """``Neurons.PARAMETERS`` has the names, units and defaults."""
        neurons = self._new(Neurons, size, label)
        neurons.set(**parameters)
        return self._add(neurons)

    def add_poisson_sources(
        self, size: int, *, label: str = "", **parameters: ArrayLike
    ) -> PoissonSources:
        """Takes ``rate`` (Hz), ``start`` and ``duration`` (ms)."""
        sources = self._new(PoissonSources, size, label)
        sources.set(**parameters)
        return self._add(sources)

    def add_spike_sources(self, trains: Sequence[ArrayLike], *, label: str = "") -> SpikeSources:
        """One source for each train of spike times (ms)."""
        sources = self._new(SpikeSources, len(trains), label)
        sources.set_spike_times(trains)
        return self._add(sources)

    def connect(
        self,
        pre: Cells | ArrayLike,
        post: Cells | ArrayLike,
        weight: ArrayLike,
        *,
        receptor: Receptor = "excitatory",
        delay: ArrayLike = 1.0,
        pairwise: bool = False,
        label: str = "",
    ) -> Synapses:
        """Join populations, or cells taken from them by indexing.

        Every ``pre`` is joined to every ``post``, and ``weight`` (µS) and ``delay`` (ms) may be
        [pre, post] matrices. With ``pairwise``, the k-th is joined to the k-th, and they may be
        lists.
        """
        label = label or f"projection{len(self._projections)}"
        owner = f"projection {label!r}"
        sources, targets = self._cells(owner, pre), self._cells(owner, post)
        if not np.frombuffer(bytes(self._is_neuron), bool)[targets].all():
            raise ParameterError(f"{owner} ends on a spike source; only neurons take input")
        values = {
            "weight": checked(owner, "weight", weight, "µS", "not negative"),
            "delay": checked(owner, "delay", delay, "ms", "not negative"),
        }
        if not pairwise:
            shape = (len(sources), len(targets))
            for name, value in values.items():
                if value.size != 1 and value.shape != shape:
                    raise ParameterError(f"{owner}: {name} has shape {value.shape}, not {shape}")
                values[name] = value.ravel()
            sources, targets = np.repeat(sources, shape[1]), np.tile(targets, shape[0])
        elif len(sources) != len(targets):
            raise ParameterError(f"{owner}: {len(sources)} sources, but {len(targets)} targets")
        synapses = Synapses(sources, targets, receptor, label, self._edits)
        synapses.set(**values)
        self._projections.append(synapses)
        self._edits.count += 1
        return synapses

    def _new(self, kind: type[_C], size: int, label: str) -> _C:
        label = label or f"population{len(self._populations)}"
        return kind(size, label, self._edits, self.cell_count)

    def _add(self, cells: _C) -> _C:
        self._populations.append(cells)
        self._is_neuron += bytes([isinstance(cells, Neurons)]) * len(cells)
        self._edits.count += 1
        return cells

    def _cells(self, owner: str, cells: Cells | ArrayLike) -> Ints:
        if isinstance(cells, Cells):
            if cells._edits is not self._edits:
                raise ParameterError(f"{owner}: {cells} belongs to another network")
            cells = cells[:]
        numbers = np.ravel(cells)
        if numbers.size and (
            numbers.dtype.kind not in "iu" or numbers.min() < 0 or numbers.max() >= self.cell_count
        ):
            raise ParameterError(f"{owner}: {cells!r:.60} are not all cells of this network")
        return numbers.astype(np.int32)
