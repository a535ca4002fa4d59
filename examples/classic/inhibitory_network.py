"""Neurons that fire by themselves and inhibit each other. The chip's mismatch spreads them out."""

import matplotlib.pyplot as plt
import numpy as np
import pyNN.hardware.spikey as pynn

NEURONS = 192
DURATION = 1000.0

pynn.setup()
# The rest lies above the threshold.
neurons = pynn.Population(NEURONS, pynn.IF_facets_hardware1, {"v_rest": -40.0})
connector = pynn.FixedNumberPreConnector(15, weights=1.75 * pynn.minInhWeight())
pynn.Projection(neurons, neurons, connector, target="inhibitory")
neurons.record()
pynn.run(DURATION)
pynn.end()

spikes = neurons.getSpikes()
rates = np.bincount(spikes[:, 0].astype(int), minlength=NEURONS) / DURATION * 1000
print(f"{rates.mean():.0f} Hz, with a spread of {rates.std():.0f} Hz; {sum(rates == 0)} silent")

figure, (raster, histogram) = plt.subplots(1, 2, width_ratios=[3, 1], layout="constrained")
raster.plot(spikes[:, 1], spikes[:, 0], ".", markersize=1.5)
raster.set(xlabel="time (ms)", ylabel="neuron")
histogram.hist(rates, 15)
histogram.set(xlabel="rate (Hz)", ylabel="neurons")
figure.savefig("inhibitory_network.png")
