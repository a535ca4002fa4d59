"""Both experiments of Brüderle et al. 2009, written for NEST, for any target.

    pyhal run paper_anywhere.py --on emulator -- --rate 7
    pyhal compare paper_anywhere.py --on nest --on neuron --on brian2 --on emulator --html p.html

The neuron parameters are our choice, inside the paper's Table 1.
"""

import argparse

import pyNN.nest as sim

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--rate", type=float, default=5.0, help="of the network's input, in Hz")
parser.add_argument("--duration", type=float, default=5000.0, help="in ms")
parser.add_argument("--figure", type=int, choices=(4, 5), help="run only this figure's experiment")
options = parser.parse_args()

WEIGHTS = {"excitatory": 0.0005, "inhibitory": 0.0016}  # µS
NEURON = {"g_leak": 20.0, "v_rest": -70.0, "v_thresh": -57.0, "e_rev_I": -75.0}


def neurons(size, label):
    celltype = sim.IF_facets_hardware1(**NEURON, v_reset=-80.0, tau_syn_E=30.0, tau_syn_I=30.0)
    return sim.Population(size, celltype, initial_values={"v": -70.0}, label=label)


def project(pre, post, receptor, p):
    connector = sim.FixedProbabilityConnector(p, rng=sim.NumpyRNG())
    synapse = sim.StaticSynapse(weight=WEIGHTS[receptor], delay=1.0)
    sim.Projection(pre, post, connector, synapse, receptor_type=receptor)


if options.figure != 5:
    sim.setup(timestep=0.1)
    cells = neurons(100, "network")
    for receptor, size in (("excitatory", 160), ("inhibitory", 40)):
        sources = sim.Population(size, sim.SpikeSourcePoisson(rate=options.rate))
        project(sources, cells, receptor, 0.5)
    project(cells[80:], cells, "inhibitory", 0.5)
    cells.record("spikes")
    sim.run(options.duration)
    print(f"The network fires at {cells.mean_spike_count() / options.duration * 1000:.1f} Hz.")
    sim.end()

if options.figure != 4:
    sim.setup(timestep=0.1)
    cells = neurons(6, "neighbours")
    window = {"start": 0.1 * options.duration, "duration": 0.8 * options.duration}
    for receptor, size in (("excitatory", 80), ("inhibitory", 20)):
        sources = sim.Population(size, sim.SpikeSourcePoisson(rate=2.5, **window))
        project(sources, cells, receptor, 1.0)
    cells.record(["spikes", "v"])
    sim.run(options.duration)
    print("Six neurons under one input fire", *cells.get_spike_counts().values(), "times.")
    sim.end()
