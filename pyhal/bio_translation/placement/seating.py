"""Gives columns to neurons whose blocks are known, greedily. It is quick, and may miss a way."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np

from pyhal.arrays import Bools, Floats, Ints
from pyhal.bio_translation.placement.lanes import BLOCK, BOTH_BLOCKS, GROUP, HALF, RIVAL
from pyhal.bio_translation.placement.preference import costs_of_columns
from pyhal.bio_translation.placement.problem import Demand, Split, settings_in, ways_to_share
from pyhal.chip.geometry import BLOCKS, NEURONS


def voltage_plans(demand: Demand, split: Split, wished: Ints) -> list[Ints]:
    """Each way to give the groups a voltage set, those that grant most wishes first."""
    present = (np.bincount(demand.voltage_set[split.blocks == b]) for b in range(BLOCKS))
    ways = [ways_to_share(np.flatnonzero(counts).tolist()) for counts in present]
    plans = [np.array(first + second) for first, second in product(*ways)]
    if len(plans) > 1:
        group, wanted = GROUP[wished[wished >= 0]], demand.voltage_set[wished >= 0]
        plans.sort(key=lambda plan: np.count_nonzero(plan[group] != wanted))
    return plans


def greedy_seatings(demand: Demand, split: Split, wished: Ints) -> Iterator[Ints]:
    """Seatings that obey every rule but may leave too few rows for inputs, best first."""
    by_half = [ways_to_share(settings_in(demand, split, block)) for block in range(BLOCKS)]
    plans = list(product(voltage_plans(demand, split, wished), product(*by_half)))
    # A wish can strand half a lane, so the second try packs the neurons that need rows.
    # So can passing over a poor circuit, so it takes them as they come.
    packing = replace(demand, quality=None) if demand.quality else demand
    for asked, wishes in ((demand, wished), (packing, np.where(split.reach > 0, -1, wished))):
        seatings = (_seat(asked, split, wishes, *plan) for plan in plans)
        found = [neurons for neurons in seatings if neurons is not None]
        yield from sorted(found, key=lambda neurons: np.count_nonzero(neurons != wished))


class _Seats:
    def __init__(self, demand: Demand, wished: Ints) -> None:
        self.neurons = np.full(len(demand), -1)
        self._vacant = ~demand.dead_neurons
        # For each neuron of the chip, the blocks in which its row can still be had.
        self._reach = demand.live_reach.copy()
        self._coveted = np.zeros(NEURONS, bool)
        self._coveted[wished[wished >= 0]] = True

    def grant(self, members: Ints, places: Ints, allowed: Bools, reach: int) -> Ints:
        """Seat members at their own places where possible. Returns the others."""
        granted = (places >= 0) & self._open(allowed, reach)[places]
        self._take(members[granted], places[granted], reach)
        return members[~granted]

    def fill(self, members: Ints, allowed: Bools, reach: int, costs: Floats) -> bool:
        places = np.flatnonzero(self._open(allowed, reach))
        if len(places) < len(members):
            return False
        # Whole lanes are saved for those who need them, and wished columns for those who wish.
        wasteful = self._reach[places] != reach
        order = np.lexsort((costs[places], self._coveted[places], wasteful, costs[places] >= 1))
        self._take(members, np.sort(places[order[: len(members)]]), reach)
        return True

    def _open(self, allowed: Bools, reach: int) -> Bools:
        return np.asarray(allowed & self._vacant & (self._reach & reach == reach))

    def _take(self, members: Ints, places: Ints, reach: int) -> None:
        self.neurons[members] = places
        self._vacant[places] = False
        self._reach[RIVAL[places]] &= BOTH_BLOCKS ^ reach


def _seat(
    demand: Demand,
    split: Split,
    wished: Ints,
    group_sets: Ints,
    half_settings: tuple[tuple[int, int], ...],
) -> Ints | None:
    seats, cohorts = _Seats(demand, wished), _cohorts(demand, split, group_sets, half_settings)
    if (demand.pinned >= 0).any():
        for position, (members, allowed, reach) in enumerate(cohorts):
            free = seats.grant(members, demand.pinned[members], allowed, reach)
            if (demand.pinned[free] >= 0).any():
                return None
            cohorts[position] = free, allowed, reach
    for needs_rows in (True, False):
        waiting = [
            (seats.grant(members, wished[members], allowed, reach), allowed, reach)
            for members, allowed, reach in cohorts
            if bool(reach) == needs_rows
        ]
        for members, allowed, reach in filter(lambda cohort: len(cohort[0]), waiting):
            costs = costs_of_columns(demand.quality, split.kinds[members[0]])
            if not seats.fill(members, allowed, reach, costs):
                return None
    return seats.neurons


def _cohorts(
    demand: Demand, split: Split, group_sets: Ints, half_settings: tuple[tuple[int, int], ...]
) -> list[tuple[Ints, Bools, int]]:
    """Neurons with the same needs, their possible columns and their reach; hardest first."""
    # Bit h is set if the neuron's rows may not lie in half h.
    barred = np.zeros(len(demand), int)
    if len(demand.settings) > 1:
        wanted = demand.setting_of[split.kinds][:, :, None]
        barred = ((wanted > 0) & (wanted != np.array(half_settings))).any(axis=1) @ np.array([1, 2])
    key = ((demand.voltage_set * BLOCKS + split.blocks) * 4 + barred) * 4 + split.reach
    if demand.quality:
        # Which drivers are poor depends on the kind of row.
        key = np.unique(
            (key << 40) + (split.kinds[:, 0] << 20) + split.kinds[:, 1], return_inverse=True
        )[1]
    set_of_column, cohorts = group_sets[GROUP], []
    for value in np.flatnonzero(np.bincount(key)):
        members = np.flatnonzero(key == value)
        first = members[0]
        allowed = (split.blocks[first] == BLOCK) & (set_of_column == demand.voltage_set[first])
        if barred[first]:
            allowed &= (barred[first] >> HALF) & 1 == 0
        cohorts.append((members, allowed, int(split.reach[first])))
    return sorted(cohorts, key=lambda each: (np.count_nonzero(each[1]), -each[2]))
