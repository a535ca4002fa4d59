"""What a choice of blocks asks of the chip, as sums that a search can update move by move.

An *item* is a neuron or a sender. Its *state* is ``4 * block + reach``, and each load adds up 0 or
1 for every item, by its sort and state. A placement keeps every load within its limit; the converse
holds nearly always, and seating has the last word.
"""

from dataclasses import dataclass
from functools import cache
from itertools import combinations, product

import numpy as np

from pyhal.arrays import Bools, Ints
from pyhal.bio_translation.placement.bundles import Bundles
from pyhal.bio_translation.placement.lanes import (
    BOTH_BLOCKS,
    HALF,
    HALVES,
    LANE,
    LANE_NEURONS,
    REACHES,
    reach_of,
)
from pyhal.bio_translation.placement.outcomes import Limit, Violation
from pyhal.bio_translation.placement.plans import Plan
from pyhal.bio_translation.placement.problem import Demand
from pyhal.chip.geometry import BLOCKS, COLUMNS

STATES = BLOCKS * REACHES
_BLOCK, _REACH = np.divmod(np.arange(STATES), REACHES)
# [block, state]
_FEEDS = (_REACH >> np.arange(BLOCKS)[:, None]) & 1 == 1
_EITHER = (0, 1)


@dataclass(frozen=True)
class Loads:
    # [load, sort, state]
    table: Bools
    available: Ints
    limits: list[Limit]


