"""Runs PyNN's connectors into arrays.

Random numbers are drawn in PyNN's own order, so a seed gives the wiring that a simulator gets.
"""

from collections.abc import Callable, Iterable
from copy import copy, deepcopy
from functools import partial
from typing import Any

import numpy as np
from pyNN import connectors, random
from pyNN.recording.files import StandardTextFile

from pyhal.arrays import Ints
from pynn_adapter import size_limits
from pynn_adapter.cells import Values
from pynn_adapter.connection_files import read_connections
from pynn_adapter.errors import InvalidConnectionError

_PAIRS_AT_ONCE = 2**20


class Wires:
    """A projection's connections while they are made: indices into pre and post, and parameters."""

    def __init__(self, projection: Any) -> None:
        self._projection = projection
        self._count = 0
        self._batches: list[tuple[Ints, Ints, Values]] = []
        self.space = projection.synapse_type.parameter_space
        self.constants = {
            name: lazy.base_value
            for name, lazy in self.space.items()
            if lazy.is_homogeneous and not lazy.operations
        }

    def expect(self, count: float) -> None:
        total = self._projection._session.synapse_count + count
        size_limits.admit(str(self._projection), total, size_limits.MOST_SYNAPSES, "synapses")

    def add(self, sources: Ints, targets: Ints, values: Values) -> None:
        self._count += len(sources)
        self.expect(self._count)
        self._batches.append((sources, targets, values))

    def by_source(self) -> tuple[Ints, Ints, Values]:
        """In the order of a [pre, post] matrix, which is how PyNN reads a list of values."""
        none = np.empty(0, np.int32)
        pre, post = (
            np.concatenate([none, *(batch[end] for batch in self._batches)]).astype(np.int32)
            for end in (0, 1)
        )
        values: Values = {}
        for name in self.space.keys():  # noqa: SIM118
            if not any(name in given for _, _, given in self._batches):
                values[name] = self.constants.get(name, np.empty(0))
                continue
            values[name] = np.concatenate(
                [
                    np.broadcast_to(given.get(name, self.constants.get(name, np.nan)), len(sources))
                    for sources, _, given in self._batches
                ]
            )
        places = pre.astype(np.int64) * self._projection.post.size + post
        if (places[1:] < places[:-1]).any():
            order = np.argsort(places, kind="stable")
            pre, post = pre[order], post[order]
            values = {name: each[order] if np.ndim(each) else each for name, each in values.items()}
        return pre, post, values


def wire(projection: Any, connector: Any, wires: Wires) -> None:
    method = type(connector).connect
    if isinstance(getattr(connector, "rng", None), random.NativeRNG):
        connector.rng = random.NumpyRNG(connector.rng.seed)
    if method in _OURS:
        _OURS[method](projection, connector, wires)
        return
    expected = _expected_count(projection, connector)
    size_limits.admit_connector(str(projection), projection.pre.size, projection.post.size, 0)
    wires.expect(expected or 0)
    if expected == 0 and isinstance(connector, connectors.FixedNumberConnector):
        return
    if method in _MATRIX_CONNECTORS and _fill_matrix(projection, connector, wires):
        return
    # PyNN's loop fails on populations of one cell, and checks each column anew.
    connector = copy(connector)
    connector._standard_connect = partial(_connect_columns, connector, wires)
    connector.connect(projection)


def _expected_count(projection: Any, connector: Any) -> float | None:
    pre, post = projection.shape
    if isinstance(connector, connectors.AllToAllConnector):
        return float(pre * post)
    if isinstance(connector, connectors.FixedProbabilityConnector):
        return float(pre * post * min(connector.p_connect, 1))
    for kind, times in (
        (connectors.FixedNumberPreConnector, post),
        (connectors.FixedNumberPostConnector, pre),
        (connectors.FixedTotalNumberConnector, 1),
    ):
        if isinstance(connector, kind) and isinstance(connector.n, int):
            return float(connector.n * times)
    return None


def _varying(projection: Any, connector: Any, wires: Wires, distances: Any = None) -> Values:
    """The parameters that differ between connections, as lazy [pre, post] arrays."""
    if len(wires.constants) == len(wires.space.keys()):
        return {}
    space = connector._parameters_from_synapse_type(projection, distances)
    return {name: lazy for name, lazy in space.items() if name not in wires.constants}


def _connect_columns(
    connector: Any,
    wires: Wires,
    projection: Any,
    columns: Callable[[], Iterable[Any]],
    distances: Any = None,
) -> None:
    varying = _varying(projection, connector, wires, distances)
    pre, post = projection.shape
    for target, column in enumerate(columns()):
        sources = np.asarray(column)
        if sources.dtype == bool or sources.ndim == 0:
            sources = np.flatnonzero(np.broadcast_to(sources, pre))
        if len(sources):
            values = {name: np.ravel(lazy[sources, target]) for name, lazy in varying.items()}
            wires.add(sources, np.full(len(sources), target), values)
            if connector.callback:
                connector.callback(target / post)


