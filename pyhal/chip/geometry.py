"""Where neurons and synapse drivers sit, and which can hear which.

Neuron ``192 * block + column`` is a column of its block's synapse array. Driver
``256 * block + row`` drives a row of that array and reaches no neuron of the other block.
"""

import numpy as np

from pyhal.arrays import Ints

BLOCKS = 2
ROWS = 256
COLUMNS = 192
# Half a block shares its short-term plasticity voltages.
HALF_ROWS = ROWS // 2
NEURONS = BLOCKS * COLUMNS
DRIVERS = BLOCKS * ROWS
SYNAPSES = DRIVERS * COLUMNS
MAX_LEVEL = 15

# The neurons of one block and column parity share their five voltages.
VOLTAGE_GROUPS = 2 * BLOCKS
GROUP_SIZE = NEURONS // VOLTAGE_GROUPS

PINS_PER_BLOCK = 4
PINS = BLOCKS * PINS_PER_BLOCK


def voltage_group(neuron: Ints) -> Ints:
    """``2 * block + parity``."""
    return 2 * (neuron // COLUMNS) + neuron % 2


def output_pin(neuron: Ints) -> Ints:
    return PINS_PER_BLOCK * (neuron // COLUMNS) + neuron % PINS_PER_BLOCK


def feedback_driver(neuron: Ints, target_block: Ints | int) -> Ints:
    """The one driver of ``target_block`` that can listen to ``neuron``.

    Crossing to the other block swaps neighbouring rows, so neuron (b, c) and neuron
    (1 - b, c XOR 1) compete for the same row in both blocks.
    """
    block, column = np.divmod(neuron, COLUMNS)
    return np.asarray(ROWS * target_block + (column ^ (block != target_block)))
