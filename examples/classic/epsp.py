"""One excitatory postsynaptic potential, averaged over many input spikes."""

import matplotlib.pyplot as plt
import numpy as np
import pyNN.hardware.spikey as pynn

LEVEL = 7
DRVIFALL = 0.8  # µA; less makes the potential longer
SPIKE_TIMES = np.arange(200.0, 9700.0, 200.0)

pynn.setup(mappingOffset=42, calibSynDrivers=False)
neuron = pynn.Population(1, pynn.IF_facets_hardware1)
# Unused sources push the one that fires onto the 43rd driver.
pynn.Population(42, pynn.SpikeSourceArray)
source = pynn.Population(1, pynn.SpikeSourceArray, {"spike_times": SPIKE_TIMES})
connector = pynn.AllToAllConnector(weights=LEVEL * pynn.minExcWeight())
synapse = pynn.Projection(source, neuron, connector, target="excitatory")
synapse.setDrvifallFactors([DRVIFALL])
pynn.record_v(neuron[0], "")
pynn.run(10000.0)
pynn.end()

lags = np.arange(-20.0, 100.0, 0.1)
sweeps = np.interp(SPIKE_TIMES[:, None] + lags, pynn.timeMembraneOutput, pynn.membraneOutput)
average = sweeps.mean(axis=0)
height, peak_time = average.max() - average[lags < 0].mean(), lags[average.argmax()]
print(f"{height:.1f} mV, with its peak after {peak_time:.1f} ms")

plt.plot(lags, sweeps[0], color="0.75", label="one sweep")
plt.plot(lags, average, label=f"mean of {len(sweeps)}")
plt.xlabel("time after the input spike (ms)")
plt.ylabel("membrane (mV)")
plt.legend()
plt.savefig("epsp.png")
