"""The one place that chooses among columns, or rows, that the chip's rules allow equally."""

import numpy as np

from pyhal.arrays import Ints

# The input link takes one event at a time for each group of this many drivers.
_LINK_GROUP = 64


def best_columns(neurons: Ints) -> Ints:
    """These neurons of the chip, in the order in which to use them."""
    return np.sort(neurons)


def best_input_rows(drivers: Ints) -> Ints:
    """These drivers, in the order in which to use them.

    The link's groups take turns, so that few events collide. Each gives its highest row first,
    which leaves the rows of the first neurons free for feedback that is added later.
    """
    drivers = np.sort(drivers)[::-1]
    group = -(drivers // _LINK_GROUP)
    turn = np.arange(len(drivers)) - np.searchsorted(group, group)
    return drivers[np.argsort(turn, kind="stable")]
