"""A synapse steps up if its spikes come just before the neuron's, and down if just after."""

import numpy as np
import pyNN.hardware.spikey as pynn

FIRST_LEVEL = 7
PAIRINGS = np.arange(1, 61) * 100.0
DURATION = PAIRINGS[-1] + 100
LEADS = [-20.0, -1.0, 1.0, 20.0]  # ms by which the synapse's spike comes before the neuron's

pynn.setup()
neuron = pynn.Population(1, pynn.IF_facets_hardware1)
neuron.record()
pupil = pynn.Population(1, pynn.SpikeSourceArray)
teacher = pynn.Population(3, pynn.SpikeSourceArray, {"spike_times": PAIRINGS})
strong = pynn.AllToAllConnector(weights=pynn.maxExcWeight())
pynn.Projection(teacher, neuron, strong, target="excitatory")

# A first trial finds when the teacher makes the neuron fire.
pynn.run(DURATION)
spikes = neuron.getSpikes()[:, 1]
firings = spikes[np.diff(spikes, prepend=0) > 50]

rule = pynn.STDPMechanism(pynn.SpikePairRule(), pynn.AdditiveWeightDependence())
synapse = pynn.Projection(
    pupil,
    neuron,
    pynn.AllToAllConnector(),
    target="excitatory",
    synapse_dynamics=pynn.SynapseDynamics(slow=rule),
)
# One update, at the end of the run.
pynn.hardware.hwa.autoSTDPFrequency = DURATION

levels = {}
for lead in LEADS:
    # A spike takes 1 ms to reach the synapse.
    pupil.set("spike_times", firings - lead - 1.0)
    synapse.setWeights(FIRST_LEVEL * pynn.minExcWeight())
    pynn.run(DURATION)
    levels[lead] = synapse.getWeightsHW(readHW=True)[0] / pynn.minExcWeight()
    print(f"{lead:+5.0f} ms: level {FIRST_LEVEL} becomes {levels[lead]:.0f}")
pynn.end()
