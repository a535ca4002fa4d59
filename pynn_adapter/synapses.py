"""The synapse types that the chip has."""

from typing import Any

from pyNN.standardmodels import synapses

from pyhal.network import Synapses
from pynn_adapter.cells import Values, unchanged
from pynn_adapter.simulator import simulator


class ChipSynapseType:
    def _get_minimum_delay(self) -> float:
        return simulator.state.default_delay

    def _equip(self, part: Synapses, values: Values) -> None:
        """Add the model to a new projection. ``values`` are its own, without weight and delay."""


class StaticSynapse(ChipSynapseType, synapses.StaticSynapse):
    __doc__ = synapses.StaticSynapse.__doc__
    translations = unchanged("weight", "delay")


class TsodyksMarkramSynapse(ChipSynapseType, synapses.TsodyksMarkramSynapse):
    __doc__ = synapses.TsodyksMarkramSynapse.__doc__
    translations = unchanged(*synapses.TsodyksMarkramSynapse.default_parameters)

    def _equip(self, part: Synapses, values: Values) -> None:
        part.add_short_term_plasticity(**values)


class STDPMechanism(ChipSynapseType, synapses.STDPMechanism):
    __doc__ = synapses.STDPMechanism.__doc__

    def _build_translations(self) -> None:
        if not (self.timing_dependence and self.weight_dependence) or self.voltage_dependence:
            raise TypeError("STDP takes a timing_dependence and a weight_dependence, and no other")
        self.translations = unchanged(*self.get_parameter_names())

    def _equip(self, part: Synapses, values: Values) -> None:
        part.add_stdp(**getattr(self.weight_dependence, "_EXPONENTS", {}), **values)


class _Rule:
    possible_models = frozenset({"correlation sensor"})
    default_parameters: Any

    def __init_subclass__(cls) -> None:
        cls.translations = unchanged(*cls.default_parameters)  # type: ignore[attr-defined]


class SpikePairRule(_Rule, synapses.SpikePairRule):
    __doc__ = synapses.SpikePairRule.__doc__


class AdditiveWeightDependence(_Rule, synapses.AdditiveWeightDependence):
    __doc__ = synapses.AdditiveWeightDependence.__doc__


class MultiplicativeWeightDependence(_Rule, synapses.MultiplicativeWeightDependence):
    __doc__ = synapses.MultiplicativeWeightDependence.__doc__
    _EXPONENTS: Any = {"mu_plus": 1.0, "mu_minus": 1.0}  # noqa: RUF012


class AdditivePotentiationMultiplicativeDepression(
    _Rule, synapses.AdditivePotentiationMultiplicativeDepression
):
    __doc__ = synapses.AdditivePotentiationMultiplicativeDepression.__doc__
    _EXPONENTS: Any = {"mu_minus": 1.0}  # noqa: RUF012


class GutigWeightDependence(_Rule, synapses.GutigWeightDependence):
    __doc__ = synapses.GutigWeightDependence.__doc__
