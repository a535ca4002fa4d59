"""A regular train through a depressing and a facilitating synapse, then a spike after a pause."""

import matplotlib.pyplot as plt
import pyNN.hardware as sim

MODELS = {
    "depressing": {"weight": 0.012, "U": 0.47, "tau_rec": 150.0},
    "facilitating": {"weight": 0.012, "U": 0.11, "tau_rec": 1.0, "tau_facil": 300.0},
}

sim.setup(timestep=0.1, rng_seed=1)
times = [100.0, 150.0, 200.0, 250.0, 300.0, 350.0, 400.0, 900.0]
train = sim.Population(1, sim.SpikeSourceArray(spike_times=times))
neurons = sim.Population(2, sim.IF_facets_hardware1(g_leak=20.0, tau_syn_E=5.0, v_thresh=-50.0))
for index, (name, model) in enumerate(MODELS.items()):
    synapse = sim.TsodyksMarkramSynapse(delay=1.0, **model)
    sim.Projection(train, neurons[[index]], sim.AllToAllConnector(), synapse, label=name)
neurons.record("v")
sim.run(1000.0)
v = neurons.get_data().segments[0].analogsignals[0]
for finding in sim.get_report().findings:
    if finding.code == "short-term-fitted":
        print(finding.message)
sim.end()

figure, rows = plt.subplots(2, sharex=True, layout="constrained")
for axes, name, trace in zip(rows, MODELS, v.magnitude.T, strict=True):
    axes.plot(v.times, trace, linewidth=0.7)
    axes.set(title=name, ylabel="v (mV)")
rows[-1].set_xlabel("time (ms)")
figure.savefig("short_term_plasticity.png")
