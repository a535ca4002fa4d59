"""Places neurons in order, each voltage set in groups of its own."""

import numpy as np

from pyhal.arrays import Ints
from pyhal.bio_translation.placement.problem import Demand, NoPlacementFound, Placement
from pyhal.chip.geometry import BLOCKS, COLUMNS, NEURONS, ROWS, feedback_driver, voltage_group


def place(demand: Demand, previous: Ints | None = None) -> Placement:
    neurons = np.arange(len(demand.voltage_set))
    if demand.voltage_set.any():
        groups = [np.flatnonzero(voltage_group(np.arange(NEURONS)) == g) for g in range(4)]
        for each in np.unique(demand.voltage_set):
            members = np.flatnonzero(demand.voltage_set == each)
            for start in range(0, len(members), 96):
                if not groups:
                    raise NoPlacementFound
                chunk = members[start : start + 96]
                neurons[chunk] = groups.pop(0)[: len(chunk)]
    drivers = np.full((len(demand.inputs), BLOCKS), -1)
    for block in range(BLOCKS):
        here = neurons // COLUMNS == block
        taken = feedback_driver(neurons[demand.feedback[:, here].any(axis=1)], block)
        free = np.setdiff1d(ROWS * block + np.arange(ROWS), taken)[::-1]
        channels = np.flatnonzero(demand.inputs[:, here].any(axis=1))
        if len(np.unique(taken)) < len(taken) or len(channels) > len(free):
            raise NoPlacementFound
        drivers[channels, block] = free[: len(channels)]
    return Placement(neurons, drivers)
