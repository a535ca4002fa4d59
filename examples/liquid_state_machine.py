"""A liquid state machine on the chip tells jittered spike templates apart.

The idea is that of Maass, Natschläger and Markram 2002; the network and the task are our choice.
A linear read-out sees only the end of a trial: each cell's spikes through a filter of 30 ms. It is
fitted on half of the trials and scored on the others, on the liquid and on the input alone.
The input gives it 4 numbers a trial, and the liquid spreads the same spikes over 192.
"""

import matplotlib.pyplot as plt
import numpy as np
import pyNN.hardware as sim

classes = 10
per_class = 16  # trials
channels = 4
spikes_per_channel = 4
jitter = 4.0  # ms
duration = 200.0  # ms
tau_readout = 30.0  # ms
w_input = 0.004  # µS
w_exc = 0.001  # µS
w_inh = 0.004  # µS

random = np.random.default_rng(1)
templates = random.uniform(10, duration - 10, (classes, channels, spikes_per_channel))
labels = np.tile(np.arange(classes), per_class)
stimuli = np.sort(random.normal(templates[labels], jitter).clip(2, duration - 2))
training = np.arange(len(labels)) < len(labels) // 2

sim.setup(rng_seed=1)
celltype = sim.IF_facets_hardware1(g_leak=20.0, v_rest=-65.0, v_thresh=-57.0, v_reset=-75.0)
liquid = sim.Population(192, celltype, initial_values={"v": -65.0}, label="liquid")
inputs = sim.Population(channels, sim.SpikeSourceArray(), label="input")
for seed, (pre, chance, weight, receptor) in enumerate(
    [
        (inputs, 0.4, w_input, "excitatory"),
        (liquid[:144], 0.03, w_exc, "excitatory"),
        (liquid[144:], 0.15, w_inh, "inhibitory"),
    ]
):
    connector = sim.FixedProbabilityConnector(chance, rng=sim.NumpyRNG(seed))
    sim.Projection(pre, liquid, connector, sim.StaticSynapse(weight=weight), receptor_type=receptor)
liquid.record("spikes")


def present(stimulus):
    inputs.set(spike_times=list(stimuli[stimulus]))


results = sim.sweep(duration, present, {"stimulus": range(len(stimuli))})
sim.end()
responses = [results.point(stimulus=number).spikes() for number in range(len(stimuli))]


def faded(times):
    return np.exp((times - duration) / tau_readout)


def score(states):
    """Ridge regression, at the strength that does best when training trials are left out."""
    states = states - states[training].mean(axis=0)
    targets = np.eye(classes)[labels[training]] - 1 / classes
    left, sizes, right = np.linalg.svd(states[training], full_matrices=False)

    def leave_one_out_error(strength):
        hat = left * (sizes**2 / (sizes**2 + strength)) @ left.T + 1 / len(left)
        return np.mean(((targets - hat @ targets) / (1 - hat.diagonal()[:, None])) ** 2)

    strength = min(np.logspace(-3, 3, 13), key=leave_one_out_error)
    weights = right.T * (sizes / (sizes**2 + strength)) @ left.T @ targets
    return np.mean((states[~training] @ weights).argmax(axis=1) == labels[~training])


states = np.array([np.bincount(cells, faded(times), liquid.size) for cells, times in responses])
scores = {
    "liquid": score(states),
    "input alone": score(faded(stimuli).sum(axis=2)),
    "chance": 1 / classes,
}
print(f"Correct on {(~training).sum()} held-out trials of {classes} templates:")
for name, correct in scores.items():
    print(f"  {name}: {100 * correct:.0f} %")

figure, axes = plt.subplot_mosaic(
    "abs;cds", height_ratios=[1, 3], figsize=(10, 4.5), layout="constrained"
)
for label, (above, below) in enumerate(["ac", "bd"]):
    for number, colour in [(label, "C0"), (label + classes, "C1")]:
        axes[above].eventplot(stimuli[number], colors=colour, linelengths=0.8)
        axes[below].plot(responses[number].times, responses[number].cells, ".", c=colour, ms=2)
    axes[above].set(
        title=f"template {label}, two trials", xlim=(0, duration), ylabel="input", yticks=[]
    )
    axes[below].set(xlabel="time (ms)", xlim=(0, duration), ylim=(-1, liquid.size), ylabel="liquid")
axes["s"].bar_label(
    axes["s"].bar(list(scores), 100 * np.array(list(scores.values())), color="0.5"), fmt="%.0f"
)
axes["s"].set(ylabel="held-out trials correct (%)", ylim=(0, 105))
figure.savefig("liquid_state_machine.png")
