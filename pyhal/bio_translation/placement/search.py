"""Looks for blocks that can be seated, giving most time to the plans that come closest."""

import heapq
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from pyhal.arrays import Ints
from pyhal.bio_translation.placement.bundles import Bundles
from pyhal.bio_translation.placement.coarsening import levels_above
from pyhal.bio_translation.placement.loads import Items, Loads
from pyhal.bio_translation.placement.outcomes import CannotFit, Limit, Violation
from pyhal.bio_translation.placement.plans import Plan, plans_for
from pyhal.bio_translation.placement.problem import Demand
from pyhal.bio_translation.placement.starts import affinity_of, clustered
from pyhal.bio_translation.placement.tabu import Walk

_FIRST_PATIENCE, _MORE_PATIENCE, _MOST_PATIENCE = 60, 20, 400
# One that cannot be seated is much like the next, so only some of a walk's solutions are offered.
_OFFERED = (0, 40, 8)


@dataclass
class _Lead:
    """A plan, and the closest that it has come."""

    plan: Plan
    loads: Loads
    blocks: Ints
    excess: float
    attempts: int = 0


class Search:
    """Raises CannotFit if every plan exceeds a limit whatever the blocks are."""

    def __init__(self, demand: Demand, bundles: Bundles, previous_blocks: Ints | None) -> None:
        self._demand, self._items = demand, Items(demand)
        plans = self._possible_plans(bundles)
        self._rng, self._affinity = np.random.default_rng(0), affinity_of(demand)
        if previous_blocks is None:
            guess = clustered(demand, plans[0][0], self._affinity, 0.5, self._rng)
            guesses = [guess, 1 - guess]
        else:
            guesses = [previous_blocks]
        self._leads = [_Lead(*each, *self._best_of(*each, guesses)) for each in plans]
        self._queue = sorted((lead.excess, number) for number, lead in enumerate(self._leads))

    @property
    def closest(self) -> list[Violation]:
        lead = min(self._leads, key=lambda each: each.excess)
        return self._items.violations(lead.loads, self._items.usage(lead.loads, lead.blocks))

    def candidates(self, deadline: float, attempts: int | None = None) -> Iterator[Ints]:
        """Blocks that exceed no load. A later call goes on where this one ended."""
        while self._queue and attempts != 0 and time.monotonic() < deadline:
            attempts = attempts and attempts - 1
            _, number = heapq.heappop(self._queue)
            lead = self._leads[number]
            yield from self._attempt(lead, deadline)
            lead.attempts += 1
            if lead.plan.bundles.movable.any():
                heapq.heappush(self._queue, ((lead.excess + 4) * (lead.attempts + 1), number))

    def _attempt(self, lead: _Lead, deadline: float) -> Iterator[Ints]:
        """Walks from coarse bundles down to the plan's own.

        After the first guess, it takes turns at clusters that keep the best blocks so far, clusters
        that ignore them, and a new guess. Every other time it weighs senders by the best blocks.
        """
        bundles, blocks, turn = lead.plan.bundles, lead.blocks, lead.attempts % 3
        levels, affinity = [bundles], self._affinity
        if lead.attempts:
            if lead.attempts % 2 == 0:
                affinity = affinity_of(self._demand, blocks)
            if turn != 1:
                share = float(np.clip(self._rng.normal(0.5, 0.5), 0, 1))
                blocks = clustered(self._demand, lead.plan, affinity, share, self._rng)
                blocks, _ = self._best_of(lead.plan, lead.loads, [blocks, 1 - blocks])
            kept = None if turn == 2 else blocks
            levels += levels_above(bundles, affinity, kept, self._rng)
        patience = min(_FIRST_PATIENCE + _MORE_PATIENCE * lead.attempts, _MOST_PATIENCE)
        for level in reversed(levels):
            walk = Walk(self._items, lead.loads, level, affinity, blocks)
            yield from islice(walk.solutions(patience, self._rng, deadline), *_OFFERED)
            blocks = walk.best_blocks
        blocks, excess = self._best_of(lead.plan, lead.loads, [blocks, 1 - blocks])
        if not excess:
            yield blocks
        if excess <= lead.excess:
            lead.blocks, lead.excess = blocks, excess

    def _best_of(self, plan: Plan, loads: Loads, guesses: list[Ints]) -> tuple[Ints, float]:
        """The guess, bent to the plan, with the least excess; and that excess."""
        bent = [plan.bundles.blocks(plan.bundles.ways_of(blocks)) for blocks in guesses]
        needs = np.array([self._items.usage(loads, blocks).sum(axis=1) for blocks in bent])
        excesses = np.maximum(needs - loads.available, 0).sum(axis=1)
        return bent[excesses.argmin()], float(excesses.min())

    def _possible_plans(self, bundles: Bundles) -> list[tuple[Plan, Loads]]:
        possible, refuted = [], []
        plans = plans_for(self._demand, bundles)
        for plan in plans:
            loads = self._items.loads(plan)
            tied = plan.bundles.tied(self._items.undividable(loads))
            least = self._items.least_usage(loads, tied or plan.bundles)
            if violations := self._items.violations(loads, least):
                refuted.append(violations)
            elif tied:
                possible.append((replace(plan, bundles=tied), loads))
        if possible:
            return possible
        closest = min(refuted, key=lambda v: sum(e.needed - e.available for e in v), default=[])
        raise CannotFit(closest) if len(plans) == 1 and closest else conflict(self._demand, closest)


def conflict(demand: Demand, closest: list[Violation]) -> CannotFit:
    """For a proof by exhaustion, which no one limit accounts for."""
    return CannotFit([Violation(Limit.COMBINED, 1, 0, np.arange(len(demand)))], closest)
