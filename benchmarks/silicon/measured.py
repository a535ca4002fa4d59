"""What was measured on real chips.

A model read the curves of chip 666 off the lab's plots; they are not part of PyHAL. The folder that
``PYHAL_REFERENCE_DATA`` names has them in ``measurements/``, and the lab's files in
``calibration/``.
"""

import os
from functools import cache
from pathlib import Path

import numpy as np

from pyhal.arrays import Floats
from pyhal.chip.calibration import Calibration
from pyhal.lab_files import read_lab

STATION = "station666"

EPSP_MV, EPSP_PEAK_MS, EPSP_REST_MV = 6.6, 7.3, -76.55
LAP_MS = 35.5
NETWORK_MEAN_HZ, NETWORK_SPREAD_HZ = 28.0, 22.7

PERCENTS = (5, 20, 50, 80, 95)
# From the lab's fits of 22 chips of revision 5 and 3 of revision 4: tau_m in ms, by ileak in µA.
TAU_M = {
    "5": {
        0.2: (11.7, 15.9, 22.1, 30.5, 41.6),
        0.3: (8.1, 10.8, 14.9, 20.6, 28.1),
        0.5: (5.3, 6.7, 9.0, 12.1, 16.6),
        0.8: (3.7, 4.4, 5.4, 6.9, 9.1),
        1.2: (2.5, 2.8, 3.3, 3.9, 4.7),
    },
    "4": {
        0.2: (7.7, np.nan, 12.7, np.nan, 21.6),
        0.3: (5.8, np.nan, 9.2, np.nan, 15.5),
        0.5: (4.2, np.nan, 6.2, np.nan, 10.1),
        0.8: (3.2, np.nan, 4.3, np.nan, 6.4),
        1.2: (2.4, np.nan, 2.9, np.nan, 4.0),
    },
}

# What the lab's driver routine gave on 20 chips of revision 5 and 3 of revision 4. For each sign
# and current: the percentiles in µA, then the percent of drivers at the lower and the upper limit.
LIMITS = (0.04, 2.48)
DRIVER_CURRENTS = {
    "5": {
        ("excitatory", "drvifall"): (0.03, 0.03, 0.13, 0.36, 0.79, 32, 0.2),
        ("excitatory", "drviout"): (1.41, 1.46, 1.52, 1.99, 2.49, 0, 10),
        ("inhibitory", "drvifall"): (0.03, 0.11, 0.63, 2.36, 2.49, 13, 14),
        ("inhibitory", "drviout"): (0.03, 0.79, 1.48, 1.87, 2.41, 15, 4),
    },
    "4": {
        ("excitatory", "drvifall"): (0.01, 0.03, 0.13, 0.36, 0.79, 26, 0),
        ("excitatory", "drviout"): (1.44, 1.48, 1.51, 1.59, 2.08, 0, 3),
        ("inhibitory", "drvifall"): (0.01, 0.19, 0.71, 2.49, 2.49, 8, 20),
        ("inhibitory", "drviout"): (0.06, 1.07, 1.44, 1.65, 1.98, 5, 1),
    },
}
# Of a driver's two ln drvifall.
SIGN_CORRELATION = {"5": 0.6, "4": 0.8}


def rate_tolerance(hertz: Floats) -> Floats:
    return np.maximum(0.25 * hertz, 4.0)


def folder() -> Path:
    default = Path(__file__).resolve().parents[3] / "shared" / "data"
    found = Path(os.environ.get("PYHAL_REFERENCE_DATA", default))
    if not (found / "measurements").is_dir():
        raise SystemExit(f"{found} has no measurements; set PYHAL_REFERENCE_DATA")
    return found


def table(name: str) -> Floats:
    """A record array, with the file's column names."""
    return np.genfromtxt(folder() / "measurements" / f"{name}.csv", delimiter=",", names=True)


@cache
def calibration() -> Calibration:
    found = read_lab(folder() / "calibration").stations[STATION].calibration
    if found is None:
        raise SystemExit(f"{folder()} has no calibration of {STATION}")
    return found
