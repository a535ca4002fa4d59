"""Tabu search over the blocks: turns one bundle round at a time until no load is exceeded."""

import time
from collections.abc import Iterator

import numpy as np

from pyhal.arrays import Bools, Floats, Ints
from pyhal.bio_translation.placement.bundles import Bundles
from pyhal.bio_translation.placement.lanes import REACHES
from pyhal.bio_translation.placement.loads import STATES, Items, Loads

# What a move costs beside the excess, for each row and for each unit of affinity that it cuts.
_ROW_COST, _AFFINITY_COST = 0.3, 0.15
# A load weighs more for each step that it stays exceeded, and less again once it is not.
_WEIGHT_RISE, _WEIGHT_DECAY, _LEAST_WEIGHT = 0.03, 0.97, 0.2
_ROWS_OF_STATE = np.array([0, 1, 1, 2] * 2, np.float32)


class Landscape:
    """What each bundle means to each item, when all bundles lie way 0."""

    def __init__(self, items: Items, bundles: Bundles, affinity: Floats) -> None:
        self.items, self.bundles = items, bundles
        count = len(bundles.bundle)
        members = np.zeros((count, len(bundles.allowed)), np.float32)
        members[np.arange(count), bundles.bundle] = 1 - 2 * bundles.side
        # [item, bundle]: the targets that go from block 0 to block 1 if the bundle is turned.
        self.shift = (items.targets.astype(np.float32) @ members).astype(np.int16)
        self.carries = np.zeros(self.shift.shape, bool)
        self.carries[:count] = members != 0
        self.touched = [np.flatnonzero(each) for each in ((self.shift != 0) | self.carries).T]
        self.affinity = members.T @ affinity @ members
        np.fill_diagonal(self.affinity, 0)


class Walk:
    """One run. ``best_ways`` and ``least_excess`` tell how close it came."""

    def __init__(self, landscape: Landscape, loads: Loads, ways: Ints) -> None:
        self._landscape, items = landscape, landscape.items
        self._ways, self.best_ways, self.least_excess = ways.copy(), ways, np.inf
        blocks = landscape.bundles.blocks(ways)
        self._spin = (1 - 2 * ways).astype(np.int16)
        self._states = items.states(blocks)
        self._in_second = items.targets[:, blocks == 1].sum(axis=1).astype(np.int16)
        self._fan_out = items.targets.sum(axis=1).astype(np.int16)
        self._field = landscape.affinity @ self._spin

        # An entry is a sort and a state. The last row of the table counts the rows in use.
        sorts = loads.table.shape[1]
        table = loads.table.reshape(len(loads.table), sorts * STATES)
        self._table = np.vstack([table, np.tile(_ROWS_OF_STATE, sorts)]).astype(np.float32)
        self._excess = (items.usage(loads, self._states).sum(1) - loads.available).astype(
            np.float32
        )
        # [entry, bundle]: how the number of items changes if the bundle is turned.
        self._changes = np.zeros((sorts * STATES, len(ways)), np.float32)
        self._book(np.arange(len(self._states)), 1)

    def solutions(
        self, movable: Bools, patience: int, rng: np.random.Generator, deadline: float
    ) -> Iterator[Ints]:
        """Blocks that exceed no load. Ends after ``patience`` steps without coming closer."""
        free = int(np.count_nonzero(movable))
        barred_until = np.where(movable, 0, np.inf)
        weights = np.ones(len(self._excess), np.float32)
        jitter = rng.random(len(movable)) * 0.02
        step, last_step = 0, min(patience, 10 * free)
        while True:
            excess = np.maximum(self._excess, 0).sum()
            if excess < self.least_excess:
                self.least_excess, self.best_ways = excess, self._ways.copy()
                last_step = step + min(patience, 10 * free)
            if not excess:
                yield self._landscape.bundles.blocks(self._ways)
            if step >= last_step or time.monotonic() > deadline:
                return
            step += 1
            change = self._table @ self._changes
            cost = weights @ np.maximum(change[:-1] + self._excess[:, None], 0) + jitter
            cost += _ROW_COST * change[-1] + _AFFINITY_COST * self._spin * self._field
            cost[barred_until > step] = np.inf
            bundle = int(cost.argmin())
            self._excess += change[:-1, bundle]
            self._turn(bundle)
            tenure, jitter[bundle] = rng.random(2) * (free / 8 + 2, 0.02)
            barred_until[bundle] = step + min(int(tenure) + 2, free)
            weights = np.where(
                self._excess > 0,
                weights + _WEIGHT_RISE,
                np.maximum(weights * _WEIGHT_DECAY, _LEAST_WEIGHT),
            )

    def _turn(self, bundle: int) -> None:
        landscape = self._landscape
        items = landscape.touched[bundle]
        self._book(items, -1)
        self._in_second[items] += landscape.shift[items, bundle] * self._spin[bundle]
        self._states[items] = _state(
            self._states[items],
            landscape.carries[items, bundle],
            self._in_second[items],
            self._fan_out[items],
        )
        self._field -= 2 * self._spin[bundle] * landscape.affinity[bundle]
        self._spin[bundle] *= -1
        self._ways[bundle] ^= 1
        self._book(items, 1)

    def _book(self, items: Ints, sign: int) -> None:
        """Add to the changes, or take from them, what these items contribute."""
        landscape = self._landscape
        second, fan_out = self._in_second[items, None], self._fan_out[items, None]
        after = second + landscape.shift[items] * self._spin
        carried = landscape.carries[items]
        changed = (
            ((after > 0) != (second > 0)) | ((after < fan_out) != (second < fan_out)) | carried
        )
        row, bundle = np.divmod(np.flatnonzero(changed), len(self._spin))
        now = self._states[items[row]]
        then = _state(now, carried[row, bundle], after[row, bundle], fan_out[row, 0])
        first, flat = STATES * landscape.items.sort[items[row]], self._changes.ravel()
        np.add.at(flat, (first + then) * len(self._spin) + bundle, np.float32(sign))
        np.add.at(flat, (first + now) * len(self._spin) + bundle, np.float32(-sign))


def _state(before: Ints, moves: Bools, in_second: Ints, fan_out: Ints) -> Ints:
    block = (before >= REACHES) ^ moves
    return np.asarray(REACHES * block + (in_second < fan_out) + 2 * (in_second > 0))
