"""Populations, views and assemblies."""

import math
import weakref
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pyNN import common, errors
from pyNN.parameters import ArrayParameter, LazyArray, ParameterSpace, Sequence, simplify

from pyhal.arrays import Floats, Ints
from pyhal.network import Cells, Neurons
from pyhal.network.part import checked
from pynn_adapter import size_limits, unsupported
from pynn_adapter.cells import ChipCellType
from pynn_adapter.errors import InvalidParameterValueError, raised_as
from pynn_adapter.recorder import Recorder, check_file_name
from pynn_adapter.simulator import ID, Session, simulator


class _OnEveryRank:
    def mean_spike_count(self, gather: bool = True) -> float:
        """The mean over the recorded cells. PyNN's is NaN on all MPI ranks but the first."""
        return float(super().mean_spike_count(gather=False))  # type: ignore[misc]


class Assembly(_OnEveryRank, common.Assembly):
    __doc__ = common.Assembly.__doc__
    _simulator = simulator

    @property
    def receptor_types(self) -> list[str]:
        # PyNN's come from a set, and the first one is a projection's default.
        return sorted(super().receptor_types)

    @property
    def _numbers(self) -> Ints:
        return np.concatenate([each._numbers for each in self.populations])

    def pin(self, neurons: ArrayLike | None) -> None:
        """Demand these hardware neurons, one for each cell; ``None`` frees the cells again."""
        if neurons is not None and np.size(neurons) != self.size:
            raise InvalidParameterValueError(
                f"assembly {self.label!r}: {self.size} cells cannot be pinned to "
                f"{np.size(neurons)} neurons"
            )
        ends = np.cumsum([each.size for each in self.populations])
        for each, end in zip(self.populations, ends, strict=True):
            each.pin(None if neurons is None else np.ravel(neurons)[end - each.size : end])

    def get_placement(self) -> Ints:
        """The hardware neuron of each cell."""
        return np.concatenate([each.get_placement() for each in self.populations])

    def get_realised(self, name: str) -> Floats:
        """For each cell, the value that the chip's codes stand for."""
        return np.concatenate([each.get_realised(name) for each in self.populations])


class _Cells(_OnEveryRank):
    """What populations and their views share: they are ``_index`` of the population ``_root``."""

    _simulator = simulator
    _assembly_class = Assembly
    _root: "Population"
    _index: Ints
    celltype: Any
    size: int

    @property
    def _numbers(self) -> Ints:
        return self._root._part._first + self._index

    def pin(self, neurons: ArrayLike | None) -> None:
        """Demand these hardware neurons, one for each cell; ``None`` frees the cells again."""
        with raised_as(InvalidParameterValueError):
            self._neurons("cannot be pinned").pin(neurons, self._index)

    def get_placement(self) -> Ints:
        """The hardware neuron of each cell."""
        experiment = self._root._session.experiment
        return experiment.placement(self._neurons("have no place"))[self._index]

    def get_realised(self, name: str) -> Floats:
        """For each cell, the value that the chip's codes stand for. ``get`` gives the request."""
        neurons, experiment = (
            self._neurons("have no realised values"),
            self._root._session.experiment,
        )
        if name == "g_leak":
            return (1000 * neurons.get("cm") / experiment.realised(neurons, "tau_m"))[self._index]
        return experiment.realised(neurons, name)[self._index]

    def record(
        self,
        variables: Any,
        to_file: Any = None,
        sampling_interval: float | None = None,
        locations: Any = None,
    ) -> None:
        if variables is not None and self._root._session is not simulator.state:
            raise InvalidParameterValueError(
                f"{self._root._part} was made before the last setup(), and no longer runs"
            )
        if isinstance(variables, str) and variables == "all":
            variables = list(self.celltype.recordable)
        to_file = check_file_name(to_file)
        common.BasePopulation.record(self, variables, to_file, sampling_interval, locations)

    record.__doc__ = common.BasePopulation.record.__doc__

    def initialize(self, **initial_values: Any) -> None:
        root = self._root
        for variable, value in initial_values.items():
            values = self._evaluated(LazyArray(value, shape=(self.size,), dtype=float))
            with raised_as(InvalidParameterValueError):
                self._initialize(variable, values)
            known = root.initial_values.get(variable)
            whole = np.zeros(root.size) if known is None else root._evaluated(known).copy()
            whole[self._index] = values
            root.initial_values[variable] = LazyArray(simplify(whole), shape=(root.size,))

    initialize.__doc__ = common.BasePopulation.initialize.__doc__

    def _initialize(self, variable: str, values: Floats) -> None:
        part, known = self._root._part, self.celltype.default_initial_values
        if not isinstance(self.celltype, ChipCellType):
            return
        if variable not in known:
            raise errors.NonExistentParameterError(variable, type(self.celltype).__name__, known)
        if variable == "v":
            self._neurons("have no membrane").initialize(values, self._index)
        elif checked(str(part), f"initial {variable}", values, "µS", "any").any():
            raise InvalidParameterValueError(
                f"{part}: initial {variable} is {values.max():g} µS, but the chip's conductances "
                "start at 0; send a spike at t = 0 instead"
            )

    def _neurons(self, complaint: str) -> Neurons:
        part = self._root._part
        if not isinstance(part, Neurons):
            raise InvalidParameterValueError(
                f"{part}: sources are made on the host and {complaint}"
            )
        return part

    def _get_view(self, selector: Any, label: str | None = None) -> "PopulationView":
        return PopulationView(self, selector, label)

    def _get_parameters(self, *names: str) -> Any:
        stored = self._root._requested
        values = {name: _simplified(stored[name][self._index]) for name in names if name in stored}
        return ParameterSpace(values, self.celltype.get_schema(), (self.size,))

    _get_native_parameters = _get_parameters

    def _set_parameters(self, parameter_space: Any) -> None:
        values = {name: self._evaluated(lazy) for name, lazy in parameter_space.items()}
        if isinstance(self.celltype, ChipCellType):
            with raised_as(InvalidParameterValueError):
                self.celltype._apply(self._root._part, self._index, values)
        for name, value in values.items():
            if value.dtype == object:
                # The script may go on to change its own arrays.
                value = _object_array([Sequence(np.array(each.value, float)) for each in value])
            stored = self._root._requested.setdefault(name, np.empty(self.size, value.dtype))
            stored[self._index] = value

    def _evaluated(self, lazy: Any) -> Any:
        """One value for each cell, also where PyNN gives one for all."""
        value = lazy.evaluate(simplify=True)
        if isinstance(value, ArrayParameter):
            return _object_array([value] * self.size)
        value = np.asarray(value)
        if value.dtype != object or not isinstance(value.flat[0], ArrayParameter):
            value = value.astype(float)
        return np.broadcast_to(value, (self.size,))


