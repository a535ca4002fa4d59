"""The old dialect's classes for one back-end."""

from functools import cache
from itertools import groupby
from typing import Any

import numpy as np
from pyNN import common, errors
from pyNN.models import BaseCellType

from pynn_adapter import unsupported
from pynn_adapter.classic import connectors, dynamics, text_files
from pynn_adapter.classic.populations import ClassicCells, ClassicPopulation, OldID
from pynn_adapter.classic.projections import ClassicProjection
from pynn_adapter.errors import InvalidConnectionError

_OLD_VERSION = "0.7.5"
_RENAMED_IN_NEST = {"iaf_neuron": "iaf_psc_alpha"}
# The place among a connector's positional arguments from which on the old ones are its weights.
_FIRST_WEIGHT = {"AllToAllConnector": 1, "OneToOneConnector": 0}
# These have allow_self_connections just before that place.
_ALLOW_SELF = (
    "AllToAllConnector",
    "FixedProbabilityConnector",
    "FixedNumberPreConnector",
    "FixedNumberPostConnector",
    "DistanceDependentProbabilityConnector",
)


class Dialect:
    """With ``old_wins``, spellings that PyNN 0.13 gives another meaning keep the old one."""

    def __init__(self, backend: Any, *, old_wins: bool) -> None:
        self.backend, self.old_wins = backend, old_wins
        self.version = _OLD_VERSION if old_wins else None
        self.on_chip = hasattr(backend, "get_experiment")
        self.Assembly = self._mixed(ClassicCells, backend.Assembly)
        self.PopulationView = self._mixed(ClassicCells, backend.PopulationView)
        self.Population = self._mixed(ClassicPopulation, backend.Population)
        self.Population._assembly_class = self.PopulationView._assembly_class = self.Assembly
        self.Projection = self._mixed(ClassicProjection, backend.Projection)

    def names(self) -> dict[str, Any]:
        """All of the back-end's, with the old ones in their place."""
        public = getattr(self.backend, "__all__", [n for n in dir(self.backend) if n[0] != "_"])
        names = {name: getattr(self.backend, name) for name in public}
        for name, value in names.items():
            if isinstance(value, type) and issubclass(value, BaseCellType):
                if not isinstance(names[name].default_initial_values, dict):
                    continue
                names[name] = self._old_cell_type(value)
        classes: list[type] = [self.Population, self.PopulationView, self.Assembly, self.Projection]
        classes += [dynamics.SynapseDynamics, dynamics.TsodyksMarkramMechanism]
        if self.old_wins:
            classes += [*connectors.CONNECTORS, *dynamics.WEIGHT_DEPENDENCES]
            classes += [dynamics.STDPMechanism, dynamics.SpikePairRule]
        else:
            classes += [self._two_way_connector(old) for old in connectors.CONNECTORS]
            classes += self._two_way_stdp()
        return names | {each.__name__: each for each in classes} | {"common": common, "numpy": np}

    def gathered(self, cells: Any) -> Any:
        """One cell, or any list of cells and populations, as something that PyNN takes."""
        if isinstance(cells, common.BasePopulation | common.Assembly):
            return cells
        items = [cells] if isinstance(cells, int) or not np.iterable(cells) else cells
        ids: list[Any] = [
            cell
            for item in items
            for cell in ([item] if isinstance(item, int) or not np.iterable(item) else item)
        ]
        if not ids or not all(isinstance(cell, common.IDMixin) for cell in ids):
            raise InvalidConnectionError(f"expected cells or populations, not {cells!r:.60}")
        views = []
        for _, members in groupby(sorted(dict.fromkeys(ids)), lambda cell: id(cell.parent)):
            group = list(members)
            parent, indices = group[0].parent, group[0].parent.id_to_index(np.array(group))
            views.append(parent if len(group) == parent.size else parent[indices])
        return views[0] if len(views) == 1 else self.Assembly(*views)

    def cell_type(self, cellclass: Any, given: dict[str, Any]) -> tuple[Any, dict[str, Any]]:
        """An instance for the back-end, and the old parameters that it has no place for."""
        if isinstance(cellclass, str):
            if not hasattr(self.backend, "native_cell_type"):
                unsupported.refuse(cellclass, unsupported.USE_NEURON)
                return self.backend.IF_cond_exp(), {}
            cellclass = self.backend.native_cell_type(_RENAMED_IN_NEST.get(cellclass, cellclass))
        modern = getattr(cellclass, "_modern", cellclass)
        values = (cellclass.default_parameters if self.old_wins else {}) | given
        extra = ["v_init"] * ("v" in modern.default_initial_values)
        extra += ["tau_refrac"] * (modern.__name__ == "IF_facets_hardware1")
        late = {name: values.pop(name) for name in extra if name in values}
        for name, value in values.items():
            if isinstance(value, str):
                raise errors.InvalidParameterValueError(
                    f"{name} must be a number, not {value!r:.60}"
                )
        times = values.get("spike_times")
        if isinstance(times, list | tuple | range | map | np.ndarray):
            times = list(times)
            values["spike_times"] = (
                np.sort(np.array(times, float))
                if np.ndim(times[:1]) == 1 and all(map(np.isscalar, times))
                else times
            )
        return modern(**values), late

    @staticmethod
    @cache
    def id_class(modern: type) -> type:
        return modern if issubclass(modern, OldID) else type("ID", (OldID, modern), {})

    def _mixed(self, old: type, modern: type) -> Any:
        members = {"_modern": modern, "_old_wins": self.old_wins, "_dialect": self}
        return type(modern.__name__, (old, modern), members | {"__doc__": modern.__doc__})

    def _old_cell_type(self, modern: Any) -> type:
        members = {"synapse_types": modern.receptor_types, "_modern": modern}
        if not self.old_wins:
            return type(modern.__name__, (modern,), members)
        defaults = dict(modern.default_parameters)
        if "v" in modern.default_initial_values:
            defaults["v_init"] = modern.default_initial_values["v"]
        defaults |= {"tau_refrac": 0.0} if defaults.get("tau_refrac") == 0.1 else {}
        defaults |= {"duration": 1e6} if "duration" in defaults else {}
        members |= {"default_parameters": defaults, "__new__": lambda _, **values: modern(**values)}
        return type(modern.__name__, (), members)

    def _two_way_connector(self, old: Any) -> type:
        """PyNN 0.13's connector, which also knows what it would have been in the old dialect."""
        modern = getattr(self.backend, old.__name__)
        first = _FIRST_WEIGHT.get(old.__name__, 2)

        def initialise(self: Any, *arguments: Any, **options: Any) -> None:
            given_rng = options.get("rng")
            values = len(arguments) > first and not isinstance(arguments[first], bool | str | None)
            self._has_values = values or bool({"weights", "delays", "filename"} & options.keys())
            if old.__name__ in _ALLOW_SELF and len(arguments) >= first:
                # PyNN 0.13 asserts a bool; old scripts have 0 or 1 here, or a misplaced weight.
                self._has_values |= not isinstance(arguments[first - 1], bool | str | None)
            if issubclass(old, connectors.FromListConnector):
                self._has_values |= _has_old_addresses(old, *arguments[:1], *options.values())
            if not self._has_values:
                modern.__init__(self, *arguments, **options)
                arguments, options = (
                    arguments[:first],
                    {k: v for k, v in options.items() if k in _SHARED},
                )
            self._old = old(*arguments, **options)
            self._old.rng = given_rng

        return type(old.__name__, (modern,), {"__init__": initialise, "__doc__": modern.__doc__})

    def _two_way_stdp(self) -> list[type]:
        """The old weight dependences had the amplitudes that PyNN 0.13's timing rule has."""

        def with_amplitudes(modern: Any) -> type:
            def initialise(
                self: Any,
                w_min: float = 0.0,
                w_max: float = 1.0,
                A_plus: Any = None,
                A_minus: Any = None,
            ) -> None:
                modern.__init__(self, w_min, w_max)
                self.amplitudes = {"A_plus": A_plus, "A_minus": A_minus}

            return type(modern.__name__, (modern,), {"__init__": initialise})

        def mechanism(
            own: Any,
            timing_dependence: Any = None,
            weight_dependence: Any = None,
            *rest: Any,
            **options: Any,
        ) -> None:
            for name, value in getattr(weight_dependence, "amplitudes", {}).items():
                if value is not None:
                    timing_dependence.parameter_space.update(**{name: value})
            self.backend.STDPMechanism.__init__(
                own, timing_dependence, weight_dependence, *rest, **options
            )

        return [
            type("STDPMechanism", (self.backend.STDPMechanism,), {"__init__": mechanism}),
            *(
                with_amplitudes(getattr(self.backend, each.__name__))
                for each in dynamics.WEIGHT_DEPENDENCES
            ),
        ]


_SHARED = ("allow_self_connections", "p_connect", "n", "d_expression", "conn_list", "file")


def _has_old_addresses(kind: type, source: Any = (), *others: Any) -> bool:
    if kind is connectors.FromFileConnector:
        return isinstance(source, str) and text_files.has_addresses(source)
    return len(source) > 0 and isinstance(source[0][0], tuple | list | np.ndarray)
