"""What is mixed into a simulator's projections.

PyNN connects one target at a time, and on Brian one synapse at a time, which takes minutes for a
large network. These gather a projection's connections and make them at once.
"""

from collections.abc import Iterator
from copy import copy, deepcopy
from importlib import import_module
from typing import Any

import numpy as np
from pyNN import connectors, errors
from pyNN.parameters import ParameterSpace

from pyhal.arrays import Floats, Ints

Values = dict[str, Any]


class _GoBetween(connectors.Connector):
    def __init__(self, connector: Any) -> None:
        self._connector = connector

    def connect(self, projection: Any) -> None:
        projection._connector = self._connector
        projection._wire(self._connector)


class SimulatedProjection:
    pre: Any
    post: Any
    shape: tuple[int, int]
    synapse_type: Any
    receptor_type: str
    # While they are gathered: for each batch its sources, targets and native parameters.
    _batches: list[tuple[Ints, Ints, Values]] | None = None

    def __init__(
        self,
        presynaptic_population: Any,
        postsynaptic_population: Any,
        connector: Any,
        *arguments: Any,
        **options: Any,
    ) -> None:
        if isinstance(connector, connectors.Connector):
            connector = _GoBetween(connector)
        ends = presynaptic_population, postsynaptic_population
        super().__init__(*ends, connector, *arguments, **options)  # type: ignore[call-arg]

    def get_realised(self, name: str, format: str = "list") -> Any:
        """A simulator realises what is asked for."""
        if format != "list":
            return self.get(name, format)  # type: ignore[attr-defined]
        return [row[2] for row in sorted(self.get(name, "list"))]  # type: ignore[attr-defined]

    def _in_bulk(self) -> bool:
        return False

    def _connect_all(self, pre: Ints, post: Ints, values: Values) -> None:
        raise NotImplementedError

    def _wire(self, connector: Any) -> None:
        self._batches = [] if self._in_bulk() else None
        if self._batches is None or not self._took_list(connector):
            _mended(connector).connect(self)
        batches, self._batches = self._batches, None
        if batches:
            pre, post = (np.concatenate([each[end] for each in batches]) for end in (0, 1))
            values = {
                name: np.concatenate([np.broadcast_to(b[2][name], len(b[0])) for b in batches])
                for name in batches[0][2]
            }
            self._connect_all(pre, post, values)

    def _convergent_connect(
        self, sources: Any, target: int, location_selector: Any = None, **values: Any
    ) -> None:
        if self._batches is None or location_selector is not None:
            super()._convergent_connect(sources, target, location_selector, **values)  # type: ignore[misc]
        elif len(sources):
            self._batches.append((np.array(sources), np.full(len(sources), target), values))

    def _took_list(self, connector: Any) -> bool:
        """Unless other parameters are drawn as well, which goes target by target."""
        if type(connector).connect is not connectors.FromListConnector.connect:
            return False
        rows, names = connector.conn_list, connector.column_names
        space = deepcopy(self.synapse_type.parameter_space)
        varying = {name for name, lazy in space.items() if not lazy.is_homogeneous}
        if not rows.size or not varying <= set(names) <= set(space.keys()):
            return False
        ends = rows[:, :2].astype(int)
        if ((ends < 0) | (ends >= self.shape)).any():
            raise errors.ConnectionError("a source or target index is out of range")
        space.shape = (len(rows),)
        space.update(**dict(zip(names, rows[:, 2:].T, strict=True)))
        native = self.synapse_type.translate(space)
        native.evaluate()
        assert self._batches is not None
        self._batches.append((ends[:, 0], ends[:, 1], native.as_dict()))
        return True


def _mended(connector: Any) -> Any:
    """PyNN's loop fails where a column of the map is a single value."""
    if not isinstance(connector, connectors.MapConnector):
        return connector

    def connect(projection: Any, columns: Any, distances: Any = None) -> None:
        def arrays(*mask: Any) -> Iterator[Any]:
            for each in columns(*mask):
                yield np.full(projection.pre.size, bool(each)) if np.ndim(each) == 0 else each

        connector._standard_connect(projection, arrays, distances)

    mended = copy(connector)
    mended._standard_connect = connect
    return mended


class NestProjection(SimulatedProjection):
    nest_synapse_model: str
    nest_synapse_label: int
    _sources: set[int]
    _count: int | None = None

    def __len__(self) -> int:
        return super().__len__() if self._count is None else self._count  # type: ignore[misc]

    def _in_bulk(self) -> bool:
        kinds = [each.celltype for each in _members(self.post)]
        plain = all(each.standard_receptor_type for each in kinds)
        scaled = any(hasattr(each, "receptor_scale") for each in kinds)
        return self.nest_synapse_model == "static_synapse_lbl" and plain and not scaled

    def _connect_all(self, pre: Ints, post: Ints, values: Values) -> None:
        nest = import_module("nest")
        sources, targets = (np.array(each.all_cells, np.int64) for each in (self.pre, self.post))
        inhibits = self.receptor_type == "inhibitory" and self.post.conductance_based
        nest.SetDefaults(self.nest_synapse_model, {"synapse_label": self.nest_synapse_label})
        synapses = {
            "synapse_model": self.nest_synapse_model,
            "weight": values["weight"] * (-1.0 if inhibits else 1.0),
            "delay": values["delay"].astype(float),
        }
        try:
            nest.Connect(sources[pre], targets[post], "one_to_one", synapses)
        except nest.NESTError as error:
            raise errors.ConnectionError(str(error)) from None
        self._sources.update(sources[np.unique(pre)].tolist())
        self._count = len(pre)
        self._simulator.state.stale_connection_cache = True  # type: ignore[attr-defined]