def _object_array(items: list[Any]) -> Any:
    array = np.empty(len(items), object)
    for position, item in enumerate(items):
        array[position] = item
    return array


def _simplified(values: Any) -> Any:
    if values.dtype == object:
        return values[0] if all(each == values[0] for each in values) else values
    return simplify(values)


class PopulationView(_Cells, common.PopulationView):
    __doc__ = common.PopulationView.__doc__

    def __init__(self, parent: Any, selector: Any, label: str | None = None) -> None:
        # PyNN sorts an array of indices in place.
        selector = selector.copy() if isinstance(selector, np.ndarray) else selector
        super().__init__(parent, selector, label)
        self._root, self._index = parent._root, parent._index[self.mask]

    @property
    def initial_values(self) -> dict[str, Any]:
        return {
            name: LazyArray(self._root._evaluated(values)[self._index])
            for name, values in self._root.initial_values.items()
        }


class Population(_Cells, common.Population):
    __doc__ = common.Population.__doc__
    _recorder_class = Recorder
    _session: Session
    _part: Cells

    def __init__(
        self,
        size: Any,
        cellclass: Any,
        cellparams: Any = None,
        structure: Any = None,
        initial_values: Any = None,
        label: str | None = None,
    ) -> None:
        self._session = simulator.state
        if isinstance(cellclass, type) and cellparams is None:
            cellclass = cellclass()
        count = math.prod(size) if isinstance(size, tuple) else size
        if isinstance(count, int | np.integer) and count < 1:
            raise InvalidParameterValueError(
                f"a population's size is {size}, but must be 1 or more"
            )
        super().__init__(size, cellclass, cellparams, structure, initial_values or {}, label)
        self._session.recorders.append(self.recorder)

    @property
    def label(self) -> Any:
        return self._label

    @label.setter
    def label(self, label: Any) -> None:
        self._label = label
        if "_part" in vars(self):
            self._part.label = str(label)

    @property
    def _root(self) -> "Population":  # type: ignore[override]
        return self

    def _create_cells(self) -> None:
        network, label = self._session.network, str(self.label)
        needed = network.cell_count + self.size
        size_limits.admit(f"population {label!r}", needed, size_limits.MOST_CELLS, "cells")
        self._part = self._new_part(label)
        self._index = np.arange(self.size)
        self._requested: dict[str, Any] = {}
        self._mask_local = np.ones(self.size, bool)
        self.all_cells = np.empty(self.size, object)
        self.all_cells[:] = cells = [ID(number) for number in self._numbers.tolist()]
        owner = weakref.ref(self)
        for cell in cells:
            cell.__dict__["_parent"] = owner

        space = self.celltype.parameter_space
        space.flatten()
        self._set_parameters(ParameterSpace(dict(space.items()), shape=(self.size,)))

    def _new_part(self, label: str) -> Cells:
        network, celltype = self._session.network, self.celltype
        if isinstance(celltype, ChipCellType):
            return celltype._create(network, self.size, label)
        if not isinstance(celltype, unsupported.Unsupported):
            kind = type(celltype)
            unsupported.refuse(f"{kind.__module__}.{kind.__name__}", unsupported.USE_NEURON)
        if celltype.receptor_types:
            return network.add_neurons(self.size, label=label)
        return network.add_poisson_sources(self.size, label=label, rate=0.0)

    def _set_cell_initial_value(self, cell: ID, variable: str, value: float) -> None:
        cell.as_view().initialize(**{variable: value})
