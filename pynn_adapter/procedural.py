"""PyNN 0.13's procedural calls."""

from typing import Any

from pyNN import common
from pyNN.connectors import FixedProbabilityConnector

from pynn_adapter.populations import Population
from pynn_adapter.projections import Projection
from pynn_adapter.simulator import simulator
from pynn_adapter.synapses import StaticSynapse

create = common.build_create(Population)
connect = common.build_connect(Projection, FixedProbabilityConnector, StaticSynapse)
record = common.build_record(simulator)
initialize = common.initialize
set = common.set


def record_v(source: Any, filename: str) -> None:
    record(["v"], source, filename)


def record_gsyn(source: Any, filename: str) -> None:
    record(["gsyn_exc", "gsyn_inh"], source, filename)
