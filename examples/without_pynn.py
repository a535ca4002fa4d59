"""PyHAL's own API: build once, change the input between trials, and get plain arrays."""

import pyhal

network = pyhal.Network()
neurons = network.add_neurons(50, v_rest=-65.0, label="neurons")
drive = network.add_poisson_sources(64, label="drive")
synapses = network.connect(drive, neurons, weight=0.001)
neurons.record("spikes")

with pyhal.Experiment(network, "emulator", seed=1) as experiment:
    print(experiment.check())
    print(f"Realised weight: {experiment.realised(synapses, 'weight').mean():.5f} µS")
    for rate in (5.0, 10.0, 20.0):
        drive.set(rate=rate)
        result = experiment.run(2000.0)
        print(f"{rate:4.0f} Hz in, {result.spike_counts(neurons).mean() / 2:5.1f} Hz out")
        experiment.reset()