class BrianProjection(SimulatedProjection):
    """It also reads and sets the synapses of views and assemblies, which PyNN's cannot."""

    _brian2_synapses: Any
    # For each of Brian's objects: the population that it ends on, and its synapses' two indices.
    _pieces: tuple[tuple[Any, Any, Ints, Ints], ...] = ()

    def _in_bulk(self) -> bool:
        return True

    def _connect_all(self, pre: Ints, post: Ints, values: Values) -> None:
        values.pop("dendritic_delay_fraction", None)
        self._n_connections = len(pre)
        for row, _, from_here, sources in _by_member(self.pre, pre):
            for column, cells, to_here, targets in _by_member(self.post, post):
                group, chosen = self._brian2_synapses[row][column], from_here & to_here
                group.active = bool(chosen.any())
                if group.active:
                    group.connect(i=sources[chosen], j=targets[chosen])
                    self._pieces += ((group, cells, pre[chosen], post[chosen]),)
                    for name, value in values.items():
                        self._put(group, name, value[chosen])
                    for name, value in self.synapse_type.initial_conditions.items():
                        self._put(group, name, value)

    def _wire(self, connector: Any) -> None:
        # Brian refuses to run an active object that has no synapses.
        for row in self._brian2_synapses.values():
            for group in row.values():
                group.active = False
        super()._wire(connector)

    def _put(self, group: Any, name: str, value: Any) -> None:
        """Brian's own units, without its checks: joined arrays have lost theirs."""
        value = np.asarray(value, float)
        if name == "delay":
            step = self._simulator.state.dt / 1000  # type: ignore[attr-defined]
            group.delay_ = np.round(value / step) * step
        elif not group.variables[name].read_only:
            setattr(group, f"{name}_", value)

    def _set_attributes(self, parameter_space: Any) -> None:
        parameter_space.evaluate()
        for group, _, pre, post in self._pieces:
            for name, value in parameter_space.items():
                self._put(group, name, np.reshape(value, self.shape)[pre, post])

    def _column(self, name: str) -> Floats:
        parts = [np.empty(0, int)]
        for group, _, pre, post in self._pieces:
            if name.endswith("synaptic_index"):
                parts.append(pre if name.startswith("pre") else post)
                continue
            native = ParameterSpace({name: getattr(group, name)[:]}, shape=pre.shape)
            (values,) = dict(self.synapse_type.reverse_translate(native).items()).values()
            parts.append(np.broadcast_to(values.evaluate(), pre.shape))
        return np.concatenate(parts)

    def _get_attributes_as_list(self, names: list[str]) -> list[tuple[Any, ...]]:
        return list(zip(*(self._column(name).tolist() for name in names), strict=True))

    def _get_attributes_as_arrays(self, names: list[str], multiple_synapses: str = "sum") -> Any:
        places = self._column("presynaptic_index"), self._column("postsynaptic_index")
        merge = self.MULTI_SYNAPSE_OPERATIONS[multiple_synapses]  # type: ignore[attr-defined]
        matrices = [np.full(self.shape, np.nan) for _ in names]
        for name, matrix in zip(names, matrices, strict=True):
            for *place, value in zip(*places, self._column(name), strict=True):
                known = matrix[*place]
                matrix[*place] = value if np.isnan(known) else merge(known, value)
        return matrices

    def _set_tau_syn_for_tsodyks_markram(self) -> None:
        name = self.synapse_type.tau_syn_var[self.receptor_type]
        for group, cells, _, _ in self._pieces:
            self._put(
                group, "tau_syn", np.broadcast_to(cells.get(name), cells.size)[group.j[:]] / 1000
            )


def _members(cells: Any) -> list[Any]:
    return list(getattr(cells, "populations", [cells]))


def _by_member(cells: Any, indices: Ints) -> Iterator[tuple[int, Any, Any, Ints]]:
    """Each member's number, its whole population, which indices fall in it, and where."""
    first = 0
    for number, member in enumerate(_members(cells)):
        root = getattr(member, "grandparent", member)
        places = np.array(member.all_cells, int) - int(root.first_id)
        inside = (indices >= first) & (indices < first + member.size)
        yield number, root, inside, places[np.where(inside, indices - first, 0)]
        first += member.size
