"""The chip's results are ordinary Neo objects: here Elephant and PyNN's plotting read them.

It needs ``pip install elephant``, and writes neo_analysis.png.
"""

import numpy as np
import pyNN.hardware as sim
import quantities as pq
from elephant import statistics
from elephant.conversion import BinnedSpikeTrain
from elephant.spike_train_correlation import correlation_coefficient
from pyNN.utility.plotting import Figure, Panel

sim.setup(timestep=0.1, rng_seed=1)
celltype = sim.IF_facets_hardware1(g_leak=20.0, v_rest=-70.0, tau_syn_E=5.0)
cells = sim.Population(30, celltype, label="cells")
drive = sim.Population(120, sim.SpikeSourcePoisson(rate=10.0), label="drive")
synapse = sim.StaticSynapse(weight=0.002)
sim.Projection(drive, cells, sim.FixedProbabilityConnector(0.5), synapse)
cells.record("spikes")
cells[:1].record("v")
sim.run(2000.0)
block = cells.get_data()
sim.end()

trains, (membrane,) = list(block.segments[0].spiketrains), block.segments[0].analogsignals
active = [train for train in trains if len(train) > 2]
rates = [statistics.mean_firing_rate(train).rescale("Hz").item() for train in trains]
irregularities = [statistics.cv(statistics.isi(train).magnitude) for train in active]
correlations = correlation_coefficient(BinnedSpikeTrain(active, bin_size=10 * pq.ms))
print(f"rate {np.mean(rates):.1f} Hz")
print(f"irregularity {np.mean(irregularities):.2f}")
print(f"correlation {correlations[np.triu_indices(len(active), 1)].mean():.2f}")

population_rate = statistics.time_histogram(trains, 20 * pq.ms, output="rate").rescale("Hz")
axes = {"xlim": (0, 2000), "yticks": True}
Figure(
    Panel(membrane, ylabel="v (mV)", legend=False, **axes),
    Panel(trains, markersize=2, **axes),
    Panel(
        population_rate, ylabel="rate (Hz)", xlabel="time (ms)", xticks=True, legend=False, **axes
    ),
    title=f"On {block.annotations['station']}",
).save("neo_analysis.png")
