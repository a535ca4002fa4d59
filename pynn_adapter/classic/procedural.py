"""The procedural calls, in the old spellings as well as those of PyNN 0.13."""

import os
from itertools import groupby
from types import ModuleType
from typing import Any

import numpy as np
from pyNN import common

from pynn_adapter.classic import text_output
from pynn_adapter.errors import InvalidConnectionError
from pynn_adapter.recorder import NEO_SUFFIXES


class Procedural:
    def __init__(self, backend: ModuleType) -> None:
        self._sim = backend
        self._text_files: dict[tuple[str, ...], list[Any]]
        self._start(None)

    def setup(self, *arguments: Any, **options: Any) -> Any:
        """Start an empty network, as ``pyNN.hardware.setup`` does."""
        rank = self._sim.setup(*arguments, **options)
        self._start(self._sim.get_experiment().provenance.seed)
        return rank

    def end(self, compatible_output: bool = True) -> None:
        """Write the files that ``record`` and ``record_v`` have named, and release the board."""
        files, self._text_files = self._text_files, {}
        try:
            for (name, *variables), groups in files.items():
                self._write(name, variables, groups)
        finally:
            self._sim.end()

    def create(self, cellclass: Any, cellparams: Any = None, n: int = 1) -> Any:
        """A population of ``n`` cells. Join two with ``+``."""
        celltype = cellclass(**cellparams or {}) if isinstance(cellclass, type) else cellclass
        return self._sim.Population(n, celltype)

    def connect(
        self,
        pre: Any = None,
        post: Any = None,
        weight: Any = None,
        delay: Any = None,
        receptor_type: str | None = None,
        p: float = 1,
        rng: Any = None,
        *,
        synapse_type: str | None = None,
        source: Any = None,
        target: Any = None,
    ) -> Any:
        """Join each pair of cells with probability ``p``. A negative weight is inhibitory."""
        pre, post = (source if pre is None else pre), (target if post is None else post)
        if synapse_type or isinstance(pre, list) or isinstance(post, list):
            # PyNN 0.13 does not advance a generator, and would give all calls the same wiring.
            rng = self._sim.NumpyRNG(int((rng or self._rng).next() * 2**32))
        receptor = receptor_type or synapse_type
        if isinstance(weight, int | float) and weight < 0:
            if receptor == "excitatory":
                raise InvalidConnectionError(f"an excitatory weight is {weight:g} µS, below 0")
            weight, receptor = -weight, "inhibitory"
        return self._sim.Projection(
            self._gathered(pre),
            self._gathered(post),
            self._sim.FixedProbabilityConnector(p, rng=rng),
            self._sim.StaticSynapse(weight=weight, delay=delay),
            receptor_type=receptor,
        )

    def record(self, *arguments: Any, **options: Any) -> None:
        """``record(cells, file)`` for spikes, or ``record(variables, cells, file)``."""
        first = arguments[0] if arguments else options.get("variables")
        names = first if isinstance(first, list | tuple) else [first]
        if not (names and isinstance(names[0], str)):
            arguments = ("spikes", *arguments)
        self._record(*arguments, **options)

    def record_v(self, source: Any, filename: Any = None) -> None:
        self._record("v", source, filename)

    def record_gsyn(self, source: Any, filename: Any = None) -> None:
        self._record(["gsyn_exc", "gsyn_inh"], source, filename)

    def _start(self, seed: int | None) -> None:
        self._rng = self._sim.NumpyRNG(None if seed is None else seed % 2**32)
        self._text_files = {}

    def _record(
        self,
        variables: Any,
        source: Any,
        filename: Any = None,
        sampling_interval: float | None = None,
        annotations: Any = None,
    ) -> None:
        cells, name = self._gathered(source), os.fspath(filename or "")
        names = [variables] if isinstance(variables, str) else list(variables)
        as_text = bool(name) and not name.endswith(NEO_SUFFIXES)
        if as_text:
            others = {key[1:] for key in self._text_files if key[0] == name} - {tuple(names)}
            if others or ("spikes" in names and len(names) > 1):
                raise ValueError(
                    f"{name} cannot hold both; give spikes and traces a text file each"
                )
            self._text_files.setdefault((name, *names), []).extend(_members(cells))
        cells.record(names, None if as_text else name or None, sampling_interval)
        cells.annotations.update(annotations or {})

    def _write(self, name: str, variables: list[str], groups: list[Any]) -> None:
        cells = self._gathered([cell for group in groups for cell in group])
        segments = [s for each in _members(cells) for s in each.get_data(variables).segments[-1:]]
        interval = self._sim.get_time_step()
        if variables == ["spikes"]:
            rows = np.concatenate([np.empty((0, 2)), *map(text_output.spike_rows, segments)])
            rows = rows[np.argsort(rows[:, 0], kind="stable")]
        else:
            parts = [text_output.trace_rows(segment, variables) for segment in segments]
            rows = np.concatenate([np.empty((0, len(variables) + 1)), *parts])
            interval = _members(cells)[0].recorder.sampling_interval
        header = {"dt": interval, "first_id": int(cells.first_id), "last_id": int(cells.last_id)}
        text_output.write_rows(name, rows, header)

    def _gathered(self, cells: Any) -> Any:
        """One cell, or any list of cells and populations, as something that PyNN takes."""
        if isinstance(cells, common.BasePopulation | common.Assembly):
            return cells
        items = [cells] if isinstance(cells, common.IDMixin) or not np.iterable(cells) else cells
        ids = [cell for item in items for cell in (item if np.iterable(item) else [item])]
        if not ids or not all(isinstance(cell, common.IDMixin) for cell in ids):
            raise InvalidConnectionError(f"expected cells or populations, not {cells!r:.60}")
        views = []
        for _, members in groupby(sorted(dict.fromkeys(ids)), lambda cell: id(cell.parent)):
            group = list(members)
            parent = group[0].parent
            whole = len(group) == parent.size
            views.append(parent if whole else parent[parent.id_to_index(np.array(group))])
        return views[0] if len(views) == 1 else self._sim.Assembly(*views)


def _members(cells: Any) -> list[Any]:
    return list(getattr(cells, "populations", [cells]))
