"""The five experiments that the lab published for chip 666, configured as it did.

They are from the Spikey school of the HBP Neuromorphic Computing Platform Guidebook. Each network
has the lab's reference values (5 ms synapses, 1 nS a step, and 4 nS for inhibition), so it can also
be run as a simulator would.
"""

from dataclasses import dataclass, field

import numpy as np

import pyhal
from pyhal.arrays import Floats, Ints
from pyhal.bio_translation.lab import LabPolicy
from pyhal.lab_experiment import LabExperiment

EXCITATORY_STEP, INHIBITORY_STEP = 0.001, 0.004
# The lab put the single neuron and its source behind this many unused ones.
SKIPPED = 42

EPSP_INPUTS = np.arange(200.0, 9601.0, 200.0)
TRAIN_INPUTS = np.array([100.0, 150.0, 200.0, 250.0, 300.0, 350.0, 400.0, 700.0])
LEAKS_NS = np.arange(2.0, 251.0, 8.0)
LINKS, GROUP = 9, 10
RING_START = 100.0

IDEAL = "emulator:ideal"


@dataclass(frozen=True)
class Setup:
    network: pyhal.Network
    # Those that are recorded.
    neurons: pyhal.Neurons
    duration: float
    policy: LabPolicy = field(default_factory=LabPolicy)

    def run(self, station: str, seed: int) -> pyhal.Result:
        """On the ideal station by PyHAL's translation, and on any other by the lab's."""
        if station == IDEAL:
            with pyhal.Experiment(self.network, station, seed=seed) as experiment:
                return experiment.run(self.duration)
        with LabExperiment(self.network, station, self.policy, seed=seed) as trials:
            return trials.run_trial(self.duration)

    def membrane(self, station: str, seed: int) -> tuple[Floats, Floats]:
        trace = self.run(station, seed).trace(self.neurons)
        return trace.times, trace.values[:, 0]

    def rates(self, station: str, seed: int) -> Floats:
        return self.run(station, seed).spike_counts(self.neurons) * 1000 / self.duration


def _one_synapse(times: Floats, steps: int) -> tuple[pyhal.Network, pyhal.Neurons, pyhal.Synapses]:
    network = pyhal.Network()
    neuron = network.add_neurons(1)
    neuron.record("v")
    network.add_spike_sources([[]] * SKIPPED)
    source = network.add_spike_sources([times])
    return network, neuron, network.connect(source, neuron, steps * EXCITATORY_STEP)


def epsp() -> Setup:
    network, neuron, _ = _one_synapse(EPSP_INPUTS, 7)
    policy = LabPolicy(offset=SKIPPED, calibrate_drivers=False, drvifall=(0.8, 0.8))
    return Setup(network, neuron, 10_000.0, policy)


def depression() -> Setup:
    network, neuron, synapse = _one_synapse(TRAIN_INPUTS, 15)
    synapse.add_short_term_plasticity(U=0.4, tau_rec=100.0, tau_facil=0.0)
    return Setup(network, neuron, 1000.0, LabPolicy(offset=SKIPPED))


def _fixed_inputs(rng: np.random.Generator, sources: int, targets: int, each: int) -> Ints:
    """[source and target, synapse], with ``each`` distinct sources for every target."""
    return np.argwhere(rng.random((sources, targets)).argsort(axis=0) < each).T


def rate_over_leak(g_leak: float, seed: int, size: int = 32) -> Setup:
    """``seed`` draws the wiring, which the lab's plot does not tell."""
    network = pyhal.Network()
    neurons = network.add_neurons(size, tau_m=200 / g_leak)
    neurons.record("spikes")
    sources = network.add_poisson_sources(64, rate=10.0)
    pre, post = _fixed_inputs(np.random.default_rng(seed), 64, size, 16)
    network.connect(sources[pre], neurons[post], 7 * EXCITATORY_STEP, pairwise=True)
    return Setup(network, neurons, 10_000.0, LabPolicy(calibrate_leak=False))


def synfire_ring() -> Setup:
    """The first 90 neurons are the excitatory groups, and the others their inhibitory ones."""
    network = pyhal.Network()
    neurons = network.add_neurons(2 * LINKS * GROUP, tau_refrac=3.5)
    neurons.record("spikes")
    neurons.record("v", [0])
    excitatory, inhibitory = neurons[:].reshape(2, LINKS, GROUP)
    kick = network.add_spike_sources([[RING_START]] * GROUP)
    network.connect(kick, [*excitatory[0], *inhibitory[0]], 10 * EXCITATORY_STEP)
    for link in range(LINKS):
        following = (link + 1) % LINKS
        network.connect(excitatory[link], excitatory[following], 5 * EXCITATORY_STEP)
        network.connect(excitatory[link], inhibitory[following], 10 * EXCITATORY_STEP)
        network.connect(
            inhibitory[link], excitatory[link], 7 * INHIBITORY_STEP, receptor="inhibitory"
        )
    return Setup(network, neurons, 500.0, LabPolicy(icb=0.02))


def inhibitory_network(seed: int) -> Setup:
    network = pyhal.Network()
    neurons = network.add_neurons(192, v_rest=-40.0)
    rng = np.random.default_rng(seed)
    neurons.record("spikes")
    pre, post = _fixed_inputs(rng, 192, 192, 15)
    network.connect(neurons[pre], neurons[post], 0.007, receptor="inhibitory", pairwise=True)
    # Identical neurons that start together stay together. A chip has no initial value.
    neurons.initialize(rng.uniform(-80, -55, 192))
    return Setup(network, neurons, 1000.0)