def _fill_matrix(projection: Any, connector: Any, wires: Wires) -> bool:
    """All-to-all and fixed probability in bulk, unless they interleave with other draws."""
    matrices = {name: lazy for name, lazy in wires.space.items() if name not in wires.constants}
    if connector.allow_self_connections == "NoMutual" or not all(
        isinstance(lazy.base_value, np.ndarray) and not lazy.operations
        for lazy in matrices.values()
    ):
        return False
    pre, post = projection.shape
    for name, lazy in matrices.items():
        if lazy.base_value.shape != (pre, post):
            raise InvalidConnectionError(
                f"{projection}: {name} has shape {lazy.base_value.shape}, not {(pre, post)}"
            )
    # PyNN draws from a copy too, and leaves the script's generator as it was.
    rng = deepcopy(getattr(connector, "rng", None))
    step = max(1, _PAIRS_AT_ONCE // pre)
    for first in range(0, post, step):
        chosen = np.ones((min(step, post - first), pre), bool)
        if rng is not None:
            draws = rng.next(chosen.size, "uniform", {"low": 0, "high": 1})
            chosen = draws.reshape(chosen.shape) < connector.p_connect
        if not connector.allow_self_connections:
            chosen &= (
                projection.post._numbers[first : first + step, None] != projection.pre._numbers
            )
        sources, targets = np.nonzero(chosen.T)
        targets += first
        values = {name: lazy.base_value[sources, targets] for name, lazy in matrices.items()}
        wires.add(sources, targets, values)
    if connector.callback:
        connector.callback(1.0)
    return True


def _one_to_one(projection: Any, connector: Any, wires: Wires) -> None:
    count = min(projection.shape)
    if len(wires.constants) == len(wires.space.keys()) and not connector.callback:
        wires.add(np.arange(count), np.arange(count), {})
    else:
        _connect_columns(connector, wires, projection, lambda: np.arange(count)[:, None])


def _from_rows(projection: Any, connector: Any, wires: Wires, rows: Any, names: Any) -> None:
    known = projection.synapse_type.get_parameter_names()
    for name in set(names) - set(known):
        raise InvalidConnectionError(
            f"{projection}: the column {name!r} is none of the synapse's parameters, "
            f"which are {', '.join(known)}"
        )
    if not len(rows):
        return
    rows = np.asarray(rows, float)
    for end, role in enumerate(("source", "target")):
        size, index = projection.shape[end], rows[:, end]
        if (wrong := np.flatnonzero(~((index >= 0) & (index < size)) | (index % 1 != 0))).size:
            raise InvalidConnectionError(
                f"{projection}: {role} index out of range: connection {wrong[0]} has "
                f"{index[wrong[0]]:g}, but must have a whole number from 0 to {size - 1}"
            )
    given = dict(zip(names, rows[:, 2:].T, strict=True))
    sources, targets = rows[:, :2].T.astype(np.int64)
    varying = _varying(projection, connector, wires).items()
    others = {name: lazy for name, lazy in varying if name not in given}
    if not others:
        wires.add(sources, targets, given)
        return
    order = np.argsort(targets, kind="stable")
    for members in np.split(order, np.flatnonzero(np.diff(targets[order])) + 1):
        values = {name: column[members] for name, column in given.items()}
        for name, lazy in others.items():
            values[name] = np.ravel(lazy[sources[members], int(targets[members[0]])])
        wires.add(sources[members], targets[members], values)


def _from_list(projection: Any, connector: Any, wires: Wires) -> None:
    _from_rows(projection, connector, wires, connector.conn_list, connector.column_names)


def _from_file(projection: Any, connector: Any, wires: Wires) -> None:
    file = connector.file
    if hasattr(file, "get_metadata") and not isinstance(file, StandardTextFile):
        columns = file.get_metadata().get("columns", ("weight", "delay"))
        rows, names = np.atleast_2d(file.read()), [each for each in columns if each not in "ij"]
    else:
        path = file.name if isinstance(file, StandardTextFile) else file
        known = projection.synapse_type.get_parameter_names()
        rows, names = read_connections(f"{path}.0" if connector.distributed else path, known)
    _from_rows(projection, connector, wires, rows, names)


def _connection_set(projection: Any, connector: Any, wires: Wires) -> None:
    csa, (pre, post) = connectors.csa, projection.shape
    rows = list(csa.cross((0, pre - 1), (0, post - 1)) * connector.cset)
    _from_rows(projection, connector, wires, rows, ("weight", "delay")[: csa.arity(connector.cset)])


def _small_world(projection: Any, connector: Any, wires: Wires) -> None:
    """PyNN declares it and leaves it unwritten: neighbours, each rewired to any cell by chance."""
    pre, post = projection.shape
    size_limits.admit_connector(str(projection), pre, post, 0)
    distances = connector._generate_distance_map(projection)
    degree, rng = float(connector.d_expression.removeprefix("d < ")), connector.rng

    def columns() -> Iterable[Ints]:
        for target, number in enumerate(projection.post._numbers):
            allowed = (projection.pre._numbers != number) | bool(connector.allow_self_connections)
            near = allowed & (np.ravel(distances[:, target]) < degree)
            sources = np.flatnonzero(near)
            if connector.n_connections is not None:
                sources = np.sort(rng.permutation(sources)[: connector.n_connections])
            moved = rng.next(len(sources)) < connector.rewiring
            allowed[sources[~moved]] = False
            sources[moved] = rng.permutation(np.flatnonzero(allowed))[: np.count_nonzero(moved)]
            yield sources

    _connect_columns(connector, wires, projection, columns, distances)


_MATRIX_CONNECTORS = (
    connectors.AllToAllConnector.connect,
    connectors.FixedProbabilityConnector.connect,
)
_OURS = {
    connectors.OneToOneConnector.connect: _one_to_one,
    connectors.FromListConnector.connect: _from_list,
    connectors.FromFileConnector.connect: _from_file,
    connectors.CSAConnector.connect: _connection_set,
    connectors.SmallWorldConnector.connect: _small_world,
}
