"""The old methods of populations and projections, in terms of a few that a dialect supplies."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from pyNN import errors
from pyNN.random import NumpyRNG

from pyhal.arrays import Floats, Ints
from pyhal.storage import write_text
from pynn_adapter.classic import text_files
from pynn_adapter.classic.connectors import Pairs, per_connection
from pynn_adapter.errors import InvalidParameterValueError


class OldIterator(Iterator[Any]):
    """Old scripts advance an iterator with ``.next()``."""

    def __init__(self, items: Iterable[Any]) -> None:
        self._items = iter(items)

    def __next__(self) -> Any:
        return next(self._items)

    next = __next__


def as_dict(parameter: Any, value: Any) -> dict[str, Any]:
    """From the old ``name, value`` or ``dict``."""
    if isinstance(parameter, str):
        return {parameter: value}
    if not isinstance(parameter, dict):
        raise InvalidParameterValueError(f"expected a name or a dict, not {parameter!r:.60}")
    return parameter


class OldCells:
    all_cells: Any
    label: Any
    size: int

    def _assign(self, name: str, values: list[Any]) -> None:
        """One value for each cell."""
        raise NotImplementedError

    def _start_recording(self, variables: list[str], indices: Ints) -> None:
        raise NotImplementedError

    def _spike_rows(self) -> Floats:
        """Index and time, in order of time."""
        raise NotImplementedError

    def _trace_rows(self, variables: list[str]) -> Floats:
        """Index, time and the variables, in order of time."""
        raise NotImplementedError

    def _header(self) -> dict[str, Any]:
        raise NotImplementedError

    @property
    def dim(self) -> tuple[int, ...]:
        return vars(self).get("_dim", (self.size,))

    @property
    def ndim(self) -> int:
        return len(self.dim)

    @property
    def cell(self) -> Any:
        return self.all_cells.reshape(self.dim)

    def __iter__(self) -> OldIterator:
        return OldIterator(self.all_cells)

    ids = all = __iter__

    def addresses(self) -> OldIterator:
        return OldIterator(np.ndindex(*self.dim))

    def index(self, n: Any) -> Any:
        return self.all_cells[n]

    def locate(self, cell: int) -> tuple[int, ...]:
        return tuple(map(int, np.unravel_index(self._indices_of([cell])[0], self.dim)))

    def tset(self, parametername: str, value_array: Any) -> None:
        values = list(value_array)
        if self.ndim > 1 and len(values) == self.dim[0] != self.size:
            for _ in self.dim[1:]:
                values = [each for row in values for each in row]
        if len(values) != self.size:
            raise errors.InvalidDimensionsError(
                f"{len(values)} values of {parametername} do not suit {self.size} cells"
            )
        self._assign(parametername, values)

    def rset(self, parametername: str, rand_distr: Any) -> None:
        self._assign(parametername, list(rand_distr.next(self.size)))

    def randomInit(self, rand_distr: Any) -> None:
        self.rset("v_init", rand_distr)

    def record_v(self, record_from: Any = None, rng: Any = None, to_file: Any = True) -> None:
        self._start_recording(["v"], self._chosen(record_from, rng))

    def record_gsyn(self, record_from: Any = None, rng: Any = None, to_file: Any = True) -> None:
        self._start_recording(["gsyn_exc", "gsyn_inh"], self._chosen(record_from, rng))

    def getSpikes(self, gather: Any = True, compatible_output: Any = True) -> Floats:
        """A new array with a row of cell and time for each spike."""
        return self._spike_rows()

    def get_v(self, gather: Any = True, compatible_output: Any = True) -> Floats:
        return self._trace_rows(["v"])

    def get_gsyn(self, gather: Any = True, compatible_output: Any = True) -> Floats:
        return self._trace_rows(["gsyn_exc", "gsyn_inh"])

    def printSpikes(self, filename: Any, gather: Any = True, compatible_output: Any = True) -> Any:
        text_files.write_spikes(filename, self._spike_rows(), **self._header())

    def print_v(self, filename: Any, gather: Any = True, compatible_output: Any = True) -> None:
        text_files.write_traces(filename, self.get_v(), **self._header())

    def print_gsyn(self, filename: Any, gather: Any = True, compatible_output: Any = True) -> None:
        text_files.write_traces(filename, self.get_gsyn(), **self._header())

    def meanSpikeCount(self, gather: Any = True) -> float:
        counts = self.get_spike_counts()  # type: ignore[attr-defined]
        return sum(counts.values()) / max(len(counts), 1)

    def _set_for_all(self, parameter: Any, value: Any) -> None:
        for name, one in as_dict(parameter, value).items():
            self._assign(name, [one] * self.size)

    def _indices_of(self, cells: Iterable[int]) -> Ints:
        index = {cell: position for position, cell in enumerate(self.all_cells)}
        try:
            return np.array([index[cell] for cell in cells], int)
        except KeyError as error:
            raise InvalidParameterValueError(f"{error} is no cell of {self.label!r}") from None

    def _chosen(self, record_from: Any, rng: Any) -> Ints:
        """All cells, so many at random, or those listed."""
        if record_from is None or isinstance(record_from, bool):
            return np.arange(self.size)
        if hasattr(record_from, "parent") and isinstance(record_from, int):
            record_from = [record_from]
        if isinstance(record_from, int | np.integer):
            return np.sort((rng or NumpyRNG()).permutation(self.size)[:record_from])
        return self._indices_of(record_from)


class OldSynapses:
    pre: Any
    post: Any
    # What an array in a file has where there is no connection.
    _GAP = 0.0

    def _pairs(self) -> Pairs:
        raise NotImplementedError

    def _values(self, name: str) -> Floats:
        """Of ``weight`` or ``delay``, in the order of the pairs."""
        raise NotImplementedError

    def _assign(self, name: str, values: Floats) -> None:
        raise NotImplementedError

    @property
    def nconn(self) -> int:
        return len(self._pairs()[0])

    @property
    def connection(self) -> list[tuple[Any, Any]]:
        pre, post = self._pairs()
        return list(zip(self.pre.all_cells[pre], self.post.all_cells[post], strict=True))

    def getWeights(self, format: str = "list", gather: Any = True) -> Any:
        return self._formatted(self._values("weight"), format)

    def getDelays(self, format: str = "list", gather: Any = True) -> Any:
        return self._formatted(self._values("delay"), format)

    def setWeights(self, w: Any) -> None:
        self._assign("weight", per_connection("weights", w, self._pairs(), self._shape))

    def setDelays(self, d: Any) -> None:
        self._assign("delay", per_connection("delays", d, self._pairs(), self._shape))

    def randomizeWeights(self, rand_distr: Any) -> None:
        self.setWeights(rand_distr)

    def randomizeDelays(self, rand_distr: Any) -> None:
        self.setDelays(rand_distr)

    def weightHistogram(self, min: Any = None, max: Any = None, nbins: int = 10) -> Any:
        weights = self._values("weight")
        low, high = (
            (weights.min(initial=np.inf), weights.max(initial=-np.inf)) if len(weights) else (0, 1)
        )
        return np.histogram(
            weights, nbins, (low if min is None else min, high if max is None else max)
        )

    def printWeights(self, filename: Any, format: str = "list", gather: Any = True) -> None:
        text_files.write_weights(filename, np.nan_to_num(self.getWeights(format), nan=self._GAP))

    def saveConnections(
        self, filename: Any, gather: Any = True, compatible_output: Any = True
    ) -> None:
        ends = [
            [
                text_files.address_text(cells.label, tuple(map(int, address)))
                for address in zip(*np.unravel_index(indices, cells.dim), strict=True)
            ]
            for cells, indices in zip((self.pre, self.post), self._pairs(), strict=True)
        ]
        rows = zip(*ends, self._values("weight"), self._values("delay"), strict=True)
        write_text(filename, "".join("{}\t{}\t{:g}\t{:g}\n".format(*row) for row in rows))

    @property
    def _shape(self) -> tuple[int, int]:
        return len(self.pre), len(self.post)

    def _formatted(self, values: Floats, format: str) -> Any:
        if format == "list":
            return values.tolist()
        if format != "array":
            raise InvalidParameterValueError(f"format is {format!r}, but must be 'list' or 'array'")
        matrix = np.full(self._shape, np.nan)
        matrix[self._pairs()] = values
        return matrix
