"""Poisson input to ten neurons. Change the import to pyNN.nest, and the same script runs there."""

import matplotlib.pyplot as plt
import pyNN.hardware as sim

sim.setup(timestep=0.1, rng_seed=1)
neurons = sim.Population(10, sim.IF_facets_hardware1(g_leak=20.0, tau_syn_E=5.0), label="neurons")
drive = sim.Population(40, sim.SpikeSourcePoisson(rate=15.0), label="drive")
sim.Projection(
    drive,
    neurons,
    sim.FixedProbabilityConnector(0.5, rng=sim.NumpyRNG(1)),
    sim.StaticSynapse(weight=0.002, delay=1.0),
)
neurons.record("spikes")
neurons[:1].record("v")
sim.run(1000.0)
segment = neurons.get_data().segments[0]
print(f"{neurons.mean_spike_count():.1f} spikes a neuron")
sim.end()

figure, (raster, membrane) = plt.subplots(2, sharex=True, layout="constrained")
raster.eventplot([train.magnitude for train in segment.spiketrains], linelengths=0.8)
raster.set_ylabel("neuron")
v = segment.analogsignals[0]
membrane.plot(v.times, v, linewidth=0.7)
membrane.set(xlabel="time (ms)", ylabel="v of neuron 0 (mV)")
figure.savefig("first_network.png")
