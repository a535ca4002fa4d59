"""The procedural calls in the old spellings, and in PyNN 0.13's where they do not conflict."""

import os
from typing import Any

import numpy as np

from pynn_adapter.classic import connectors, old_pynn, text_files
from pynn_adapter.classic.dialect import Dialect
from pynn_adapter.classic.members import as_dict
from pynn_adapter.errors import InvalidConnectionError, InvalidParameterValueError
from pynn_adapter.recorder import NEO_SUFFIXES

CALLS = (
    "setup",
    "end",
    "create",
    "connect",
    "set",
    "initialize",
    "record",
    "record_v",
    "record_gsyn",
)


class CellList(list[Any]):
    """What ``create`` returns: a list of cells, which also answers as their population does."""

    def __init__(self, cells: Any, dialect: Dialect) -> None:
        super().__init__(cells)
        self._dialect = dialect

    def __add__(self, other: Any) -> "CellList":  # type: ignore[override]
        return CellList([*self, *other], self._dialect)

    def __getitem__(self, index: Any) -> Any:
        found = super().__getitem__(index)
        return CellList(found, self._dialect) if isinstance(index, slice) else found

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self._dialect.gathered(self), name)


class Procedural:
    def __init__(self, dialect: Dialect) -> None:
        self._dialect, self._sim = dialect, dialect.backend
        self._text_files: dict[tuple[str, ...], list[Any]] = {}
        self._seeds = np.random.RandomState()

    def setup(self, timestep: float = 0.1, *arguments: Any, **options: Any) -> Any:
        """Start an empty network."""
        options |= dict(zip(("min_delay", "max_delay", "debug"), arguments, strict=False))
        options.pop("debug", None)
        rank = self._sim.setup(timestep, **options)
        old_pynn.activate(self._dialect.version)
        seed = self._sim.get_experiment().provenance.seed if self._dialect.on_chip else None
        seed = getattr(self._sim, "_seed", options.get("rng_seed")) if seed is None else seed
        self._seeds = np.random.RandomState(None if seed is None else seed % 2**32)
        self._text_files = {}
        return rank

    def end(self, compatible_output: bool = True) -> None:
        """Write the files that ``record`` and ``record_v`` have named, and release the board."""
        files, self._text_files = self._text_files, {}
        try:
            for (name, *variables), cells in files.items():
                self._write(name, variables, self._dialect.gathered(cells))
        finally:
            self._sim.end()

    def create(self, cellclass: Any, cellparams: Any = None, n: int = 1, **old_names: Any) -> Any:
        """From a class: one cell, or a list of ``n``. From an instance: a population."""
        cellparams = old_names.pop("param_dict", old_names.pop("paramDict", cellparams))
        if old_names:
            raise TypeError(f"create() has no argument {next(iter(old_names))}")
        cells = self._dialect.Population(n, cellclass, cellparams)
        if not isinstance(cellclass, type | str):
            return cells
        return cells[0] if n == 1 else CellList(cells, self._dialect)

    def connect(
        self,
        source: Any = None,
        target: Any = None,
        weight: Any = None,
        delay: Any = None,
        synapse_type: str | None = None,
        p: float = 1,
        rng: Any = None,
        **new_names: Any,
    ) -> Any:
        """Join each pair of cells with probability ``p``. A negative weight is inhibitory."""
        source, target = new_names.pop("pre", source), new_names.pop("post", target)
        receptor = new_names.pop("receptor_type", synapse_type)
        plastic = new_names.pop("synapse_dynamics", None)
        if new_names:
            raise TypeError(f"connect() has no argument {next(iter(new_names))}")
        if isinstance(weight, int | float) and weight < 0 and receptor == "excitatory":
            raise InvalidConnectionError(f"an excitatory weight is {weight:g}, below 0")
        connector = connectors.FixedProbabilityConnector(p, True, weight, delay)
        options = {"target": receptor, "synapse_dynamics": plastic, "rng": rng or self._seeds}
        return self._dialect.Projection(source, target, connector, **options)

    def set(self, cells: Any, param: Any = None, val: Any = None, **parameters: Any) -> None:
        cells = self._dialect.gathered(cells)
        cells.set({} if param is None else as_dict(param, val), **parameters)

    def initialize(self, cells: Any, *arguments: Any, **values: Any) -> None:
        self._dialect.gathered(cells).initialize(*arguments, **values)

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

    def _record(
        self,
        variables: Any,
        source: Any,
        filename: Any = None,
        sampling_interval: float | None = None,
        annotations: Any = None,
    ) -> None:
        cells, name = self._dialect.gathered(source), os.fspath(filename or "")
        names = [variables] if isinstance(variables, str) else list(variables)
        as_text = bool(name) and not name.endswith(NEO_SUFFIXES)
        if as_text:
            others = {key[1:] for key in self._text_files if key[0] == name} - {tuple(names)}
            if others or ("spikes" in names and len(names) > 1):
                raise InvalidParameterValueError(
                    f"{name} cannot hold both; give spikes and traces a text file each"
                )
            self._text_files.setdefault((name, *names), []).extend(cells)
        cells.record(names, None if as_text else name or None, sampling_interval)
        cells.annotations.update(annotations or {})

    def _write(self, name: str, variables: list[str], cells: Any) -> None:
        """Cells of several populations can share a file, so they have their global numbers."""
        spikes = variables == ["spikes"]
        rows = cells._spike_rows() if spikes else cells._trace_rows(variables)
        rows[:, 0] = np.array(cells.all_cells, int)[rows[:, 0].astype(int)]
        header = {
            "dt": cells._header()["dt"],
            "first_id": int(cells.first_id),
            "last_id": int(cells.last_id),
        }
        (text_files.write_spikes if spikes else text_files.write_traces)(name, rows, **header)
