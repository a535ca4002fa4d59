"""The paper's two set-ups, for any PyNN back-end.

Sizes, weights and probabilities are from the paper's text. The neuron parameters are our choice,
inside the ranges of its Table 1.
"""

from typing import Any

import numpy as np

NEURON = {
    "g_leak": 20.0,
    "v_rest": -70.0,
    "v_thresh": -57.0,
    "v_reset": -80.0,
    "e_rev_I": -75.0,
    "tau_syn_E": 30.0,
    "tau_syn_I": 30.0,
}
EXCITATORY_NEURONS, INHIBITORY_NEURONS = 80, 20
WEIGHTS_US = {"excitatory": 0.0005, "inhibitory": 0.0016}
DURATION_MS = 5000
INPUT_RATES_HZ = np.arange(0, 9.5, 0.5)


def neurons(sim: Any, size: int, label: str) -> Any:
    celltype = sim.IF_facets_hardware1(**NEURON)
    return sim.Population(size, celltype, initial_values={"v": NEURON["v_rest"]}, label=label)


def project(sim: Any, pre: Any, post: Any, connector: Any, receptor: str) -> None:
    synapse = sim.StaticSynapse(weight=WEIGHTS_US[receptor], delay=1.0)
    sim.Projection(pre, post, connector, synapse, receptor_type=receptor)


def poisson_trains(
    random: np.random.Generator, count: int, rate: float, start: int, stop: int
) -> list[Any]:
    """On the 0.1 ms grid and after the first ms, so that a simulator plays them unchanged."""
    sizes = random.poisson(rate * (stop - start) / 1000, count)
    return [np.unique(random.integers(10 * start + 11, 10 * stop, n)) / 10 for n in sizes]


def build_network(sim: Any, rate: float, seed: int, *, fixed_input: bool = False) -> Any:
    """Figure 3. Returns its neurons, which record spikes.

    The seed fixes the wiring on every back-end and, with ``fixed_input``, the input too.
    """
    cells = neurons(sim, EXCITATORY_NEURONS + INHIBITORY_NEURONS, "neurons")
    cells.record("spikes")
    random = np.random.default_rng(seed)
    # Projections that shared a generator would all get the same numbers from PyNN.
    halves = [
        sim.FixedProbabilityConnector(0.5, rng=sim.NumpyRNG(each))
        for each in random.integers(2**32, size=3).tolist()
    ]
    for receptor, count in (("excitatory", 160), ("inhibitory", 40)):
        if fixed_input:
            trains = poisson_trains(random, count, rate, 0, DURATION_MS)
            source = sim.SpikeSourceArray(spike_times=trains)
        else:
            source = sim.SpikeSourcePoisson(rate=rate)
        project(
            sim,
            sim.Population(count, source, label=f"{receptor} input"),
            cells,
            halves.pop(),
            receptor,
        )
    project(sim, cells[EXCITATORY_NEURONS:], cells, halves.pop(), "inhibitory")
    return cells


def build_neighbours(sim: Any, count: int, seed: int) -> Any:
    """Figure 5: unconnected neurons with the same input, which record their membranes."""
    cells = neurons(sim, count, "neighbours")
    cells.record(["v", "spikes"])
    random = np.random.default_rng(seed)
    for receptor, size in (("excitatory", 80), ("inhibitory", 20)):
        trains = poisson_trains(random, size, 2.5, 500, DURATION_MS - 500)
        sources = sim.Population(size, sim.SpikeSourceArray(spike_times=trains), label=receptor)
        project(sim, sources, cells, sim.AllToAllConnector(), receptor)
    return cells
