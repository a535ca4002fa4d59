"""The old connectors. They carry weights and delays, and make plain arrays in the old order."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from pyNN import connectors, random
from pyNN.space import Space

from pyhal.arrays import Floats, Ints
from pynn_adapter.classic.text_files import read_old_connections
from pynn_adapter.errors import InvalidConnectionError

Pairs: TypeAlias = tuple[Ints, Ints]

# Every projection without a generator of its own gets this seed, in both dialects.
DEFAULT_SEED = 151985012
_PAIRS_AT_ONCE = 2**20


@dataclass
class Wired:
    """Indices within the two populations. Delays are ``None`` where none were given."""

    pre: Ints
    post: Ints
    weights: Floats
    delays: Floats | None


def per_connection(name: str, value: Any, pairs: Pairs, shape: tuple[int, int]) -> Floats:
    """From a number, a distribution, one value for each connection, or a [pre, post] array."""
    count = len(pairs[0])
    if isinstance(value, random.RandomDistribution):
        return np.asarray(value.next(count), float)
    try:
        values = np.array(value, float)
    except (TypeError, ValueError):
        raise InvalidConnectionError(f"{name} must be numbers, not {value!r:.60}") from None
    if values.ndim == 2 and values.shape == shape:
        values = values[pairs]
    elif values.ndim == 0:
        values = np.full(count, values)
    elif values.shape != (count,):
        raise InvalidConnectionError(f"{values.size} {name} do not suit {count} connections")
    if not np.isfinite(values).all():
        raise InvalidConnectionError(
            f"{name} must be finite, not {values[~np.isfinite(values)][0]}"
        )
    return values


class Connector:
    allow_self_connections = True
    # Scripts of PyNN 0.7 give the generator to the projection; later ones to the connector.
    rng: Any = None

    def __init__(self, weights: Any = 0.0, delays: Any = None, **options: Any) -> None:
        self.weights, self.delays, self.rng = weights, delays, options.get("rng")

    def wire(self, pre: Any, post: Any, rng: Any) -> Wired:
        rng = rng or self.rng
        if rng is None or isinstance(rng, random.NativeRNG):
            rng = _Lazy(getattr(rng, "seed", None) or DEFAULT_SEED)
        if isinstance(rng, int | float | np.number):
            raise InvalidConnectionError(f"rng is {rng}, but must be like NumpyRNG(seed={rng})")
        allowed = self.allow_self_connections
        if isinstance(allowed, random.RandomDistribution) or (
            isinstance(allowed, float) and allowed not in (0, 1)
        ):
            warnings.warn(
                f"{type(self).__name__} was given {allowed} as allow_self_connections; if that is "
                "its weight, write weights=.",
                stacklevel=3,
            )
        pairs, shape = self._pairs(pre, post, rng), (len(pre), len(post))
        weights = per_connection(
            "weights", 0.0 if self.weights is None else self.weights, pairs, shape
        )
        delays = (
            None if self.delays is None else per_connection("delays", self.delays, pairs, shape)
        )
        return Wired(*pairs, weights, delays)

    def expected_count(self, pre: int, post: int) -> float:
        return 0

    def _pairs(self, pre: Any, post: Any, rng: Any) -> Pairs:
        raise NotImplementedError


class _Lazy:
    """Seeding a generator takes longer than all the rest of a small projection."""

    def __init__(self, seed: int) -> None:
        self._seed = seed
        self._state: np.random.RandomState | None = None

    def __getattr__(self, name: str) -> Any:
        self._state = self._state or np.random.RandomState(self._seed)
        return getattr(self._state, name)


def _numbers(cells: Any) -> Ints:
    return np.array(cells.all_cells, int)


class AllToAllConnector(Connector):
    def __init__(
        self,
        allow_self_connections: bool = True,
        weights: Any = 0.0,
        delays: Any = None,
        **options: Any,
    ) -> None:
        super().__init__(weights, delays, **options)
        self.allow_self_connections = allow_self_connections

    def expected_count(self, pre: int, post: int) -> float:
        return pre * post

    def _pairs(self, pre: Any, post: Any, rng: Any) -> Pairs:
        sources, targets = zip(*self._blocks(pre, post, rng), strict=True)
        return np.concatenate(sources), np.concatenate(targets)

    def _blocks(self, pre: Any, post: Any, rng: Any) -> Iterator[Pairs]:
        step = max(1, _PAIRS_AT_ONCE // len(post))
        for first in range(0, len(pre), step):
            sources = np.arange(first, min(first + step, len(pre)))
            chosen = self._chosen(pre, post, sources, rng)
            if not self.allow_self_connections:
                chosen &= _numbers(pre)[sources, None] != _numbers(post)
            rows, targets = np.nonzero(chosen)
            yield rows + first, targets

    def _chosen(self, pre: Any, post: Any, sources: Ints, rng: Any) -> Any:
        return np.ones((len(sources), len(post)), bool)


class FixedProbabilityConnector(AllToAllConnector):
    def __init__(self, p_connect: float, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        if not p_connect >= 0:
            raise InvalidConnectionError(f"p_connect is {p_connect}, but must be 0 or more")
        self.p_connect = float(p_connect)

    def expected_count(self, pre: int, post: int) -> float:
        return pre * post * min(self.p_connect, 1)

    def _chosen(self, pre: Any, post: Any, sources: Ints, rng: Any) -> Any:
        return rng.uniform(0, 1, (len(sources), len(post))) < self.p_connect


class DistanceDependentProbabilityConnector(AllToAllConnector):
    def __init__(
        self,
        d_expression: str,
        allow_self_connections: bool = True,
        weights: Any = 0.0,
        delays: Any = None,
        space: Any = None,
        **options: Any,
    ) -> None:
        super().__init__(allow_self_connections, weights, delays, **options)
        self.d_expression, self.space = d_expression, space or Space()
        self._chance = connectors.DistanceDependentProbabilityConnector(
            d_expression
        ).distance_function

    def expected_count(self, pre: int, post: int) -> float:
        return 0

    def _chosen(self, pre: Any, post: Any, sources: Ints, rng: Any) -> Any:
        distances = self.space.distances(pre.positions.T[sources], post.positions.T)
        shape = (len(sources), len(post))
        return rng.uniform(0, 1, shape) < self._chance(distances.reshape(shape))


class OneToOneConnector(Connector):
    def _pairs(self, pre: Any, post: Any, rng: Any) -> Pairs:
        if len(pre) != len(post):
            raise UnequalSizesError(
                f"{len(pre)} cells cannot be joined one to one with {len(post)}"
            )
        return np.arange(len(pre)), np.arange(len(pre))


class UnequalSizesError(InvalidConnectionError, NotImplementedError):
    pass


class FixedNumberPostConnector(Connector):
    """``n`` targets for each source; all of them once if there are fewer."""

    def __init__(
        self,
        n: Any,
        allow_self_connections: bool = True,
        weights: Any = 0.0,
        delays: Any = None,
        **options: Any,
    ) -> None:
        super().__init__(weights, delays, **options)
        if not isinstance(n, random.RandomDistribution) and not (n >= 0 and n == int(n)):
            raise InvalidConnectionError(f"n is {n}, but must be a whole number from 0 up")
        self.n, self.allow_self_connections = n, allow_self_connections

    def _pairs(self, pre: Any, post: Any, rng: Any) -> Pairs:
        others, partners = _numbers(post), []
        for own in _numbers(pre):
            count = self.n.next() if isinstance(self.n, random.RandomDistribution) else self.n
            order = rng.permutation(len(others))
            if not self.allow_self_connections:
                order = order[others[order] != own]
            partners.append(order[: max(int(count), 0)])
        return np.repeat(np.arange(len(pre)), [len(each) for each in partners]), np.concatenate(
            partners
        )


class FixedNumberPreConnector(FixedNumberPostConnector):
    """``n`` sources for each target; all of them once if there are fewer."""

    def _pairs(self, pre: Any, post: Any, rng: Any) -> Pairs:
        targets, sources = super()._pairs(post, pre, rng)
        return sources, targets


class FromListConnector(Connector):
    """Rows of source, target, weight and delay. An address is a tuple or an index."""

    def __init__(self, conn_list: Any, **options: Any) -> None:
        self.conn_list = conn_list

    def wire(self, pre: Any, post: Any, rng: Any) -> Wired:
        rows = [tuple(row) for row in self.conn_list]
        for number, row in enumerate(rows):
            if len(row) != 4:
                raise InvalidConnectionError(
                    f"connection {number} is {row!r:.60}, not (source, target, weight, delay)"
                )
        sources, targets, weights, delays = zip(*rows, strict=True) if rows else ((),) * 4
        pairs, shape = (
            (_indices(pre, sources, "source"), _indices(post, targets, "target")),
            (-1, -1),
        )
        given = None if None in delays else per_connection("delays", delays, pairs, shape)
        return Wired(*pairs, per_connection("weights", weights, pairs, shape), given)


class FromFileConnector(FromListConnector):
    def __init__(
        self, filename: Any = None, distributed: bool = False, *, file: Any = None
    ) -> None:
        self.filename = getattr(filename, "filename", filename) or file

    def wire(self, pre: Any, post: Any, rng: Any) -> Wired:
        self.conn_list = read_old_connections(self.filename)
        return super().wire(pre, post, rng)


def _indices(cells: Any, addresses: Any, role: str) -> Ints:
    dim, indices = getattr(cells, "dim", (len(cells),)), []
    for number, address in enumerate(addresses):
        parts = tuple(address) if isinstance(address, tuple | list | np.ndarray) else (address,)
        sizes, index = dim if len(parts) > 1 else (len(cells),), 0
        if len(parts) != len(sizes) or not all(
            0 <= part < size and part == int(part) for part, size in zip(parts, sizes, strict=True)
        ):
            raise InvalidConnectionError(
                f"connection {number}: {role} {address} is no cell of a population of shape {dim}"
            )
        for part, size in zip(parts, sizes, strict=True):
            index = index * size + int(part)
        indices.append(index)
    return np.array(indices, int)


CONNECTORS: tuple[type[Connector], ...] = (
    AllToAllConnector,
    DistanceDependentProbabilityConnector,
    FixedNumberPostConnector,
    FixedNumberPreConnector,
    FixedProbabilityConnector,
    FromFileConnector,
    FromListConnector,
    OneToOneConnector,
)
