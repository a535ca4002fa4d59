"""Demands as networks for ``Experiment``, and other ways to place them."""

from functools import cache

import numpy as np

import pyhal
from pyhal.bio_translation.placement import Placement
from tests.bio_translation.placement.checker import broken_rules, misread, row_codes
from tests.bio_translation.placement.planted import demand_with

WEIGHT = 0.002
TAU_REC = {1: 60.0, 2: 120.0, 3: 240.0, 4: 480.0}


def as_network(demand):
    """The network, its neurons, and the address of an ideal chip with the same dead circuits."""
    kinds = np.vstack([demand.feedback, demand.inputs * (demand.input_kind[:, None] + 1)])
    pre, post = np.nonzero(kinds)
    kind = kinds[pre, post] - 1
    tau = np.where(np.isin(np.arange(len(demand)), post[kind & 2 > 0]), 10.0, 5.0)
    network = pyhal.Network()
    neurons = network.add_neurons(
        len(demand), v_rest=-75.0 + 2 * demand.voltage_set, tau_syn_E=tau, tau_syn_I=tau
    )
    pinned = np.flatnonzero(demand.pinned >= 0)
    neurons.pin(demand.pinned[pinned], pinned)
    if len(demand.inputs):
        network.add_poisson_sources(len(demand.inputs))
    for each in np.unique(kind):
        chosen, receptor = kind == each, ("excitatory", "inhibitory")[each % 2]
        synapses = network.connect(
            pre[chosen], post[chosen], WEIGHT, receptor=receptor, pairwise=True
        )
        if setting := demand.kind_short_term[each]:
            synapses.add_short_term_plasticity(U=0.4, tau_rec=TAU_REC[setting])
        if demand.kind_learns[each]:
            synapses.add_stdp()
    options = [
        f"{name}={','.join(map(str, np.flatnonzero(flags)))}"
        for name in ("dead_neurons", "dead_drivers")
        if (flags := getattr(demand, name)).any()
    ]
    return network, neurons, f"emulator:ideal?{'&'.join(options)}"


@cache
def kind_of_codes():
    """What each kind of row looks like in a network of one synapse, which needs no placing."""
    kinds = {}
    for kind in range(20):
        network, _, station = as_network(demand_with(inputs=[[1]], input_kind=[kind]))
        config = pyhal.Experiment(network, station, seed=0).config
        (driver,) = np.flatnonzero(config.weights.any(axis=1)).tolist()
        kinds[row_codes(config, driver)] = kind
    assert len(kinds) == 20
    return kinds


def read_back(demand):
    """What is wrong with the configuration that an experiment makes for a demand."""
    network, neurons, station = as_network(demand)
    with pyhal.Experiment(network, station, seed=0) as experiment:
        return misread(experiment.config, experiment.placement(neurons), demand, kind_of_codes())


def fits_in_order_of_creation(demand):
    """As the lab's software places: neurons upwards, and input k on row 255 - k.

    It is granted what that software lacks: pins, skipping dead circuits, and no row in a block
    where an input has no target.
    """
    places = demand.pinned.copy()
    vacant = np.setdiff1d(np.flatnonzero(~demand.dead_neurons), places)
    places[places < 0] = vacant[: np.count_nonzero(places < 0)]
    rows = np.flatnonzero(~demand.dead_drivers.reshape(2, 256).any(axis=0))[::-1]
    if len(demand.inputs) > len(rows):
        return False
    fed = np.stack([demand.inputs[:, places // 192 == b].any(axis=1) for b in (0, 1)], axis=1)
    drivers = np.where(fed, rows[: len(fed), None] + [0, 256], -1)
    return not broken_rules(demand, Placement(places, drivers))
