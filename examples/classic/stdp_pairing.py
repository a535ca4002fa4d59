"""A synapse steps up if its spikes come just before the neuron's, and down if just after."""

import numpy as np
import pyNN.hardware.spikey as pynn

FIRST_LEVEL = 2
PAIRINGS = np.arange(1, 61) * 100.0
DURATION = PAIRINGS[-1] + 100
LEADS = [-20.0, -2.0, 2.0, 20.0]  # ms by which the synapse's spike comes before the neuron's

pynn.setup()
# The longest refractory time keeps the neuron from firing twice.
pynn.hardware.hwa.setIcb(0.02)
neuron = pynn.Population(1, pynn.IF_facets_hardware1)
neuron.record()
pupil = pynn.Population(1, pynn.SpikeSourceArray)
teacher = pynn.Population(8, pynn.SpikeSourceArray, {"spike_times": PAIRINGS})
lesson = pynn.Projection(teacher, neuron, pynn.AllToAllConnector(), target="excitatory")

# Neurons differ, so the teacher's weight is raised until this one answers promptly every time.
for level in range(1, 16):
    lesson.setWeights(level * pynn.minExcWeight())
    pynn.run(DURATION)
    spikes = neuron.getSpikes()[:, 1]
    firings = spikes[np.diff(spikes, prepend=0) > 50]
    if len(firings) == len(PAIRINGS) and np.ptp(firings - PAIRINGS) < 0.5:
        break
print(f"At level {level} the teacher gets {len(spikes)} spikes for {len(PAIRINGS)} pairings")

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
    pupil.set("spike_times", firings - lead)
    synapse.setWeights(FIRST_LEVEL * pynn.minExcWeight())
    pynn.run(DURATION)
    levels[lead] = synapse.getWeightsHW(readHW=True)[0] / pynn.minExcWeight()
    print(f"{lead:+5.0f} ms: level {FIRST_LEVEL} becomes {levels[lead]:.0f}")
pynn.end()
