"""How far a network must shrink for the chip to have enough neurons and rows."""

import numpy as np

from pyhal.arrays import Bools
from pyhal.bio_translation.draft import Draft
from pyhal.bio_translation.placement.lanes import LANE_DRIVERS, LANE_NEURONS
from pyhal.chip.geometry import BLOCKS


def fitting_scale(draft: Draft, dead_neurons: Bools, dead_drivers: Bools) -> float:
    """A factor for all populations that is enough even if every sender reaches every neuron."""
    tables = draft.tables
    talks = np.zeros(len(tables.neurons), bool)
    talks[draft.wiring.feedback.origin] = True
    # Which cells of a population have targets may change with its size.
    talkers = sum(len(part) for part, _ in tables.neurons.flagged(talks))
    needed = np.maximum([len(tables.neurons), talkers, talkers + _channels(draft)], 1)

    columns = (~dead_neurons).reshape(BLOCKS, -1).sum(axis=1)
    rows = (~dead_drivers).reshape(BLOCKS, -1).sum(axis=1)
    lanes = ~dead_neurons[LANE_NEURONS]
    whole_lanes = lanes.any(axis=1) & ~dead_drivers[LANE_DRIVERS].any(axis=1)
    in_one_block = (lanes & ~dead_drivers[LANE_DRIVERS]).sum(axis=0)
    offers = [*zip(columns, in_one_block, rows, strict=True)]
    offers.append((columns.sum(), whole_lanes.sum(), rows.min()))
    return float((np.array(offers) / needed).min(axis=1).max())


def _channels(draft: Draft) -> int:
    cells = draft.tables.cells
    per_cell = np.bincount(draft.wiring.channel_cell, minlength=len(cells))
    return sum(len(part) * int(per_cell[rows].max()) for part, rows in cells.flagged(per_cell > 0))
