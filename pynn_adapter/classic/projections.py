"""Projections of the old dialect, mixed into a back-end's own class."""

import warnings
from typing import Any

import numpy as np

from pyhal.arrays import Floats
from pynn_adapter import size_limits
from pynn_adapter.classic import dynamics
from pynn_adapter.classic.connectors import Connector, Pairs, Wired
from pynn_adapter.classic.members import OldIterator, OldSynapses
from pynn_adapter.errors import InvalidConnectionError

_OLD_ORDER = ("source", "target", "synapse_dynamics", "label", "rng")
_OLD_KEYWORDS = frozenset({"method", "target", "synapse_dynamics", "rng"})
MISPLACED_TARGET = (
    "a projection's fourth argument is its source, and has no effect; write target='inhibitory'."
)


class _Connections(list[Any]):
    """A list in PyNN 0.13, and a method in the old dialect."""

    pairs: list[tuple[Any, Any]]

    def __call__(self) -> OldIterator:
        return OldIterator(self.pairs)


class ClassicProjection(OldSynapses):
    _modern: Any
    _dialect: Any
    _made: Pairs | None = None

    def __init__(self, *arguments: Any, **options: Any) -> None:
        names = ("presynaptic_population", "postsynaptic_population", "connector")
        ends = [*arguments[:3], *(options.pop(name, None) for name in names[len(arguments) :])]
        pre, post = (self._dialect.gathered(cells) for cells in ends[:2])
        connector, rest = options.get("method", ends[2]), arguments[3:]
        old = connector if isinstance(connector, Connector) else getattr(connector, "_old", None)
        modern_type = options.get("synapse_type") or (rest and hasattr(rest[0], "parameter_space"))
        old_call = _OLD_KEYWORDS & options.keys() or (len(rest) > 1 and isinstance(rest[1], str))
        if old is None or (not old_call and not connector_is_old(connector)) or modern_type:
            if getattr(connector, "_has_values", False) or _OLD_KEYWORDS & options.keys():
                raise InvalidConnectionError(
                    "this projection mixes the dialects: give either weights, delays and target, "
                    "or synapse_type and receptor_type"
                )
            self._modern.__init__(self, pre, post, connector, *rest, **options)
            return
        options |= dict(zip(_OLD_ORDER, rest, strict=False))
        self._connect_as_of_old(pre, post, old, options)

    def _connect_as_of_old(
        self, pre: Any, post: Any, connector: Connector, options: dict[str, Any]
    ) -> None:
        backend, on_chip = self._dialect.backend, self._dialect.on_chip
        if on_chip:
            size_limits.admit_connector(
                "a projection", len(pre), len(post), connector.expected_count(len(pre), len(post))
            )
        self.rng = options.get("rng")
        wired = connector.wire(pre, post, self.rng)
        target = options.get("target") or options.get("receptor_type")
        if not target and options.get("source") == "inhibitory":
            warnings.warn(MISPLACED_TARGET, stacklevel=3)
        if (wired.weights < 0).any() and (wired.weights <= 0).all() and target != "excitatory":
            target = "inhibitory"
            wired.weights *= -1 if post.conductance_based else 1
        plastic: Any = options.get("synapse_dynamics")
        dynamics.check_dynamics(plastic)
        both = plastic is not None and plastic.fast and plastic.slow is not None
        if both and not on_chip:
            raise NotImplementedError(
                "PyNN 0.13 cannot combine short-term plasticity with STDP here"
            )
        self._modern.__init__(
            self,
            pre,
            post,
            _listed(backend, wired, len(post)),
            dynamics.synapse_type(backend, plastic),
            source=options.get("source"),
            receptor_type=target or post.receptor_types[0],
            label=options.get("label"),
        )
        if both:
            self._part.add_short_term_plasticity(**dynamics.short_term_values(plastic.fast))  # type: ignore[attr-defined]
        self._made = wired.pre, wired.post

    @property
    def connections(self) -> _Connections:
        listed = _Connections(self._modern.connections.fget(self))
        listed.pairs = self.connection
        return listed

    def getWeightsHW(self, format: str = "list", gather: Any = True, readHW: bool = False) -> Any:
        """The realised weights; on a simulator, its own."""
        if not self._dialect.on_chip:
            return self.getWeights(format)
        return self._formatted(self.get_realised("weight", "array")[self._pairs()], format)  # type: ignore[attr-defined]

    def _pairs(self) -> Pairs:
        if self._made is None:
            rows = np.array(self.get("weight", "list")).reshape(-1, 3)  # type: ignore[attr-defined]
            self._made = rows[:, 0].astype(int), rows[:, 1].astype(int)
        return self._made

    def _values(self, name: str) -> Floats:
        return self._modern.get(self, name, "array", multiple_synapses="last")[self._pairs()]

    def _assign(self, name: str, values: Floats) -> None:
        if name == "weight" and self.post.conductance_based and self.receptor_type == "inhibitory":  # type: ignore[attr-defined]
            values = np.abs(values)
        self._modern.set(self, **{name: self._formatted(values, "array")})


def connector_is_old(connector: Any) -> bool:
    return isinstance(connector, Connector) or getattr(connector, "_has_values", False)


def _listed(backend: Any, wired: Wired, targets: int) -> Any:
    """A later connection of a pair takes the place of an earlier one."""
    places = wired.pre.astype(np.int64) * targets + wired.post
    last = len(places) - 1 - np.unique(places[::-1], return_index=True)[1]
    values = {"weight": wired.weights} | ({} if wired.delays is None else {"delay": wired.delays})
    rows = np.column_stack([wired.pre, wired.post, *values.values()])[last]
    return backend.FromListConnector(rows, column_names=list(values))
