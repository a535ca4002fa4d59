"""The one place that chooses among columns, or rows, that the chip's rules allow equally."""

from dataclasses import dataclass

import numpy as np

from pyhal.arrays import Bools, Floats, Ints
from pyhal.bio_translation.placement.lanes import DRIVERS_OF
from pyhal.chip.geometry import BLOCKS, COLUMNS, NEURONS, ROWS

# The input link takes one event at a time for each group of this many drivers.
_LINK_GROUP = 64


@dataclass(frozen=True)
class Quality:
    """What a calibration knows of the circuits."""

    # [384]: 1 or more if it missed a target; below that, the less the closer it is to the mean.
    neuron_cost: Floats
    # [kind, 512]: whether a driver missed its target for the sign of that kind of row.
    missed_drivers: Bools

    def column_costs(self, kinds: Ints) -> Floats:
        """For a neuron whose row in each block is of this kind plus 1, or 0 for none."""
        rows = [
            self.missed_drivers[kind - 1, DRIVERS_OF[:, b]] for b, kind in enumerate(kinds) if kind
        ]
        return self.neuron_cost + sum(rows)

    def good_columns(self, dead: Bools) -> Ints:
        """For each block."""
        return ((self.neuron_cost < 1) & ~dead).reshape(BLOCKS, COLUMNS).sum(axis=1)

    def block_cost(self, block: int, neurons: int, inputs: Ints) -> float:
        """Of putting so many neurons, and channels of these kinds, into one block."""
        columns = np.sort(self.neuron_cost.reshape(BLOCKS, COLUMNS)[block])[:neurons]
        good_rows = (~self.missed_drivers[:, block * ROWS : (block + 1) * ROWS]).sum(axis=1)
        return float(columns.sum()) + max(0, len(inputs) - good_rows[inputs].min(initial=ROWS))


def costs_of_columns(quality: Quality | None, kinds: Ints) -> Floats:
    return np.zeros(NEURONS) if quality is None else quality.column_costs(kinds)


def best_columns(neurons: Ints, quality: Quality | None) -> Ints:
    """These neurons of the chip, in the order in which to use them."""
    neurons = np.sort(neurons)
    return neurons[np.argsort(quality.neuron_cost[neurons], kind="stable")] if quality else neurons


def best_input_rows(drivers: Ints, missed: Bools | None = None) -> Ints:
    """These drivers, in the order in which to use them: those that missed their target last.

    The link's groups take turns, so that few events collide. Each gives its highest row first,
    which leaves the rows of the first neurons free for feedback that is added later.
    """
    if missed is not None:
        return np.concatenate(
            [best_input_rows(drivers[missed[drivers] == each]) for each in (0, 1)]
        )
    drivers = np.sort(drivers)[::-1]
    group = -(drivers // _LINK_GROUP)
    turn = np.arange(len(drivers)) - np.searchsorted(group, group)
    return drivers[np.argsort(turn, kind="stable")]
