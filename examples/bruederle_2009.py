"""The experiment of Brüderle et al. 2009 in the procedural style that the paper describes.

The neuron parameters are our choice, inside the paper's Table 1.
"""

import numpy
from pyNN.hardware.stage1 import *

RATE = 5.0  # Hz
DURATION = 5000.0  # ms
W_EXC, W_INH = 0.0005, 0.0016  # µS
NEURON = {
    "g_leak": 20.0,
    "v_rest": -70.0,
    "v_thresh": -57.0,
    "v_reset": -80.0,
    "e_rev_I": -75.0,
    "tau_syn_E": 30.0,
    "tau_syn_I": 30.0,
}
STIMULUS = {"rate": RATE, "duration": DURATION}

setup(timestep=0.1)

excitatory = create(IF_facets_hardware1, NEURON, 80)
inhibitory = create(IF_facets_hardware1, NEURON, 20)
neurons = excitatory + inhibitory

excitatory_input = create(SpikeSourcePoisson, STIMULUS, 160)
inhibitory_input = create(SpikeSourcePoisson, STIMULUS, 40)

connect(excitatory_input, neurons, weight=W_EXC, synapse_type="excitatory", p=0.5)
connect(inhibitory_input, neurons, weight=W_INH, synapse_type="inhibitory", p=0.5)
connect(inhibitory, neurons, weight=W_INH, synapse_type="inhibitory", p=0.5)

record(neurons[0:8], "spikes.dat")
record_v(neurons[0], "membrane.dat")

run(DURATION)
end()

spikes = numpy.loadtxt("spikes.dat", ndmin=2)
print(f"{len(spikes) / 8 / DURATION * 1000:.1f} Hz; see spikes.dat and membrane.dat")
