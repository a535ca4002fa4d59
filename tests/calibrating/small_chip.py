"""A chip with few living circuits; ``benchmarks/calibration_quality.py`` takes whole ones."""

import numpy as np

NEURONS, DRIVERS = np.arange(32), np.arange(208, 256)
STATION = "emulator:11?dead_neurons=32-383&dead_drivers=0-207,256-511"
