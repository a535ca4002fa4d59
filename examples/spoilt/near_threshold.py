"""The cells rest just above their threshold, where a small error in either decides the rate.

pyhal compare near_threshold.py --explain
"""

import pyNN.nest as sim

sim.setup(timestep=0.1)
celltype = sim.IF_facets_hardware1(g_leak=20.0, v_rest=-54.0, v_thresh=-55.0)
cells = sim.Population(100, celltype, label="cells")
cells.record("spikes")
sim.run(1000.0)
sim.end()