class Items:
    """The neurons, then the senders that are channels or one of a neuron's two kinds."""

    def __init__(self, demand: Demand) -> None:
        senders, count = demand.senders, len(demand)
        extra = (senders.channel >= 0) | np.isin(senders.neuron, demand.mixed)
        self._demand = demand
        self.targets = np.vstack([demand.feedback > 0, senders.targets[extra]])
        self._neuron = np.append(np.arange(count), senders.neuron[extra])
        self._channel = np.append(np.full(count, -1), senders.channel[extra])

        # A pinned neuron that needs no row is as good as a dead column.
        idle = (demand.pinned >= 0) & (demand.highest_kind == 0)
        pinned = demand.pinned >= 0
        traits = np.full((5, len(self.targets)), -1)
        traits[0, :count] = np.where(idle, -1, demand.voltage_set)
        traits[1, :count] = np.where(pinned, LANE[demand.pinned] % 2, -1)
        traits[2, :count] = np.where(pinned, HALF[demand.pinned], -1)
        traits[3] = np.append(demand.setting_of[demand.highest_kind], senders.setting[extra])
        traits[3, demand.mixed] = 0
        traits[4] = (np.arange(len(self.targets)) < count) | (self._channel >= 0)
        sorts, sort = np.unique(traits, axis=1, return_inverse=True)
        self.sort = sort.ravel()
        self._voltages, self._parity, self._half, self._setting, self._own_row = sorts

        usable = ~demand.dead_neurons
        usable[demand.pinned[idle]] = False
        lanes = LANE_NEURONS[:, _BLOCK]
        hosts = usable[lanes] & (demand.live_reach[lanes] & _REACH == _REACH)
        halves = [_EITHER, (0,), (1,)] if len(demand.settings) > 1 else [_EITHER]
        self._regions = {
            region: _capacities(hosts, *region) for region in product([_EITHER, (0,), (1,)], halves)
        }

    def states(self, blocks: Ints) -> Ints:
        reached = [(self.targets & (blocks == block)).any(axis=1) for block in range(BLOCKS)]
        states = reach_of(np.stack(reached, axis=1))
        states[: len(blocks)] += REACHES * blocks
        return states

    def loads(self, plan: Plan) -> Loads:
        """Those that some choice of blocks could exceed."""
        live, setting = self._demand.live_rows, self._setting[:, None]
        loads = []
        for block in range(BLOCKS):
            rows = (self._own_row[:, None] == 1) & _FEEDS[block]
            loads.append((rows, live[block].sum(), Limit.BLOCK_ROWS))
            if plan.settings[block, 0] != plan.settings[block, 1]:
                for half, served in enumerate(plan.settings[block]):
                    rows = (setting == served) & _FEEDS[block]
                    loads.append((rows, live[block, half], Limit.BLOCK_ROWS))

        # [lane parity or half, sort, state]: where a neuron can be.
        either = np.array(_EITHER)[:, None, None]
        parities = plan.voltage_sets[_BLOCK, either ^ _BLOCK] == self._voltages[:, None]
        parities &= self._parity[:, None] != 1 - either
        halves = np.repeat(self._half[:, None] != 1 - either, STATES, axis=2)
        for block, half in product(range(BLOCKS), range(HALVES)):
            halves[half] &= (
                ~_FEEDS[block] | (setting == 0) | (setting == plan.settings[block, half])
            )
        seated = self._voltages[:, None] >= 0
        somewhere = seated & parities.any(axis=0) & halves.any(axis=0)
        loads.append((seated & ~somewhere & (_REACH > 0), 0, Limit.FEEDBACK_ROWS))
        for region, capacities in self._regions.items():
            confined = somewhere.copy()
            for possible, within in zip((parities, halves), region, strict=True):
                if within != _EITHER:
                    confined &= ~possible[1 - within[0]]
            for rivals, capacity in capacities:
                limit = Limit.BLOCK_NEURONS if rivals[_REACH == 0].any() else Limit.FEEDBACK_ROWS
                loads.append((confined & rivals, capacity, limit))

        table, available = (np.array([load[field] for load in loads]) for field in (0, 1))
        kept = np.flatnonzero(table.any(axis=2) @ np.bincount(self.sort) > available)
        return Loads(table[kept], available[kept], [loads[each][2] for each in kept])

    def usage(self, loads: Loads, blocks: Ints) -> Bools:
        """[load, item]"""
        return loads.table[:, self.sort, self.states(blocks)]

    def undividable(self, loads: Loads) -> Bools:
        """The targets of each item that has no way to reach both blocks."""
        barred = loads.table[loads.available == 0].any(axis=0)[:, _REACH == BOTH_BLOCKS]
        return self.targets[barred.all(axis=1)[self.sort] & (self.targets.sum(axis=1) > 1)]

    def least_usage(self, loads: Loads, bundles: Bundles) -> Bools:
        """[load, item]: what no choice of blocks avoids."""
        blocks = bundles.allowed[bundles.bundle[:, None], bundles.side[:, None] ^ np.arange(BLOCKS)]
        reached = [(self.targets & ~blocks[:, 1 - block]).any(axis=1) for block in range(BLOCKS)]
        certain = reach_of(np.stack(reached, axis=1))[:, None]
        certain[self._demand.mixed] = BOTH_BLOCKS
        certain[self.targets.sum(axis=1) > self._demand.live_columns.max()] = BOTH_BLOCKS
        possible = (certain & _REACH == certain) & (
            (_REACH > 0) == self.targets.any(axis=1, keepdims=True)
        )
        possible[: len(blocks)] &= blocks[:, _BLOCK]
        return np.asarray((loads.table[:, self.sort] | ~possible).all(axis=2))

    def violations(self, loads: Loads, usage: Bools) -> list[Violation]:
        """The worst excess of each limit."""
        found: dict[Limit, Violation] = {}
        needed = usage.sum(axis=1)
        for load in np.argsort(needed - loads.available, kind="stable"):
            if needed[load] > loads.available[load]:
                neurons, channels = self._neuron[usage[load]], self._channel[usage[load]]
                found[loads.limits[load]] = Violation(
                    loads.limits[load],
                    int(needed[load]),
                    int(loads.available[load]),
                    np.unique(neurons[neurons >= 0]),
                    channels[channels >= 0],
                )
        return list(found.values())


@cache
def _rival_states() -> Bools:
    """[set, state]: the sets of states of which a lane can hold only one neuron."""
    clash = (_BLOCK[:, None] == _BLOCK) | (_REACH[:, None] & _REACH != 0)
    subsets = (each for size in range(STATES) for each in combinations(range(STATES), size + 1))
    return np.array([np.isin(range(STATES), s) for s in subsets if clash[np.ix_(s, s)].all()])


def _capacities(
    hosts: Bools, parities: tuple[int, ...], halves: tuple[int, ...]
) -> list[tuple[Bools, int]]:
    """How many lanes of a region can host each set of rivals, but for sets that others imply."""
    lanes = np.isin(np.arange(COLUMNS) % 2, parities) & np.isin(HALF[:COLUMNS], halves)
    sets = _rival_states()
    capacity = (hosts[lanes] @ sets.T).sum(axis=0)
    within = ~(sets @ ~sets.T) & ~np.eye(len(sets), dtype=bool)
    implied = (within & (capacity[:, None] == capacity)).any(axis=1)
    return list(zip(sets[~implied], capacity[~implied].tolist(), strict=True))
