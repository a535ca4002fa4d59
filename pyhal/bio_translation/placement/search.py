"""Looks for blocks that can be seated, giving most time to the plans that come closest."""

import heapq
import time
from collections.abc import Iterator
from itertools import islice

import numpy as np

from pyhal.arrays import Ints
from pyhal.bio_translation.placement.bundles import Bundles
from pyhal.bio_translation.placement.loads import Items, Loads
from pyhal.bio_translation.placement.outcomes import CannotFit, Limit, Violation
from pyhal.bio_translation.placement.plans import Plan, plans_for
from pyhal.bio_translation.placement.problem import Demand
from pyhal.bio_translation.placement.starts import affinity_of, clustered
from pyhal.bio_translation.placement.tabu import Landscape, Walk

_FIRST_PATIENCE, _MOST_PATIENCE = 100, 1500
# One that cannot be seated is much like the next, so only some of a walk's solutions are offered.
_OFFERED = slice(0, 40, 8)


class Search:
    """Raises CannotFit if every plan exceeds a limit whatever the blocks are."""

    def __init__(self, demand: Demand, bundles: Bundles, previous_blocks: Ints | None) -> None:
        self._demand, self._bundles, self._items = demand, bundles, Items(demand)
        self._plans = self._possible_plans()
        self._rng = np.random.default_rng(0)
        self._affinity = affinity_of(demand)
        self._landscape = Landscape(self._items, bundles, self._affinity)
        self._least_excess = np.inf
        self.closest: list[Violation] = []

        if previous_blocks is None:
            guess = self._clustered(self._plans[0][0], 0.5)
            guesses = [guess, 1 - guess]
        else:
            votes = np.bincount(bundles.bundle, 2 * (previous_blocks ^ bundles.side) - 1)
            guesses = [np.asarray(votes > 0, int)]
        # For each plan: its priority, its position, its walks so far, and where the first starts.
        self._queue: list[tuple[float, int, int, Ints | None]] = []
        for position, (plan, loads) in enumerate(self._plans):
            starts = [np.where(plan.ways.all(axis=1), ways, plan.ways[:, 1]) for ways in guesses]
            excesses = [self._excess(loads, ways) for ways in starts]
            heapq.heappush(self._queue, (min(excesses), position, 0, starts[np.argmin(excesses)]))

    def candidates(self, deadline: float, walks: int | None = None) -> Iterator[Ints]:
        """Blocks that exceed no load. A later call goes on where this one ended."""
        while self._queue and walks != 0 and time.monotonic() < deadline:
            walks = walks and walks - 1
            _, position, tries, start = heapq.heappop(self._queue)
            plan, loads = self._plans[position]
            if start is None:
                start = self._clustered(plan, float(np.clip(self._rng.normal(0.5, 0.5), 0, 1)))
            walk, movable = Walk(self._landscape, loads, start), plan.ways[:, 0] & plan.ways[:, 1]
            patience = min(_FIRST_PATIENCE * (1 + tries), _MOST_PATIENCE)
            solutions = walk.solutions(movable, patience, self._rng, deadline)
            yield from islice(solutions, _OFFERED.start, _OFFERED.stop, _OFFERED.step)
            if walk.least_excess < self._least_excess:
                self._least_excess = walk.least_excess
                states = self._items.states(self._bundles.blocks(walk.best_ways))
                self.closest = self._items.violations(loads, self._items.usage(loads, states))
            if movable.any():
                priority = (walk.least_excess + 4) * (tries + 2)
                heapq.heappush(self._queue, (priority, position, tries + 1, None))

    def _possible_plans(self) -> list[tuple[Plan, Loads]]:
        possible, refuted = [], []
        for plan in plans_for(self._demand, self._bundles):
            loads = self._items.loads(plan)
            least = self._items.least_usage(loads, plan, self._bundles)
            if violations := self._items.violations(loads, least):
                refuted.append(violations)
            else:
                possible.append((plan, loads))
        if possible:
            return possible
        closest = min(refuted, key=lambda v: sum(e.needed - e.available for e in v), default=[])
        raise CannotFit(closest) if len(refuted) == 1 else conflict(self._demand, closest)

    def _clustered(self, plan: Plan, share: float) -> Ints:
        return clustered(self._demand, self._bundles, plan, self._affinity, share, self._rng)

    def _excess(self, loads: Loads, ways: Ints) -> float:
        usage = self._items.usage(loads, self._items.states(self._bundles.blocks(ways)))
        return float(np.maximum(usage.sum(axis=1) - loads.available, 0).sum())


def conflict(demand: Demand, closest: list[Violation]) -> CannotFit:
    """For a proof by exhaustion, which no one limit accounts for."""
    return CannotFit([Violation(Limit.COMBINED, 1, 0, np.arange(len(demand)))], closest)
