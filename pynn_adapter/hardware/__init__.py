"""PyNN 0.13 on the Spikey chip or its emulator. ``docs/pynn.md`` is the manual.

This file is loaded as ``pyNN.hardware``, so it holds no state and imports by absolute names.
"""

from pyNN import errors, random, space
from pyNN.connectors import (
    AllToAllConnector,
    ArrayConnector,
    CloneConnector,
    CSAConnector,
    DisplacementDependentProbabilityConnector,
    DistanceDependentProbabilityConnector,
    FixedNumberPostConnector,
    FixedNumberPreConnector,
    FixedProbabilityConnector,
    FixedTotalNumberConnector,
    FromFileConnector,
    FromListConnector,
    IndexBasedProbabilityConnector,
    OneToOneConnector,
    SmallWorldConnector,
)
from pyNN.network import Network
from pyNN.parameters import Sequence
from pyNN.random import GSLRNG, NumpyRNG, RandomDistribution
from pyNN.space import Space

from pyhal.errors import MappingError, MappingWarning, ScopeError
from pynn_adapter import unsupported as _unsupported
from pynn_adapter.cells import (
    IF_cond_exp,
    IF_facets_hardware1,
    SpikeSourceArray,
    SpikeSourcePoisson,
)
from pynn_adapter.control import (
    end,
    get_current_time,
    get_experiment,
    get_max_delay,
    get_min_delay,
    get_raw_traces,
    get_report,
    get_time_step,
    num_processes,
    rank,
    reset,
    run,
    run_for,
    run_until,
    setup,
    sweep,
)
from pynn_adapter.populations import Assembly, Population, PopulationView
from pynn_adapter.procedural import (
    connect,
    create,
    initialize,
    record,
    record_gsyn,
    record_v,
    set,
)
from pynn_adapter.projections import Projection
from pynn_adapter.simulator import simulator
from pynn_adapter.synapses import (
    AdditivePotentiationMultiplicativeDepression,
    AdditiveWeightDependence,
    GutigWeightDependence,
    LookupTableWeightDependence,
    MultiplicativeWeightDependence,
    SpikePairRule,
    StaticSynapse,
    STDPMechanism,
    TsodyksMarkramSynapse,
)

# The host draws all random numbers, so NumPy's generator is the native one.
NativeRNG = NumpyRNG

globals().update(_unsupported.STAND_INS)


def list_standard_models() -> list[str]:
    """The cell types that the chip has."""
    models = (IF_cond_exp, IF_facets_hardware1, SpikeSourceArray, SpikeSourcePoisson)
    return [model.__name__ for model in models]


__all__ = [name for name in dir() if not name.startswith("_")]
