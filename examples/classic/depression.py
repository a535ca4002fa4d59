"""A synapse tires under a regular train, and recovers in a pause."""

import matplotlib.pyplot as plt
import numpy as np
import pyNN.hardware.spikey as pynn

SPIKE_TIMES = [100.0, 150.0, 200.0, 250.0, 300.0, 350.0, 400.0, 700.0]

pynn.setup(mappingOffset=42)
neuron = pynn.Population(1, pynn.IF_facets_hardware1)
pynn.Population(42, pynn.SpikeSourceArray)
source = pynn.Population(1, pynn.SpikeSourceArray, {"spike_times": SPIKE_TIMES})
pynn.Projection(
    source,
    neuron,
    pynn.AllToAllConnector(weights=15 * pynn.minExcWeight()),
    target="excitatory",
    synapse_dynamics=pynn.SynapseDynamics(fast=pynn.TsodyksMarkramMechanism(U=0.4, tau_rec=100.0)),
)
pynn.record_v(neuron[0], "")
pynn.run(1000.0)
pynn.end()

times, v = pynn.timeMembraneOutput, pynn.membraneOutput
smooth = np.convolve(v, np.ones(9) / 9, "same")
rises = np.array(
    [
        smooth[(times > t) & (times < t + 25)].max() - np.interp(t, times, smooth)
        for t in SPIKE_TIMES
    ]
)
print("Rises, relative to the first:", np.round(rises / rises[0], 2))

plt.plot(times, v, linewidth=0.7)
plt.xlabel("time (ms)")
plt.ylabel("membrane (mV)")
plt.savefig("depression.png")
