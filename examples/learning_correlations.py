"""A neuron learns to prefer those of its inputs that tend to fire together."""

import matplotlib.pyplot as plt
import numpy as np
import pyNN.hardware as sim

GROUP, RATE, SECONDS, W_MAX = 15, 15.0, 80, 0.005
random = np.random.default_rng(1)


def poisson(rate):
    return random.uniform(0, 1000 * SECONDS, random.poisson(rate * SECONDS))


def half_of(train):
    kept = train[random.random(len(train)) < 0.5]
    return kept + random.uniform(0, 2, len(kept))


# Half of a correlated input's spikes follow, within 2 ms, a train that the group shares.
shared = poisson(RATE)
correlated = [np.append(poisson(RATE / 2), half_of(shared)) for _ in range(GROUP)]
trains = [np.sort(train) for train in correlated + [poisson(RATE) for _ in range(GROUP)]]

sim.setup(timestep=0.1, rng_seed=1)
neuron = sim.Population(1, sim.IF_facets_hardware1(g_leak=40.0, tau_syn_E=3.0))
inputs = sim.Population(2 * GROUP, sim.SpikeSourceArray(spike_times=trains))
rule = sim.STDPMechanism(
    sim.SpikePairRule(tau_plus=2.5, tau_minus=2.5, A_plus=0.01, A_minus=0.02),
    sim.AdditiveWeightDependence(w_min=0.0, w_max=W_MAX),
    dendritic_delay_fraction=0.5,
    weight=8 / 15 * W_MAX,
)
synapses = sim.Projection(inputs, neuron, sim.AllToAllConnector(), rule)
history = [synapses.get("weight", "array")[:, 0]]
for _ in range(SECONDS):
    sim.run(1000.0)
    history.append(synapses.get("weight", "array")[:, 0])
sim.end()

figure, axes = plt.subplots(layout="constrained")
groups = np.split(1000 * np.array(history), 2, axis=1)
for name, colour, weights in zip(("correlated", "independent"), ("C3", "C0"), groups, strict=True):
    print(f"{name}: from {weights[0].mean():.2f} to {weights[-1].mean():.2f} nS")
    axes.plot(weights, color=colour, alpha=0.2, linewidth=0.8)
    axes.plot(weights.mean(axis=1), color=colour, linewidth=2.5, label=name)
axes.set(xlabel="time (s)", ylabel="weight (nS)")
axes.legend()
figure.savefig("learning_correlations.png")
