"""The range of rows that the STDP controller sweeps, which is the same in both blocks."""

from typing import NamedTuple

import numpy as np

from pyhal.arrays import Bools, Ints
from pyhal.bio_translation.placement.lanes import DRIVERS_OF, HALF_ROWS, HALVES
from pyhal.bio_translation.placement.outcomes import Placement
from pyhal.bio_translation.placement.problem import Demand, Split
from pyhal.chip.geometry import BLOCKS, DRIVERS, ROWS

# In place of a half, for a channel that can lie in either.
ANYWHERE = HALVES


class Sweep(NamedTuple):
    """Smaller is better: a static row that learns is worse than any length."""

    static_rows: int
    length: int


def feedback_rows(demand: Demand, split: Split, neurons: Ints) -> tuple[Bools, Bools]:
    """[driver]: the feedback rows that learn, and those that do not."""
    learning, static = np.zeros((2, DRIVERS), bool)
    used = split.kinds > 0
    drivers, learns = DRIVERS_OF[neurons][used], demand.kind_learns[split.kinds[used] - 1]
    learning[drivers], static[drivers] = learns, ~learns
    return learning, static


def sweep_of(demand: Demand, split: Split, placement: Placement) -> Sweep:
    learning, static = feedback_rows(demand, split, placement.neurons)
    channel, block = np.nonzero(split.fed)
    drivers = placement.input_drivers[channel, block]
    learns = demand.kind_learns[demand.input_kind[channel]]
    learning[drivers], static[drivers] = learns, ~learns
    rows = np.flatnonzero(learning) % ROWS
    if not len(rows):
        return Sweep(0, 0)
    swept = static.reshape(BLOCKS, ROWS)[:, rows.min() : rows.max() + 1]
    return Sweep(int(swept.sum()), swept.shape[1])


def ideal_sweep(demand: Demand, split: Split) -> Sweep:
    """No placement with this split does better."""
    rows = np.append(False, demand.kind_learns)[split.kinds].sum(axis=0)
    rows += split.fed[demand.kind_learns[demand.input_kind]].sum(axis=0)
    return Sweep(0, int(rows.max()))


def best_range(demand: Demand, split: Split, neurons: Ints, free: Bools, halves: Ints) -> Bools:
    """[driver]: the range that leaves room for the learning channels and gives the best sweep.

    ``halves[channel, block]`` is where a channel must lie. Every range is tried at once, as a
    [first row, last row] array.
    """
    learning, static = feedback_rows(demand, split, neurons)
    taught = np.flatnonzero(learning) % ROWS
    first = np.arange(taught.min(initial=ROWS - 1) + 1)[:, None]
    last = np.arange(taught.max(initial=0), ROWS)[None, :]

    def inside(flags: Bools) -> Ints:
        before = np.append(0, np.cumsum(flags)).astype(np.int16)
        return np.asarray(before[last + 1] - before[first])

    learns = demand.kind_learns[demand.input_kind]
    possible = first <= last
    intruders = np.zeros(possible.shape, np.int32)
    for block in range(BLOCKS):
        rows, fed = slice(block * ROWS, (block + 1) * ROWS), split.fed[:, block]
        learners = np.bincount(halves[fed & learns, block], minlength=HALVES + 1).tolist()
        others = np.bincount(halves[fed & ~learns, block], minlength=HALVES + 1).tolist()
        spare, pushed_in = np.zeros((2, *possible.shape), np.int16)
        for half in range(HALVES):
            in_half = free[rows] & (np.arange(ROWS) // HALF_ROWS == half)
            room, total = inside(in_half), int(in_half.sum())
            possible &= room >= learners[half]
            spare += np.minimum(room, total - others[half]) - learners[half]
            pushed_in += np.maximum(others[half] - (total - room), 0)
        possible &= spare >= learners[ANYWHERE]
        outside = int(free[rows].sum()) - inside(free[rows])
        intruders += inside(static[rows]) + np.maximum(pushed_in, sum(others) - outside)
    cost = (intruders * ROWS + (last - first)) * ROWS - first
    start, stop = np.unravel_index(np.where(possible, cost, np.inf).argmin(), cost.shape)
    row = np.arange(DRIVERS) % ROWS
    return np.asarray((row >= first[start, 0]) & (row <= last[0, stop]))
