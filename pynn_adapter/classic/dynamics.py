"""The old description of plasticity, which stands beside a projection's connector."""

from dataclasses import dataclass, field
from typing import Any

from pynn_adapter.errors import InvalidConnectionError


@dataclass
class TsodyksMarkramMechanism:
    U: float = 0.5
    tau_rec: float = 100.0
    tau_facil: float = 0.0
    u0: float = 0.0
    x0: float = 1.0
    y0: float = 0.0


@dataclass
class SpikePairRule:
    tau_plus: float = 20.0
    tau_minus: float = 20.0


@dataclass
class AdditiveWeightDependence:
    w_min: float = 0.0
    w_max: float = 1.0
    A_plus: float = 0.01
    A_minus: float = 0.01


class MultiplicativeWeightDependence(AdditiveWeightDependence):
    pass


class AdditivePotentiationMultiplicativeDepression(AdditiveWeightDependence):
    pass


@dataclass
class STDPMechanism:
    timing_dependence: Any = field(default_factory=SpikePairRule)
    weight_dependence: Any = field(default_factory=AdditiveWeightDependence)
    voltage_dependence: Any = None
    dendritic_delay_fraction: float = 1.0


@dataclass
class SynapseDynamics:
    fast: TsodyksMarkramMechanism | None = None
    slow: Any = None

    def __post_init__(self) -> None:
        if isinstance(self.fast, STDPMechanism) or isinstance(self.slow, TsodyksMarkramMechanism):
            raise InvalidConnectionError(
                "SynapseDynamics takes a TsodyksMarkramMechanism as fast=, and an STDPMechanism "
                "as slow="
            )


def check_dynamics(given: Any) -> None:
    if given is not None and not (hasattr(given, "fast") and hasattr(given, "slow")):
        raise InvalidConnectionError(
            "synapse_dynamics must be a SynapseDynamics(fast=..., slow=...), not "
            f"{type(given).__name__}"
        )


WEIGHT_DEPENDENCES = (
    AdditiveWeightDependence,
    MultiplicativeWeightDependence,
    AdditivePotentiationMultiplicativeDepression,
)


def synapse_type(backend: Any, dynamics: SynapseDynamics | None) -> Any:
    """The back-end's. It has only the STDP if there is short-term plasticity too."""
    if dynamics and dynamics.slow is not None:
        return _stdp(backend, dynamics.slow)
    if dynamics and dynamics.fast:
        return backend.TsodyksMarkramSynapse(**short_term_values(dynamics.fast))
    return backend.StaticSynapse()


def short_term_values(fast: TsodyksMarkramMechanism) -> dict[str, float]:
    # NEST refuses the 0 with which old scripts switch depression off.
    return {"U": fast.U, "tau_rec": fast.tau_rec or 1e-3, "tau_facil": fast.tau_facil}


def _stdp(backend: Any, slow: Any) -> Any:
    if not isinstance(slow, STDPMechanism):
        return slow
    timing, weight = slow.timing_dependence, slow.weight_dependence
    return backend.STDPMechanism(
        backend.SpikePairRule(timing.tau_plus, timing.tau_minus, weight.A_plus, weight.A_minus),
        getattr(backend, type(weight).__name__)(w_min=weight.w_min, w_max=weight.w_max),
        slow.voltage_dependence,
        dendritic_delay_fraction=slow.dendritic_delay_fraction,
    )
