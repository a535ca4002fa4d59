"""The more a neuron leaks, the less it fires under the same input."""

import matplotlib.pyplot as plt
import numpy as np
import pyNN.hardware.spikey as pynn

LEAKS = np.arange(2.0, 251.0, 8.0)  # nS; without calibration, 100 nS is a current of 1 µA
NEURONS = 32
DURATION = 10000.0

pynn.setup(calibTauMem=False, rng_seeds=[1], writeConfigToFile=False)
neurons = pynn.Population(NEURONS, pynn.IF_facets_hardware1)
sources = pynn.Population(64, pynn.SpikeSourcePoisson, {"rate": 10.0, "duration": DURATION})
connector = pynn.FixedNumberPreConnector(16, weights=7 * pynn.minExcWeight())
pynn.Projection(sources, neurons, connector, target="excitatory")
neurons.record()

rates = []
for leak in LEAKS:
    neurons.set({"g_leak": leak})
    pynn.run(DURATION)
    rates.append(len(neurons.getSpikes()) / NEURONS / DURATION * 1000)
pynn.end()
print(f"{rates[0]:.0f} Hz at {LEAKS[0]:.0f} nS, {rates[-1]:.0f} Hz at {LEAKS[-1]:.0f} nS")

plt.plot(LEAKS, rates, "o-")
plt.xlabel("g_leak (nS)")
plt.ylabel("mean rate (Hz)")
plt.ylim(bottom=0)
plt.savefig("rate_over_leak.png")
