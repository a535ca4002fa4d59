"""Each input spike should fire the cells, but the weight is far past the chip's largest.

pyhal compare clipped_weights.py --explain
"""

import pyNN.nest as sim

sim.setup(timestep=0.1)
celltype = sim.IF_facets_hardware1(g_leak=20.0, v_rest=-70.0, tau_syn_E=5.0)
cells = sim.Population(10, celltype, initial_values={"v": -70.0}, label="cells")
drive = sim.Population(10, sim.SpikeSourcePoisson(rate=10.0), label="drive")
sim.Projection(drive, cells, sim.OneToOneConnector(), sim.StaticSynapse(weight=0.3, delay=1.0))
cells.record("spikes")
sim.run(1000.0)
sim.end()
