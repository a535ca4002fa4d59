"""One volley goes round a ring for good. Inhibition that follows it keeps it narrow."""

import matplotlib.pyplot as plt
import numpy as np
import pyNN.hardware.spikey as pynn

LINKS, GROUP = 9, 10
DURATION = 500.0

pynn.setup()
# The least comparator bias gives the longest refractory time.
pynn.hardware.hwa.setIcb(0.02)
excitatory = [pynn.Population(GROUP, pynn.IF_facets_hardware1) for _ in range(LINKS)]
inhibitory = [pynn.Population(GROUP, pynn.IF_facets_hardware1) for _ in range(LINKS)]
kick = pynn.Population(GROUP, pynn.SpikeSourceArray, {"spike_times": [100.0]})


def join(pre, post, level, target="excitatory"):
    step = pynn.minExcWeight() if target == "excitatory" else pynn.minInhWeight()
    pynn.Projection(pre, post, pynn.AllToAllConnector(weights=level * step), target=target)


join(kick, excitatory[0], 10)
join(kick, inhibitory[0], 10)
for link in range(LINKS):
    join(excitatory[link - 1], excitatory[link], 5)
    join(excitatory[link - 1], inhibitory[link], 10)
    join(inhibitory[link], excitatory[link], 7, "inhibitory")
for group in excitatory + inhibitory:
    group.record()
pynn.record_v(excitatory[0][0], "")
pynn.run(DURATION)
pynn.end()

times = excitatory[0].getSpikes()[:, 1]
volleys = times[np.diff(times, prepend=0) > 10]
print(f"The first group fires {len(volleys)} volleys, at (ms)", np.round(volleys))

figure, (raster, membrane) = plt.subplots(2, sharex=True, height_ratios=[2, 1])
for groups, label in ((excitatory, "excitatory"), (inhibitory, "inhibitory")):
    spikes = np.concatenate([group.getSpikes() for group in groups])
    raster.plot(spikes[:, 1], spikes[:, 0], ".", markersize=2, label=label)
raster.set(ylabel="neuron")
raster.legend(loc="upper left", fontsize="small")
membrane.plot(pynn.timeMembraneOutput, pynn.membraneOutput, linewidth=0.7)
membrane.set(xlabel="time (ms)", ylabel="neuron 0 (mV)", xlim=(0, DURATION))
figure.savefig("synfire_ring.png")
