"""PyNN's other standard models. They exist, in order to say what to use instead.

Under ``pyhal check`` they note the refusal and stand in as well as they can, so that the rest of
the script is checked too.
"""

from typing import Any

from pyNN.standardmodels import cells, electrodes, receptors, synapses

from pyhal.origin import caller
from pyhal.report import Finding, Severity
from pynn_adapter.cells import unchanged
from pynn_adapter.simulator import simulator
from pynn_adapter.synapses import ChipSynapseType

USE_NEURON = (
    "Use IF_facets_hardware1 or IF_cond_exp: the chip's neurons are leaky integrate-and-fire "
    "with conductance-based synapses."
)
USE_SYNAPSE = "Use StaticSynapse, TsodyksMarkramSynapse, or STDPMechanism with SpikePairRule."
_USE_SOURCE = "Use SpikeSourcePoisson, or draw the times yourself and use SpikeSourceArray."
_USE_INPUT = (
    "The chip has no current input. For a constant current use i_offset of IF_cond_exp, or raise "
    "v_rest; for one that varies, use a spike source."
)


def refuse(name: str, remedy: str, *, defer: bool = True) -> None:
    message = f"The chip has no {name}."
    simulator.refuse_model(
        Finding("unsupported-model", Severity.ERROR, message, remedy, name, caller()), defer
    )


class Unsupported:
    _REMEDY: str

    def __init__(self, *arguments: Any, **parameters: Any) -> None:
        refuse(type(self).__name__, self._REMEDY)
        super().__init__(*arguments, **parameters)


class _CurrentSource:
    def __init__(self, **parameters: Any) -> None:
        vars(self).update(parameters)

    def inject_into(self, cells: Any, location: Any = None) -> None:
        """The run that would feel it is refused."""

    def record(self) -> None:
        """As ``inject_into``."""


def _stand_in(name: str, remedy: str, *bases: type) -> type:
    names = getattr(bases[-1], "default_parameters", ())
    members = {"_REMEDY": remedy, "translations": unchanged(*names), "__module__": __name__}
    return type(name, (Unsupported, *bases), members)


_NEURONS = (
    "IF_curr_alpha IF_curr_exp IF_curr_delta IF_cond_alpha IF_cond_exp_gsfa_grr HH_cond_exp "
    "EIF_cond_alpha_isfa_ista EIF_cond_exp_isfa_ista Izhikevich GIF_cond_exp LIF AdExp PointNeuron"
)
_RESPONSES = "CurrExp CondExp CondAlpha CondBeta"
_SOURCES = "SpikeSourcePoissonRefractory SpikeSourceGamma SpikeSourceInhGamma"
_SYNAPSES = (
    "ElectricalSynapse SimpleStochasticSynapse StochasticTsodyksMarkramSynapse MultiQuantalSynapse"
)


def _stand_ins() -> dict[str, type]:
    models = [
        *(_stand_in(name, USE_NEURON, getattr(cells, name)) for name in _NEURONS.split()),
        *(_stand_in(name, _USE_SOURCE, getattr(cells, name)) for name in _SOURCES.split()),
        *(
            _stand_in(name, USE_NEURON, getattr(receptors, name))
            for name in (f"{shape}PostSynapticResponse" for shape in _RESPONSES.split())
        ),
        *(
            _stand_in(name, USE_SYNAPSE, ChipSynapseType, getattr(synapses, name))
            for name in _SYNAPSES.split()
        ),
        _stand_in("Vogels2011Rule", USE_SYNAPSE, synapses.Vogels2011Rule),
        *(
            _stand_in(name, _USE_INPUT, _CurrentSource)
            for name in dir(electrodes)
            if name.endswith("Source") and not name.startswith("Standard")
        ),
    ]
    return {model.__name__: model for model in models}


STAND_INS = _stand_ins()
