"""The lab's rule for a calibrated driver."""

import numpy as np

from pyhal.arrays import Floats
from pyhal.chip.revision import Revision


def nominal_lab_currents(revision: Revision) -> Floats:
    """[drviout and drvifall, sign] in µA, at which a nominal driver meets the rule."""
    return np.array([[1.5, 1.5], [0.13, 0.63]])
