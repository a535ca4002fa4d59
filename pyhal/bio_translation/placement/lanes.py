"""The chip as the placer sees it.

Neuron (0, c) and neuron (1, c XOR 1) compete for the same two feedback rows, one in each block, and
for nothing else. These two columns and two rows are *lane* c. A *reach* is a set of blocks as a
number: 0 none, 1 block 0, 2 block 1, 3 both.
"""

import numpy as np

from pyhal.arrays import Bools, Ints
from pyhal.chip.geometry import BLOCKS, COLUMNS, NEURONS, ROWS, feedback_driver, voltage_group

HALVES = 2
HALF_ROWS = ROWS // HALVES
BOTH_BLOCKS = 3
REACHES = 4

# For each neuron of the chip.
BLOCK = np.arange(NEURONS) // COLUMNS
GROUP = voltage_group(np.arange(NEURONS))
DRIVERS_OF = feedback_driver(np.arange(NEURONS)[:, None], np.arange(BLOCKS))
LANE = DRIVERS_OF[:, 0]
HALF = LANE // HALF_ROWS
RIVAL = COLUMNS * (1 - BLOCK) + (np.arange(NEURONS) % COLUMNS ^ 1)

# [lane, block]
LANE_NEURONS = np.stack([np.arange(COLUMNS), RIVAL[:COLUMNS]], axis=1)
LANE_DRIVERS = DRIVERS_OF[:COLUMNS]


def reach_of(blocks: Bools) -> Ints:
    """From flags whose last axis is the block."""
    return np.asarray(blocks[..., 0] + 2 * blocks[..., 1])
