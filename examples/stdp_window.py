"""Measures the STDP window as on a real chip: by the steps that repeated pairs of spikes cause.

A teacher makes one neuron fire. Each plastic synapse has its own spike at another distance.
"""

import matplotlib.pyplot as plt
import numpy as np
import pyNN.hardware as sim

W_MAX, PAIRS, PERIOD = 0.003, 100, 500.0
LAGS = np.arange(-5.0, 11.0, 0.5)

sim.setup(timestep=0.1, rng_seed=1)
neuron = sim.Population(1, sim.IF_facets_hardware1(g_leak=40.0, v_rest=-75.0, tau_syn_E=2.0))
beats = PERIOD * np.arange(1, PAIRS + 1)
teacher = sim.Population(4, sim.SpikeSourceArray(spike_times=beats))
sim.Projection(teacher, neuron, sim.AllToAllConnector(), sim.StaticSynapse(weight=0.015))
probes = sim.Population(len(LAGS), sim.SpikeSourceArray(spike_times=[beats + lag for lag in LAGS]))
rule = sim.STDPMechanism(
    sim.SpikePairRule(tau_plus=2.5, tau_minus=2.5, A_plus=0.005, A_minus=0.005),
    sim.AdditiveWeightDependence(w_min=0.0, w_max=W_MAX),
    dendritic_delay_fraction=0.5,
    weight=7 / 15 * W_MAX,
)
synapses = sim.Projection(probes, neuron, sim.AllToAllConnector(), rule)
neuron.record("spikes")
sim.run(PERIOD * (PAIRS + 2))
steps = np.rint(synapses.get("weight", "array")[:, 0] / W_MAX * 15) - 7
spikes = neuron.get_data().segments[0].spiketrains[0].magnitude
sim.end()

gaps = np.median(spikes % PERIOD) - LAGS
print(
    f"{len(spikes)} spikes for {PAIRS} pairs; from {steps.min():.0f} to {steps.max():+.0f} levels"
)
fine = np.linspace(gaps.min(), gaps.max(), 1000)
figure, axes = plt.subplots(layout="constrained")
axes.plot(fine, np.sign(fine) * PAIRS * 0.005 * 15 * np.exp(-abs(fine) / 2.5), label="the rule")
axes.plot(gaps, steps, "o", label="the chip")
axes.set(xlabel="post − pre (ms)", ylabel=f"change in levels after {PAIRS} pairs")
axes.legend()
figure.savefig("stdp_window.png")
