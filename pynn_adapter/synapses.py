"""The synapse types that the chip has."""

from collections.abc import Sequence
from typing import ClassVar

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
        part.add_stdp(**getattr(self.weight_dependence, "_fixed", {}), **values)


class _Rule:
    possible_models = frozenset({"correlation sensor"})
    default_parameters: ClassVar[Values]

    def __init_subclass__(cls) -> None:
        cls.translations = unchanged(*cls.default_parameters)  # type: ignore[attr-defined]


class SpikePairRule(_Rule, synapses.SpikePairRule):
    __doc__ = synapses.SpikePairRule.__doc__


class AdditiveWeightDependence(_Rule, synapses.AdditiveWeightDependence):
    __doc__ = synapses.AdditiveWeightDependence.__doc__


class MultiplicativeWeightDependence(_Rule, synapses.MultiplicativeWeightDependence):
    __doc__ = synapses.MultiplicativeWeightDependence.__doc__
    _fixed: ClassVar[Values] = {"mu_plus": 1.0, "mu_minus": 1.0}


class AdditivePotentiationMultiplicativeDepression(
    _Rule, synapses.AdditivePotentiationMultiplicativeDepression
):
    __doc__ = synapses.AdditivePotentiationMultiplicativeDepression.__doc__
    _fixed: ClassVar[Values] = {"mu_minus": 1.0}


class GutigWeightDependence(_Rule, synapses.GutigWeightDependence):
    __doc__ = synapses.GutigWeightDependence.__doc__


class LookupTableWeightDependence(_Rule, synapses.STDPWeightDependence):
    """The chip's own rule: ``causal`` and ``acausal`` give the new level for each of the 16.

    Level k is a weight of k / 15 of ``w_max``.
    """

    default_parameters: ClassVar[Values] = {"w_max": 0.015}

    def __init__(self, causal: Sequence[int], acausal: Sequence[int], w_max: float = 0.015) -> None:
        super().__init__(w_max=w_max)
        self._fixed = {"causal": causal, "acausal": acausal}
