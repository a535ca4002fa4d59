"""The lab's ``Projection``, and its descriptions of plasticity."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pyhal.arrays import Floats, Ints
from pyhal.chip.geometry import COLUMNS, ROWS, feedback_driver
from pyhal.network import Synapses
from pyhal.origin import caller
from pynn_adapter import size_limits
from pynn_adapter.classic import dynamics
from pynn_adapter.classic.connectors import Connector, Pairs
from pynn_adapter.classic.members import OldIterator, OldSynapses
from pynn_adapter.classic.projections import MISPLACED_TARGET
from pynn_adapter.errors import InvalidConnectionError, InvalidParameterValueError, raised_as
from pynn_adapter.lab import hwconfig_default_s1v2 as defaults
from pynn_adapter.lab import session
from pynn_adapter.lab.access import SIGN_NAMES
from pynn_adapter.lab.log import warn_once

_WINDOW_MS = 2.5


@dataclass
class TsodyksMarkramMechanism(dynamics.TsodyksMarkramMechanism):
    def __post_init__(self) -> None:
        if bool(self.tau_rec) == bool(self.tau_facil):
            raise InvalidParameterValueError(
                f"tau_rec is {self.tau_rec} and tau_facil {self.tau_facil}, but one must be "
                "0: a row either depresses or facilitates"
            )


@dataclass
class SpikePairRule(dynamics.SpikePairRule):
    tau_plus: float = _WINDOW_MS
    tau_minus: float = _WINDOW_MS

    def __post_init__(self) -> None:
        if {self.tau_plus, self.tau_minus} != {_WINDOW_MS}:
            warn_once(
                f"The chip's STDP window is {_WINDOW_MS} ms, whatever tau_plus and tau_minus say."
            )


@dataclass
class AdditiveWeightDependence(dynamics.AdditiveWeightDependence):
    """Its values are not used: it loads the tables that step by one level."""

    A_plus: float = 1 / 16
    A_minus: float = 1 / 16

    def __post_init__(self) -> None:
        if session.is_open():
            session.current().access.load_default_tables()


class MultiplicativeWeightDependence:
    def __init__(self, *arguments: Any, **options: Any) -> None:
        raise NotImplementedError(
            "use AdditiveWeightDependence, and hardware.hwa.setLUT for other rules"
        )


@dataclass
class STDPMechanism(dynamics.STDPMechanism):
    timing_dependence: Any = field(default_factory=SpikePairRule)
    weight_dependence: Any = None
    dendritic_delay_fraction: float = 0.0

    def __post_init__(self) -> None:
        if self.voltage_dependence is not None or self.dendritic_delay_fraction != 0:
            raise NotImplementedError(
                "the chip's STDP has no voltage dependence or dendritic delay"
            )


class Selection:
    """Any cells, as one end of a projection that ``connect`` makes."""

    def __init__(self, cells: Any) -> None:
        items = [cells] if isinstance(cells, int | np.integer) else cells
        ids = [cell for item in items for cell in (item if np.iterable(item) else [item])]
        self.all_cells = np.empty(len(ids), object)
        self.all_cells[:] = [session.current().cell(each) for each in ids]
        self.label = self.all_cells[0].parent.label if ids else "nothing"
        self.dim = (len(ids),)

    def __len__(self) -> int:
        return len(self.all_cells)


class Projection(OldSynapses):
    _GAP = np.nan

    def __init__(
        self,
        presynaptic_population: Any,
        postsynaptic_population: Any,
        method: Any,
        source: Any = None,
        target: Any = None,
        synapse_dynamics: Any = None,
        label: Any = None,
        rng: Any = None,
    ) -> None:
        self._session, self._origin = session.current(), caller()
        ends = presynaptic_population, postsynaptic_population
        self.pre, self.post = (end if hasattr(end, "all_cells") else Selection(end) for end in ends)
        self.label = f"{self.pre.label}→{self.post.label}" if label is None else label
        self.source, self.synapse_type, self.rng = source, target, rng
        self.synapse_dynamics = synapse_dynamics
        if not isinstance(method, Connector):
            raise InvalidConnectionError(f"method must be a connector object, not {method!r:.60}")
        if any(
            len(end) and end.all_cells[0].parent._session is not self._session
            for end in (self.pre, self.post)
        ):
            raise InvalidConnectionError(f"{self}: a population was made before the last setup()")
        if any(cell < 0 for cell in self.post.all_cells):
            raise InvalidConnectionError(f"{self} ends on a spike source; only neurons take input")
        if target not in (None, "excitatory", "inhibitory"):
            warn_once(f"{self._origin}: the target {target!r} is taken as excitatory.")
        if target is None and source == "inhibitory":
            warn_once(f"{self._origin}: {MISPLACED_TARGET}")
        dynamics.check_dynamics(synapse_dynamics)
        shape = self._shape
        size_limits.admit_connector(str(self), *shape, method.expected_count(*shape))
        self._wired = method.wire(self.pre, self.post, rng)
        self._changed()

    def __len__(self) -> int:
        return self.nconn

    def __str__(self) -> str:
        return f"projection {self.label!r}"

    def size(self, gather: Any = True) -> int:
        return self.nconn

    def connections(self) -> OldIterator:
        return OldIterator(self.connection)

    def describe(self, template: Any = None) -> str:
        return f"Projection {self.label!r}: {self.nconn} connections"

    def getWeightsHW(self, format: str = "list", gather: Any = True, readHW: bool = False) -> Any:
        """Level × step in µS: as last mapped, or with ``readHW`` as they are after learning."""
        levels, (drivers, columns) = self._session.levels(readHW), self._places()
        signs = self._inhibitory.astype(int)
        if format == "array" and self.nconn:
            box = levels[drivers.min() : drivers.max() + 1, columns.min() : columns.max() + 1]
            return self._session.weights_of_levels[signs[0]][box]
        return self._formatted(
            self._session.weights_of_levels[signs, levels[drivers, columns]], format
        )

    def getDrvifallFactors(self) -> list[float]:
        return self._factors("drvifall")

    def setDrvifallFactors(self, factors: Any) -> None:
        self._set_factors("drvifall", factors)

    def scaleDrvifallFactors(self, factor: float) -> None:
        self._set_factors("drvifall", np.multiply(self._factors("drvifall"), factor))

    def getDrvifallFactorsRange(self, sign: str) -> list[float]:
        return _range(self._session.access.drvifall_base[sign[:3]])

    def getDrvioutFactors(self) -> list[float]:
        return self._factors("drviout")

    def setDrvioutFactors(self, factors: Any) -> None:
        self._set_factors("drviout", factors)

    def scaleDrvioutFactors(self, factor: float) -> None:
        self._set_factors("drviout", np.multiply(self._factors("drviout"), factor))

    def getDrvioutFactorsRange(self, sign: str) -> list[float]:
        return _range(self._session.access.drviout_base[sign[:3]])

    def getDrviriseFactor(self) -> float:
        return self._session.access.drvirise / defaults.drvirise

    def setDrviriseFactor(self, factor: float) -> None:
        _check_factor("drvirise", factor, self.getDrviriseFactorsRange())
        self._session.access.drvirise = factor * defaults.drvirise

    def scaleDrviriseFactor(self, factor: float) -> None:
        self.setDrviriseFactor(self.getDrviriseFactor() * factor)

    def getDrviriseFactorsRange(self) -> list[float]:
        return _range(defaults.drvirise)

    def _pairs(self) -> Pairs:
        return self._wired.pre, self._wired.post

    def _values(self, name: str) -> Floats:
        if name == "weight":
            return self._wired.weights.copy()
        delays = self._wired.delays
        return (
            np.full(self.nconn, self._session.options.timestep) if delays is None else delays.copy()
        )

    def _assign(self, name: str, values: Floats) -> None:
        if name == "weight":
            self._wired.weights = values
            self._changed()
        else:
            self._wired.delays = values

    @property
    def _inhibitory(self) -> Any:
        return (self._wired.weights < 0) | (self.synapse_type == "inhibitory")

    def _changed(self) -> None:
        """Make this projection's parts of the network anew: one for each sign that it has."""
        parts, wired, inhibitory = [], self._wired, self._inhibitory
        pre, post = (self._session.numbers(end.all_cells) for end in (self.pre, self.post))
        for sign, chosen in enumerate((~inhibitory, inhibitory)):
            if chosen.any():
                receptor: Any = ("excitatory", "inhibitory")[sign]
                part = Synapses(
                    pre[wired.pre[chosen]],
                    post[wired.post[chosen]],
                    receptor,
                    str(self.label),
                    self._session.network._edits,
                )
                part._origin = self._origin
                with raised_as(InvalidConnectionError):
                    part.set(weight=np.abs(wired.weights[chosen]))
                    if wired.delays is not None:
                        part.set(delay=np.abs(wired.delays[chosen]))
                    _equip(part, self.synapse_dynamics)
                parts.append(part)
        self._session.connected(
            self, parts, from_sources=any(cell < 0 for cell in self.pre.all_cells)
        )

    def _places(self) -> tuple[Ints, Ints]:
        """Each connection's driver and column."""
        order = self._session.order
        pre, post = (
            np.array(end.all_cells, int)[i]
            for end, i in zip((self.pre, self.post), self._pairs(), strict=True)
        )
        if (np.maximum(pre, post) >= len(order)).any() or (pre < -ROWS).any():
            raise InvalidConnectionError(f"{self} has cells for which the chip has no place")
        block, column = np.divmod(order[post], COLUMNS)
        return self._drivers(pre, block), column

    def _drivers(self, pre: Ints, block: Ints) -> Ints:
        inner = feedback_driver(self._session.order[np.maximum(pre, 0)], block)
        return np.where(pre < 0, ROWS * block + ROWS + pre, inner)

    def _swept_rows(self) -> list[int]:
        """STDP covers the rows of all presynaptic cells, connected or not."""
        if self.synapse_dynamics is None or self.synapse_dynamics.slow is None:
            return []
        order = self._session.order
        pre, post = (np.array(end.all_cells, int) for end in (self.pre, self.post))
        pre, post = pre[(pre >= -ROWS) & (pre < len(order))], post[post < len(order)]
        pairs = np.meshgrid(pre, np.unique(order[post] // COLUMNS))
        return (self._drivers(*(each.ravel() for each in pairs)) % ROWS).tolist()

    def _factors(self, current: str) -> list[float]:
        keys = zip(self._inhibitory.astype(int).tolist(), self._places()[0].tolist(), strict=True)
        return [self._session.access.factor(current, key) for key in keys]

    def _set_factors(self, current: str, factors: Any) -> None:
        if np.shape(factors) != (self.nconn,):
            raise InvalidConnectionError(
                f"{self}: give one factor for each of {self.nconn} connections"
            )
        access, signs = self._session.access, self._inhibitory.astype(int).tolist()
        for sign, factor in zip(signs, factors, strict=True):
            _check_factor(
                current, factor, _range(getattr(access, f"{current}_base")[SIGN_NAMES[sign]])
            )
        keys = zip(signs, self._places()[0].tolist(), strict=True)
        access.factors[current].update(zip(keys, map(float, factors), strict=True))


def _equip(part: Synapses, plastic: Any) -> None:
    if plastic is not None and (fast := plastic.fast):
        use = fast.U
        if use > 1:
            # Beyond 1 it only scales the weight, and picks the largest capacitor as 0.5 does.
            use = 0.5
            part.set(weight=part.get("weight") * (fast.U if fast.tau_rec else fast.U - 1) / use)
        part.add_short_term_plasticity(U=use, tau_rec=fast.tau_rec, tau_facil=fast.tau_facil)
    if plastic is not None and plastic.slow is not None:
        part.add_stdp()


def _range(base: float) -> list[float]:
    return [defaults.currentMin / base, defaults.currentMax / base]


def _check_factor(current: str, factor: float, limits: list[float]) -> None:
    if not limits[0] * (1 - 1e-9) <= factor <= limits[1] * (1 + 1e-9):
        raise InvalidParameterValueError(
            f"a {current} factor is {factor:g}, outside {limits[0]:.4g} to {limits[1]:.4g}"
        )
