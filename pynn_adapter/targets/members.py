"""What a bridge mixes into a back-end's populations, projections and recorders."""

from typing import Any

import numpy as np
from pyNN import errors
from pyNN.parameters import LazyArray, ParameterSpace, Sequence, simplify

from pyhal.arrays import Floats, Ints
from pyhal.network import SpikeSources
from pynn_adapter.cells import SpikeSourceArray
from pynn_adapter.errors import InvalidParameterValueError, raised_as
from pynn_adapter.targets.readout import spikes_of


class FedCells:
    """Populations and views. A source's parameters are those of its feeder."""

    _bridge: Any
    _feeder: Any = None
    celltype: Any
    size: int

    def get(self, parameter_names: Any, gather: bool = False, simplify: bool = True) -> Any:
        root, index = self._place()
        if root._feeder is None:
            return super().get(parameter_names, gather, simplify)  # type: ignore[misc]
        if not isinstance(parameter_names, str):
            return [FedCells.get(self, name, gather, simplify) for name in parameter_names]
        known, sources = self.celltype.get_parameter_names(), root._feeder.sources
        if parameter_names not in known:
            raise errors.NonExistentParameterError(parameter_names, self.celltype, known)
        if isinstance(sources, SpikeSources):
            values = np.empty(self.size, object)
            values[:] = [Sequence(sources._trains[cell].copy()) for cell in index]
        else:
            values = sources.get(parameter_names)[index]
        return values[0] if simplify and all(each == values[0] for each in values) else values

    def set(self, **parameters: Any) -> None:
        if self._place()[0]._feeder is None:
            super().set(**self._bridge.admissible(self.celltype, parameters))  # type: ignore[misc]
        else:
            schema = self.celltype.requested_schema
            self._feed_on(ParameterSpace(parameters, schema, (self.size,), type(self.celltype)))

    def _feed_on(self, space: Any) -> None:
        root, index = self._place()
        sources = root._feeder.sources
        with raised_as(InvalidParameterValueError):
            for name, lazy in space.items():
                values = lazy.evaluate(simplify=True)
                if isinstance(sources, SpikeSources):
                    trains = [values] * self.size if isinstance(values, Sequence) else values
                    SpikeSourceArray._apply(self.celltype, sources, index, {name: trains})
                else:
                    sources.set(index, **{name: values})

    def _place(self) -> tuple[Any, Ints]:
        index = np.arange(self.size)
        if hasattr(self, "grandparent"):
            return self.grandparent, self.index_in_grandparent(index)  # type: ignore[attr-defined]
        return self, index

    def _get_view(self, selector: Any, label: str | None = None) -> Any:
        return self._bridge.PopulationView(self, selector, label)


class FedPopulation(FedCells):
    def __init__(
        self,
        size: Any,
        cellclass: Any,
        cellparams: Any = None,
        structure: Any = None,
        initial_values: Any = None,
        label: str | None = None,
    ) -> None:
        if isinstance(cellclass, type):
            cellclass = cellclass(**cellparams or {})
        stand_in = self._bridge.stand_in_for(cellclass)
        if not stand_in and hasattr(cellclass, "parameter_space"):
            space = cellclass.parameter_space
            if "tau_refrac" in space.keys():  # noqa: SIM118
                space.update(
                    **self._bridge.admissible(cellclass, {"tau_refrac": space["tau_refrac"]})
                )
        super().__init__(size, stand_in or cellclass, None, structure, initial_values or {}, label)  # type: ignore[call-arg]
        self._bridge.add(self)
        if stand_in:
            self._feeder = self._bridge.feeder_for(self)
            self._feed_on(
                ParameterSpace(dict(cellclass.parameter_space.items()), shape=(self.size,))
            )


class SimulatedCells:
    """The chip's own calls. A simulator realises what is asked for, and has no places."""

    size: int

    def pin(self, neurons: Any) -> None:
        pass

    def get_placement(self) -> Ints:
        return np.arange(self.size)

    def get_realised(self, name: str) -> Floats:
        return np.broadcast_to(self.get(name), self.size).copy()  # type: ignore[attr-defined]


class SimulatedAssembly(SimulatedCells):
    @property
    def receptor_types(self) -> list[str]:
        # PyNN's come from a set, and the first one is a projection's default.
        return sorted(super().receptor_types)  # type: ignore[misc]


class SimulatedView(SimulatedCells):
    def initialize(self, **initial_values: Any) -> None:
        """The simulators' views cannot, so it goes through the whole population."""
        root, index = self._place()  # type: ignore[attr-defined]
        for name, value in initial_values.items():
            whole = np.array(
                np.broadcast_to(root.initial_values[name].evaluate(), root.size), float
            )
            whole[index] = LazyArray(value, shape=(self.size,), dtype=float).evaluate()
            root.initialize(**{name: simplify(whole)})


class SimulatedPopulation(SimulatedCells):
    def initialize(self, **initial_values: Any) -> None:
        """Drawn once, as on the chip; PyNN would draw again at each reset."""
        for name, value in initial_values.items():
            values = LazyArray(value, shape=(self.size,), dtype=float).evaluate(simplify=True)
            super().initialize(**{name: values})  # type: ignore[misc]


class ListedProjection:
    _bridge: Any

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._bridge._projections.append(self)


class WatchedRecorder:
    """Hands its data to the bridge before they are cleared."""

    population: Any

    def get(
        self,
        variables: Any,
        gather: bool = False,
        filter_ids: Any = None,
        clear: bool = False,
        *rest: Any,
        **options: Any,
    ) -> Any:
        if clear:
            self.population._bridge.collect(self.population)
        return super().get(variables, gather, filter_ids, clear, *rest, **options)  # type: ignore[misc]

    def reset(self) -> None:
        self.population._bridge.collect(self.population)
        super().reset()  # type: ignore[misc]

    def _local_count(self, variable: Any, filter_ids: Any = None) -> dict[int, int]:
        """NEURON's fails for sources, and NEST's takes time for each cell."""
        counts = np.bincount(spikes_of(self.population)[1].cells, minlength=self.population.size)
        ids, first = self.filter_recorded(variable, filter_ids), int(self.population.first_id)  # type: ignore[attr-defined]
        return {int(cell): int(counts[int(cell) - first]) for cell in sorted(ids)}
