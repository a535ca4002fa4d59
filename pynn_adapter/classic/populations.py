"""Populations, views and assemblies of the old dialect, mixed into a back-end's own classes."""

import warnings
from typing import Any

import numpy as np
from pyNN import errors
from pyNN.parameters import Sequence

from pyhal.arrays import Floats, Ints
from pyhal.origin import user_frame
from pynn_adapter.classic.members import OldCells, as_dict

_UNSET: Any = object()


class OldID:
    """Old cells have their initial voltage among their parameters."""

    parent: Any

    def __getattr__(self, name: str) -> Any:
        """PyNN's would fetch every parameter from the simulator, also when NumPy probes a cell."""
        if name.startswith("_") or name == "parent":
            raise AttributeError(name)
        celltype = self.parent.celltype
        if name not in (known := celltype.get_parameter_names()):
            raise errors.NonExistentParameterError(name, celltype.__class__.__name__, known)
        return self.as_view()._listed(name)[0]

    @property
    def v_init(self) -> float:
        return self.as_view().get("v_init")[0]  # type: ignore[attr-defined]

    @v_init.setter
    def v_init(self, value: float) -> None:
        self.as_view().set("v_init", value)  # type: ignore[attr-defined]

    @property
    def tau_refrac(self) -> float:
        """The lab's IF_facets_hardware1 has one, and PyNN's would take it as a plain attribute."""
        return self.as_view()._listed("tau_refrac")[0]  # type: ignore[attr-defined]

    @tau_refrac.setter
    def tau_refrac(self, value: float) -> None:
        self.as_view().set("tau_refrac", value)  # type: ignore[attr-defined]

    @property
    def cellclass(self) -> type:
        return type(self.parent.celltype)

    def set_parameters(self, **parameters: Any) -> None:
        self.as_view().set(parameters)  # type: ignore[attr-defined]

    def get_parameters(self) -> dict[str, Any]:
        view = self.as_view()  # type: ignore[attr-defined]
        names = view.celltype.get_parameter_names()
        names += ["v_init"] * (
            self.parent._old_wins and "v" in view.celltype.default_initial_values
        )
        return {name: view._listed(name)[0] for name in names}


