"""Neurons, sources, synapses and networks in biological terms, with no limit of any chip.

Units are PyNN's: ms, mV, nF, nA, Hz, and µS for weights.
"""

from pyhal.network.cells import Cells, Neurons, PoissonSources, SpikeSources
from pyhal.network.network import Network
from pyhal.network.part import Part
from pyhal.network.synapses import Synapses

__all__ = ["Cells", "Network", "Neurons", "Part", "PoissonSources", "SpikeSources", "Synapses"]
