"""One point of the paper's figure 4, with constants for ``pyhal sweep`` and ``pyhal explore``.

Sizes, weights and probabilities are from Brüderle et al. 2009. The neuron parameters are our
choice, inside its Table 1.
"""

import pyNN.hardware as sim

rate = 5.0  # Hz
w_exc = 0.0005  # µS
w_inh = 0.0016  # µS
g_leak = 20.0  # nS
duration = 5000.0  # ms

sim.setup(timestep=0.1, min_delay=1.0)
celltype = sim.IF_facets_hardware1(
    g_leak=g_leak, v_rest=-70.0, v_thresh=-57.0, v_reset=-80.0, e_rev_I=-75.0
)
cells = sim.Population(100, celltype, initial_values={"v": -70.0}, label="neurons")
excitatory = sim.Population(160, sim.SpikeSourcePoisson(rate=rate), label="excitatory input")
inhibitory = sim.Population(40, sim.SpikeSourcePoisson(rate=rate), label="inhibitory input")
for seed, (pre, weight, receptor) in enumerate(
    [
        (excitatory, w_exc, "excitatory"),
        (inhibitory, w_inh, "inhibitory"),
        (cells[80:], w_inh, "inhibitory"),
    ]
):
    connector = sim.FixedProbabilityConnector(0.5, rng=sim.NumpyRNG(seed))
    sim.Projection(pre, cells, connector, sim.StaticSynapse(weight=weight), receptor_type=receptor)
cells.record("spikes")

sim.run(duration)
print(f"{rate} Hz in, {cells.mean_spike_count() / duration * 1000:.1f} Hz out")
sim.end()
