"""Figure 4 of Brüderle et al. 2009 as a sweep: one network, 19 input rates, 20 trials each.

The neuron parameters are our choice, inside the paper's Table 1.
"""

import matplotlib.pyplot as plt
import numpy as np
import pyNN.hardware as sim

sim.setup(timestep=0.1, rng_seed=1)
celltype = sim.IF_facets_hardware1(g_leak=20.0, v_rest=-70.0, v_thresh=-57.0, e_rev_I=-75.0)
cells = sim.Population(100, celltype, initial_values={"v": -70.0}, label="neurons")
inputs = sim.Population(200, sim.SpikeSourcePoisson(), label="input")
for seed, (pre, weight, receptor) in enumerate(
    [
        (inputs[:160], 0.0005, "excitatory"),
        (inputs[160:], 0.0016, "inhibitory"),
        (cells[80:], 0.0016, "inhibitory"),
    ]
):
    connector = sim.FixedProbabilityConnector(0.5, rng=sim.NumpyRNG(seed))
    sim.Projection(pre, cells, connector, sim.StaticSynapse(weight=weight), receptor_type=receptor)
cells.record("spikes")


def change(rate):
    inputs.set(rate=rate)


results = sim.sweep(5000.0, change, {"rate": np.arange(0, 9.5, 0.5)}, trials=20)
sim.end()

rates = results.rates("neurons")
mean, spread = rates.mean("trial"), rates.std("trial")
print(f"{float(mean.sel(rate=5)):.1f} Hz out at 5 Hz in, {float(mean.sel(rate=9)):.1f} Hz at 9 Hz")
plt.errorbar(rates.rate, mean, spread, fmt="o-", markersize=3)
plt.xlabel("input rate (Hz)")
plt.ylabel("output rate (Hz)")
plt.savefig("figure_4.png")
