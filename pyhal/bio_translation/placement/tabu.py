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
_TIE_BREAK = 0.02
_STEPS_PER_BUNDLE = 4
_ROWS_OF_STATE = np.array([0, 1, 1, 2] * 2, np.float32)


class Walk:
    """One run from the given blocks. ``best_blocks`` is the closest that it has come."""

    def __init__(
        self, items: Items, loads: Loads, bundles: Bundles, affinity: Floats, blocks: Ints
    ) -> None:
        self._bundles, self._sort = bundles, items.sort
        members, ways = bundles.membership(), bundles.ways_of(blocks)
        self.best_blocks = blocks = bundles.blocks(ways)
        # 1 for way 0, and -1 for way 1.
        self._spin = (1 - 2 * ways).astype(np.int16)

        # [item, bundle]: the targets that a turn from way 0 takes to block 1; the item is in it.
        self._shift = (items.targets.astype(np.float32) @ members).astype(np.int16)
        self._carries = np.zeros(self._shift.shape, bool)
        self._carries[: len(members)] = members != 0
        self._touches = ((self._shift != 0) | self._carries).T.copy()
        self._affinity = members.T @ affinity @ members
        np.fill_diagonal(self._affinity, 0)
        self._field = self._affinity @ self._spin

        self._states = items.states(blocks)
        self._in_second = (items.targets & (blocks == 1)).sum(axis=1, dtype=np.int16)
        self._fan_out = items.targets.sum(axis=1, dtype=np.int16)
        self._excess = (items.usage(loads, blocks).sum(axis=1) - loads.available).astype(np.float32)

        # An entry is a sort and a state. The last row of the table counts the rows in use.
        sorts = loads.table.shape[1]
        table = loads.table.reshape(len(loads.table), sorts * STATES)
        self._table = np.vstack([table, np.tile(_ROWS_OF_STATE, sorts)]).astype(np.float32)
        # [entry, bundle]: how the number of items changes if the bundle is turned.
        self._changes = np.zeros((sorts * STATES, len(ways)), np.float32)
        self._book(np.arange(len(self._states)), 1)

    def solutions(self, patience: int, rng: np.random.Generator, deadline: float) -> Iterator[Ints]:
        """Blocks that exceed no load. Ends after ``patience`` steps without coming closer."""
        movable = self._bundles.movable
        free = int(np.count_nonzero(movable))
        patience = min(patience, _STEPS_PER_BUNDLE * free)
        barred_until = np.where(movable, 0, np.inf)
        weights = np.ones(len(self._excess), np.float32)
        jitter = rng.random(len(movable)) * _TIE_BREAK
        step, last_step, least_excess = 0, patience, np.inf
        while True:
            excess = np.maximum(self._excess, 0).sum()
            if excess <= least_excess:
                last_step = step + patience if excess < least_excess else last_step
                least_excess = excess
                self.best_blocks = self._bundles.blocks((self._spin < 0).astype(int))
            if not excess:
                yield self.best_blocks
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
            tenure, jitter[bundle] = rng.random(2) * (free / 8 + 2, _TIE_BREAK)
            barred_until[bundle] = step + min(int(tenure) + 2, free)
            weights = np.where(
                self._excess > 0,
                weights + _WEIGHT_RISE,
                np.maximum(weights * _WEIGHT_DECAY, _LEAST_WEIGHT),
            )

    def _turn(self, bundle: int) -> None:
        items = np.flatnonzero(self._touches[bundle])
        self._book(items, -1)
        self._in_second[items] += self._shift[items, bundle] * self._spin[bundle]
        self._states[items] = _state(
            self._states[items],
            self._carries[items, bundle],
            self._in_second[items],
            self._fan_out[items],
        )
        self._field -= 2 * self._spin[bundle] * self._affinity[bundle]
        self._spin[bundle] *= -1
        self._book(items, 1)

    def _book(self, items: Ints, sign: int) -> None:
        """Add to the changes, or take from them, what these items contribute."""
        second, fan_out = self._in_second[items, None], self._fan_out[items, None]
        after, carried = second + self._shift[items] * self._spin, self._carries[items]
        changed = ((after > 0) != (second > 0)) | ((after < fan_out) != (second < fan_out))
        row, bundle = np.divmod(np.flatnonzero(changed | carried), len(self._spin))
        now = self._states[items[row]]
        then = _state(now, carried[row, bundle], after[row, bundle], fan_out[row, 0])
        first, flat = STATES * self._sort[items[row]], self._changes.ravel()
        np.add.at(flat, (first + then) * len(self._spin) + bundle, np.float32(sign))
        np.add.at(flat, (first + now) * len(self._spin) + bundle, np.float32(-sign))


def _state(before: Ints, moves: Bools, in_second: Ints, fan_out: Ints) -> Ints:
    block = (before >= REACHES) ^ moves
    return np.asarray(REACHES * block + (in_second < fan_out) + 2 * (in_second > 0))
