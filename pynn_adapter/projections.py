"""Projections, and their single connections as views into arrays."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from pyNN import common, errors
from pyNN.space import Space

from pyhal.arrays import Floats, Ints
from pyhal.network import Synapses
from pynn_adapter import unsupported
from pynn_adapter.cells import ChipCellType, Values
from pynn_adapter.connecting import Wires, wire
from pynn_adapter.errors import InvalidConnectionError, raised_as
from pynn_adapter.simulator import simulator
from pynn_adapter.synapses import ChipSynapseType, StaticSynapse

_MERGERS = {"sum": np.add, "min": np.minimum, "max": np.maximum}


class Connection(common.Connection):
    """One synapse. Its parameters can be read and assigned."""

    def __init__(self, projection: "Projection", index: int) -> None:
        self.__dict__.update(_projection=projection, _position=index)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name not in self._projection._attribute_names:
            raise AttributeError(f"a connection has no attribute {name!r}")
        return self._projection._column(name)[self._position].item()

    def __setattr__(self, name: str, value: float) -> None:
        with raised_as(InvalidConnectionError):
            self._projection._part.set(self._position, **{name: value})

    def as_tuple(self, *names: str) -> tuple[Any, ...]:
        return tuple(getattr(self, name) for name in names)


class Projection(common.Projection):
    __doc__ = common.Projection.__doc__
    _simulator = simulator
    _static_synapse_class = StaticSynapse
    _part: Synapses

    def __init__(
        self,
        presynaptic_population: Any,
        postsynaptic_population: Any,
        connector: Any,
        synapse_type: Any = None,
        source: Any = None,
        receptor_type: str | None = None,
        space: Any = None,
        label: str | None = None,
    ) -> None:
        self._session = simulator.state
        if getattr(postsynaptic_population, "receptor_types", None) in ((), []):
            raise InvalidConnectionError(
                f"{postsynaptic_population.label!r} has spike sources, and only neurons take input"
            )
        ends = (presynaptic_population, postsynaptic_population)
        super().__init__(
            *ends, connector, synapse_type, source, receptor_type, space or Space(), label
        )
        if any(each._root._session is not self._session for end in ends for each in _members(end)):
            raise InvalidConnectionError(f"{self}: a population was made before the last setup()")
        if not isinstance(self.synapse_type, ChipSynapseType):
            kind = type(self.synapse_type)
            unsupported.refuse(f"{kind.__module__}.{kind.__name__}", unsupported.USE_SYNAPSE)

        self._wires = Wires(self)
        with raised_as(InvalidConnectionError):
            wire(self, connector, self._wires)
            self._pre, self._post, values = self._wires.by_source()
            del self._wires
            self._part = self._connect(values)
        self._session.synapse_count += len(self)

    @property
    def label(self) -> Any:
        return self._label

    @label.setter
    def label(self, label: Any) -> None:
        self._label = label
        if "_part" in vars(self):
            self._part.label = str(label)

    @property
    def connections(self) -> list[Connection]:
        return list(self)

    def __len__(self) -> int:
        return len(self._pre)

    def __str__(self) -> str:
        return f"projection {self.label!r}"

    def __getitem__(self, index: Any) -> Any:
        chosen = range(len(self))[index]
        if isinstance(chosen, range):
            return [Connection(self, position) for position in chosen]
        return Connection(self, chosen)

    def __iter__(self) -> Iterator[Connection]:
        return (Connection(self, position) for position in range(len(self)))

    def get(self, attribute_names: Any, *arguments: Any, **options: Any) -> Any:
        names = [attribute_names] if isinstance(attribute_names, str) else attribute_names
        known = self.synapse_type.get_parameter_names()
        for name in set(names) - set(known):
            raise errors.NonExistentParameterError(name, type(self.synapse_type).__name__, known)
        return super().get(attribute_names, *arguments, **options)

    get.__doc__ = common.Projection.get.__doc__

    def get_realised(self, name: str, format: str = "list") -> Any:
        """The ``weight`` or ``delay`` that the chip's codes stand for. ``get`` gives the request.

        A list has a value for each connection; an array is [pre, post], with NaN for gaps.
        """
        values = self._session.experiment.realised(self._part, name)
        if format not in ("list", "array"):
            raise InvalidConnectionError(f"format is {format!r}, but must be 'list' or 'array'")
        return values.tolist() if format == "list" else self._matrix(values, "sum")

    def set(self, **attributes: Any) -> None:
        # PyNN's would go through a matrix, which has no room for two synapses of one pair.
        listed = {
            name: attributes.pop(name)
            for name, value in list(attributes.items())
            if isinstance(value, list | np.ndarray) and np.shape(value) == (len(self),)
        }
        for name, value in attributes.items():
            if isinstance(value, list | np.ndarray) and np.ndim(value) == 2:
                attributes[name] = np.asarray(value, float)
        with raised_as(InvalidConnectionError):
            self._part.set(**listed)
            if attributes:
                super().set(**attributes)

    set.__doc__ = common.Projection.set.__doc__

    def _value_list_to_array(self, attributes: Values) -> Values:
        for name, value in attributes.items():
            if isinstance(value, list | np.ndarray) and np.ndim(value) == 1:
                pairs, pair = np.unique(self._places, return_inverse=True)
                if len(value) != len(pairs):
                    raise InvalidConnectionError(
                        f"{self}: {len(value)} values of {name} for {len(self)} connections"
                    )
                attributes[name] = self._matrix(np.asarray(value, float)[pair], "last")
        return attributes

    def _set_attributes(self, parameter_space: Any) -> None:
        values = {name: lazy.evaluate(simplify=True) for name, lazy in parameter_space.items()}
        for name, value in values.items():
            if np.ndim(value):
                values[name] = np.reshape(value, self.shape)[self._pre, self._post]
        self._part.set(**values)

    def initialize(self, **initial_values: Any) -> None:
        for variable, value in initial_values.items():
            if np.any(value != self.synapse_type.default_initial_values.get(variable)):
                raise InvalidConnectionError(
                    f"{self}: {variable} cannot be {value}; the chip's synapses start at rest"
                )

    def _guess_receptor_type(self) -> None:
        if self.synapse_type.parameter_space["weight"].is_homogeneous:
            self.receptor_type = self.post.receptor_types[0]
        else:
            # It draws from the weights' generator, as it does on the simulators.
            super()._guess_receptor_type()

    def _convergent_connect(
        self, sources: Any, target: int, location_selector: Any = None, **values: Any
    ) -> None:
        sources = np.atleast_1d(sources)
        self._wires.add(sources, np.full(len(sources), target), values)

    def _connect(self, values: Values) -> Synapses:
        weight = values.pop("weight")
        delay = values.pop("delay", self._session.default_delay)
        receptor = self.receptor_type
        supported = [isinstance(each.celltype, ChipCellType) for each in _members(self.post)]
        if not all(supported):
            # A check goes on past an unsupported cell type, whose weights may be in other units.
            weight = np.where(weight, 0.001, 0.0)
            receptor = receptor if receptor == "inhibitory" else "excitatory"
        part = self._session.network.connect(
            self.pre._numbers[self._pre],
            self.post._numbers[self._post],
            weight,
            receptor=receptor,
            delay=delay,
            pairwise=True,
            label=str(self.label),
        )
        if isinstance(self.synapse_type, ChipSynapseType) and not self._session.refusals:
            self.synapse_type._equip(part, values)
        return part

    @property
    def _attribute_names(self) -> list[str]:
        return ["presynaptic_index", "postsynaptic_index", *self.synapse_type.get_parameter_names()]

    @property
    def _places(self) -> Ints:
        return np.asarray(self._pre.astype(np.int64) * self.post.size + self._post)

    def _column(self, name: str) -> Any:
        if name.endswith("synaptic_index"):
            return self._pre if name == "presynaptic_index" else self._post
        if name == "weight" and self._part._learns:
            return self._session.experiment.weights(self._part)
        return self._part._values[name]

    def _get_attributes_as_list(self, names: list[str]) -> list[tuple[Any, ...]]:
        return list(zip(*(self._column(name).tolist() for name in names), strict=True))

    def _get_attributes_as_arrays(self, names: list[str], multiple_synapses: str = "sum") -> Any:
        return [self._matrix(self._column(name), multiple_synapses) for name in names]

    def _matrix(self, values: Floats, merge: str) -> Floats:
        """Connections are in the matrix's order, so those of one pair are neighbours."""
        matrix, places = np.full(self.shape, np.nan), self._places
        if len(places):
            first = np.flatnonzero(np.diff(places, prepend=-1))
            if merge in _MERGERS:
                merged = _MERGERS[merge].reduceat(values, first)
            else:
                merged = values[
                    first if merge == "first" else np.append(first[1:], len(places)) - 1
                ]
            matrix.flat[places[first]] = merged
        return matrix


def _members(cells: Any) -> list[Any]:
    return list(getattr(cells, "populations", [cells]))