class ClassicCells(OldCells):
    """``_modern`` is the back-end's class, which this one comes before."""

    _modern: Any
    _old_wins: bool
    _dialect: Any

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, tuple) and self._old_wins:
            return self.cell[index]
        return self._modern.__getitem__(self, index)

    def set(self, param: Any = _UNSET, val: Any = None, **parameters: Any) -> None:
        if param is not _UNSET:
            self._set_for_all(param, val)
        if parameters:
            self._modern.set(self, **parameters)

    def get(self, names: Any, *arguments: Any, **options: Any) -> Any:
        old = self._old_wins and not arguments and options.keys() <= {"as_array"}
        if isinstance(names, str) and (old or names == "v_init" or self._is_lab_refractory(names)):
            return np.array(self._listed(names)) if options.get("as_array") else self._listed(names)
        return self._modern.get(self, names, *arguments, **options)

    def initialize(self, variable: str | None = None, value: Any = None, **values: Any) -> None:
        values |= {variable: value} if variable else {}
        # Drawn here, because back-ends cannot tell afterwards what they drew.
        values = {
            name: each.next(self.size) if hasattr(each, "next") else each
            for name, each in values.items()
        }
        self._modern.initialize(self, **values)

    def record(self, variables: Any = _UNSET, *arguments: Any, **options: Any) -> None:
        first = variables[0] if isinstance(variables, list | tuple) and variables else variables
        if isinstance(first, str) or (variables is None and not self._old_wins):
            self._modern.record(self, variables, *arguments, **options)
            return
        chosen = options.get("record_from") if variables is _UNSET else variables
        rng = arguments[0] if arguments else options.get("rng")
        self._start_recording(["spikes"], self._chosen(chosen, rng))

    def _members(self) -> list[Any]:
        return list(getattr(self, "populations", [self]))

    def _listed(self, name: str) -> list[Any]:
        if name == "v_init":
            # A cell's own get_initial_value fails on NEURON.
            return [
                float(cell.parent.initial_values["v"][cell.parent.id_to_index(cell)])
                for cell in self.all_cells
            ]
        if self._is_lab_refractory(name):
            return [time for each in self._members() for time in each._refractory_times()]
        values = self._modern.get(self, name, simplify=False)
        values = (
            list(values) if isinstance(values, np.ndarray) and values.ndim else [values] * self.size
        )
        return [
            np.array(each.value) if isinstance(each, Sequence) else float(each) for each in values
        ]

    def _assign(self, name: str, values: list[Any]) -> None:
        if name == "v_init":
            self._initialise_each(values)
        elif name == "spike_times":
            trains = [Sequence(np.sort(np.asarray(each, float))) for each in values]
            self._modern.set(self, spike_times=trains if self.size > 1 else trains[0])
        elif name == "tau_refrac" and not self._members()[0].celltype.has_parameter(name):
            self._set_refractory_time(values)
        else:
            try:
                numbers = np.array(values, float).reshape(self.size)
            except (TypeError, ValueError):
                raise errors.InvalidParameterValueError(
                    f"{name} must be a number, not {values[0]!r:.60}"
                ) from None
            changes = {name: numbers if np.ptp(numbers) else float(numbers[0])}
            if name == "cm" and self._members()[0].celltype.has_parameter("tau_m"):
                # NEST would keep the leak conductance, and so change the time constant.
                changes["tau_m"] = self._modern.get(self, "tau_m")
            self._modern.set(self, **changes)

    def _initialise_each(self, values: list[float]) -> None:
        """Through the whole populations, since the simulators' views cannot."""
        changed: dict[int, tuple[Any, Floats]] = {}
        for cell, value in zip(self.all_cells, values, strict=True):
            parent = cell.parent
            if id(parent) not in changed:
                before = parent.initial_values["v"].evaluate(simplify=True)
                changed[id(parent)] = parent, np.array(np.broadcast_to(before, parent.size), float)
            changed[id(parent)][1][parent.id_to_index(cell)] = value
        for parent, v in changed.values():
            parent.initialize(v=v if np.ptp(v) else float(v[0]))

    def _is_lab_refractory(self, name: str) -> bool:
        return name == "tau_refrac" and all(
            type(each.celltype).__name__ == "IF_facets_hardware1" for each in self._members()
        )

    def _refractory_times(self) -> list[float]:
        if hasattr(self, "_root"):
            return list(self._root._part.get("tau_refrac")[self._index].tolist())  # type: ignore[attr-defined]
        return [1.0] * self.size

    def _set_refractory_time(self, values: list[float]) -> None:
        """The lab's IF_facets_hardware1 has one, and PyNN's is fixed at 1 ms."""
        if hasattr(self, "populations"):
            rest = iter(values)
            for each in self._members():
                each._assign("tau_refrac", [next(rest) for _ in range(each.size)])
        elif hasattr(self, "_root"):
            self._root._part.set(self._index, tau_refrac=values)  # type: ignore[attr-defined]
        elif set(values) != {1.0}:
            message = "IF_facets_hardware1 has a refractory time of 1 ms on this back-end"
            warnings.warn(message, stacklevel=user_frame()[1])

    def _start_recording(self, variables: list[str], indices: Ints) -> None:
        if len(indices):
            cells = self if len(indices) == self.size else self._modern.__getitem__(self, indices)
            cells.record(variables)

    def _segments(self, variables: list[str]) -> list[Any]:
        if not self._members()[0]._simulator.state.running:
            return []
        return [each.get_data(variables).segments[-1] for each in self._members()]

    def _spike_rows(self) -> Floats:
        trains = [train for each in self._segments(["spikes"]) for train in each.spiketrains]
        indices = self._indices_of(train.annotations["channel_id"] for train in trains)
        times = np.concatenate([[], *(train.magnitude for train in trains)])
        rows = np.column_stack([np.repeat(indices, [len(train) for train in trains]), times])
        return rows[np.argsort(times, kind="stable")]

    def _trace_rows(self, variables: list[str]) -> Floats:
        parts = [np.empty((0, 2 + len(variables)))]
        for segment in self._segments(variables):
            if signals := [signal for name in variables for signal in segment.filter(name=name)]:
                indices = self._indices_of(signals[0].annotations["channel_ids"])
                grid = np.meshgrid(indices, signals[0].times.magnitude)
                parts.append(
                    np.column_stack(
                        [np.ravel(each) for each in (*grid, *(s.magnitude for s in signals))]
                    )
                )
        rows = np.concatenate(parts)
        return rows[np.argsort(rows[:, 1], kind="stable")]

    def _header(self) -> dict[str, Any]:
        interval = self._members()[0].recorder.sampling_interval
        return {
            "dt": interval,
            "dimensions": list(self.dim),
            "first_id": 0,
            "last_id": self.size - 1,
        }

    def _get_view(self, selector: Any, label: str | None = None) -> Any:
        return self._dialect.PopulationView(self, selector, label)


class ClassicPopulation(ClassicCells):
    def __init__(
        self,
        dims: Any = None,
        cellclass: Any = None,
        cellparams: Any = None,
        structure: Any = None,
        initial_values: Any = None,
        label: str | None = None,
        *,
        size: Any = None,
    ) -> None:
        if isinstance(structure, str):
            structure, label = None, structure
        if isinstance(initial_values, str):
            initial_values, label = None, initial_values
        dims = size if dims is None else dims
        if isinstance(dims, tuple | list):
            self._dim = dims = tuple(map(int, dims))
        late: dict[str, Any] = {}
        if isinstance(cellclass, type | str):
            cellclass, late = self._dialect.cell_type(cellclass, as_dict(cellparams or {}, None))
        self._modern.__init__(self, dims, cellclass, None, structure, initial_values or {}, label)
        for cell in self.all_cells:
            cell.__class__ = self._dialect.id_class(type(cell))
        self._set_for_all(late, None)
