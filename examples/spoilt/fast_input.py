"""One fast source stands in for many slow ones. On the chip a row's pulses do not add.

pyhal compare fast_input.py --explain
"""

import pyNN.nest as sim

sim.setup(timestep=0.1)
celltype = sim.IF_facets_hardware1(g_leak=20.0, v_rest=-70.0, tau_syn_E=10.0)
cells = sim.Population(10, celltype, initial_values={"v": -70.0}, label="cells")
drive = sim.Population(1, sim.SpikeSourcePoisson(rate=500.0), label="drive")
sim.Projection(drive, cells, sim.AllToAllConnector(), sim.StaticSynapse(weight=0.002, delay=1.0))
cells.record("spikes")
sim.run(1000.0)
sim.end()
