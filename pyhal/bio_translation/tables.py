"""A network flattened into arrays: one entry for each neuron, one for each synapse."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from pyhal.arrays import Bools, Floats, Ints
from pyhal.network import Cells, Network, Neurons, Part, Synapses

_P = TypeVar("_P", bound=Part)


class Table(Generic[_P]):
    """The members of several parts, one after another. It keeps the values as they were."""

    def __init__(self, parts: Sequence[_P]) -> None:
        self.parts = tuple(parts)
        self.sizes = np.array([len(part) for part in parts], int)
        self.starts = np.cumsum(self.sizes) - self.sizes
        self._position = {part: position for position, part in enumerate(parts)}

    def __len__(self) -> int:
        return int(self.sizes.sum())

    def column(self, of: Callable[[_P], NDArray[Any]], dtype: type = float) -> NDArray[Any]:
        return np.concatenate([np.empty(0, dtype), *(of(part) for part in self.parts)], dtype=dtype)

    def rows(self, part: _P) -> slice:
        start = int(self.starts[self._position[part]])
        return slice(start, start + len(part))

    def owners(self, rows: Ints) -> list[_P]:
        positions = np.unique(np.searchsorted(self.starts, rows, "right") - 1)
        return [self.parts[position] for position in positions]

    def flagged(self, flags: Bools) -> Iterator[tuple[_P, Ints]]:
        """Each part that has flagged members, with their rows."""
        if np.count_nonzero(flags):
            rows = np.flatnonzero(flags)
            bounds = np.append(np.searchsorted(rows, self.starts), len(rows))
            for position in np.flatnonzero(np.diff(bounds)):
                yield self.parts[position], rows[bounds[position] : bounds[position + 1]]


@dataclass(frozen=True)
class Tables:
    cells: Table[Cells]
    neurons: Table[Neurons]
    synapses: Table[Synapses]
    # For each cell its row among the neurons, or -1 for a source; and the other way.
    neuron_of_cell: Ints
    cell_of_neuron: Ints

    # For each neuron. "v_rest" has i_offset folded in, which leaves the dynamics as they are.
    parameters: dict[str, Floats]
    pinned: Ints

    # For each synapse: a cell, a neuron row, and the rest as requested.
    pre: Ints
    post: Ints
    weight: Floats
    delay: Floats
    # Its place in a flattened [sign, neuron] array.
    input: Ints

    def recorded(self, *variables: str) -> Bools:
        """Neurons that record any of these."""
        flags = np.zeros(len(self.neurons), bool)
        for neurons in self.neurons.parts:
            for variable in neurons._recorded.keys() & set(variables):
                flags[self.neurons.rows(neurons)] |= neurons._recorded[variable]
        return flags

    def name_cell(self, cell: int) -> str:
        (cells,) = self.cells.owners(np.array([cell]))
        return f"cell {cell - cells._first} of {cells.label!r}"


def tabulate(network: Network, learnt: Mapping[Synapses, Floats]) -> Tables:
    """``learnt`` takes the place of the requested weights."""
    neurons = Table([cells for cells in network.populations if isinstance(cells, Neurons)])
    synapses = Table(network.projections)
    cell_of_neuron = neurons.column(lambda part: part[:], np.intp)
    neuron_of_cell = np.full(network.cell_count, -1)
    neuron_of_cell[cell_of_neuron] = np.arange(len(neurons))

    def values(table: Table[Any], name: str) -> Floats:
        return table.column(lambda part: part._values[name])

    parameters = {name: values(neurons, name) for name in Neurons.PARAMETERS}
    with np.errstate(over="ignore"):
        parameters["v_rest"] += parameters["i_offset"] * parameters["tau_m"] / parameters["cm"]
    inhibitory = np.array([part.receptor == "inhibitory" for part in synapses.parts], bool)
    post = neuron_of_cell[synapses.column(lambda part: part.post, np.intp)]
    return Tables(
        cells=Table(network.populations),
        neurons=neurons,
        synapses=synapses,
        neuron_of_cell=neuron_of_cell,
        cell_of_neuron=cell_of_neuron,
        parameters=parameters,
        pinned=neurons.column(lambda part: part._pinned, np.int64),
        pre=synapses.column(lambda part: part.pre, np.intp),
        post=post,
        weight=synapses.column(lambda part: learnt.get(part, part._values["weight"])),
        delay=values(synapses, "delay"),
        input=post + np.repeat(inhibitory * len(neurons), synapses.sizes),
    )
