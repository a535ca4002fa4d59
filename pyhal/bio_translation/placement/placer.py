"""The order of attempts: cheap guesses, proofs by counting, search, and the exact solver."""

import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from pyhal.arrays import Ints
from pyhal.bio_translation.placement import bounds, counting, exact
from pyhal.bio_translation.placement.bundles import bundles_of
from pyhal.bio_translation.placement.input_rows import with_inputs
from pyhal.bio_translation.placement.integer_program import Undecided
from pyhal.bio_translation.placement.outcomes import CannotFit, NoPlacementFound, Placement
from pyhal.bio_translation.placement.problem import Demand, Split, split_by
from pyhal.bio_translation.placement.rearranging import nearer_to_wishes, with_better_sweep
from pyhal.bio_translation.placement.search import Search, conflict
from pyhal.bio_translation.placement.seat_model import solved_seating
from pyhal.bio_translation.placement.seating import greedy_seatings, voltage_plans
from pyhal.chip.geometry import BLOCKS, COLUMNS, NEURONS

TIME_LIMIT_S = 10.0

_QUICK_ATTEMPTS = 3
# With at most this many cohorts of twins, the exact solver goes before the long search.
_FEW_COHORTS = 48
# The solver's turn, in shares of the time limit. It can overrun, so it does not come last.
_SOLVER_FROM, _SOLVER_UNTIL = 0.55, 0.75


def place(
    demand: Demand,
    previous: Ints | None = None,
    last_drivers: Ints | None = None,
    *,
    time_limit: float = TIME_LIMIT_S,
) -> Placement:
    """Raises CannotFit with a proof, or NoPlacementFound after about ``time_limit`` seconds.

    ``previous`` has the places of the first neurons, and ``last_drivers[channel, block]`` those of
    the channels, or -1. Both are kept as far as possible.
    """
    if bad := counting.bad_pins(demand.pinned, demand.voltage_set, demand.dead_neurons):
        unpinned = replace(demand, pinned=np.full(len(demand), -1))
        bundles, violations = bundles_of(unpinned)
        raise CannotFit(bad + violations + bounds.plain_violations(unpinned, bundles))
    previous = np.empty(0, int) if previous is None else previous[: len(demand)]
    return _Placer(demand, previous, last_drivers, time_limit).run()


class _Placer:
    def __init__(
        self, demand: Demand, previous: Ints, last_drivers: Ints | None, time_limit: float
    ) -> None:
        self._demand, self._previous, self._last_drivers = demand, previous, last_drivers
        self._solver_from, self._solver_until, self._deadline = (
            time.monotonic() + share * time_limit for share in (_SOLVER_FROM, _SOLVER_UNTIL, 1)
        )
        self._tried: set[bytes] = set()

    def run(self) -> Placement:
        demand = self._demand
        if len(demand) <= NEURONS:
            placement = self._first_seated(self._guesses())
            if self._moved(placement) and self._held:
                placement = self._with_fewer_moves(placement, self._held)
            if placement:
                return placement
        search = self._search(demand)
        if placement := self._first_seated(search.candidates(self._solver_from, _QUICK_ATTEMPTS)):
            return placement
        if violations := bounds.too_entangled(demand):
            raise CannotFit(violations)
        if placement := self._first_seated(self._long_search(search)):
            return placement
        raise NoPlacementFound(search.closest)

    def _moved(self, placement: Placement | None) -> float:
        if placement is None:
            return np.inf
        return int(np.count_nonzero(placement.neurons[: len(self._previous)] != self._previous))

    def _search(self, demand: Demand) -> Search:
        bundles, violations = bundles_of(demand)
        if violations := violations + bounds.plain_violations(demand, bundles):
            raise CannotFit(violations)
        start = self._extended(self._previous // COLUMNS) if len(self._previous) else None
        return Search(demand, bundles, start)

    @cached_property
    def _held(self) -> Demand | None:
        """If there are new neurons, the demand with the earlier ones pinned where they are."""
        demand, previous = self._demand, self._previous
        pinned = np.append(previous, demand.pinned[len(previous) :])
        possible = (
            0 < len(previous) < len(demand)
            and ((demand.pinned < 0) | (demand.pinned == pinned)).all()
            and not counting.bad_pins(pinned, demand.voltage_set, demand.dead_neurons)
        )
        return replace(demand, pinned=pinned) if possible else None

    def _with_fewer_moves(self, placement: Placement | None, held: Demand) -> Placement | None:
        """Looks for other blocks for the new neurons."""
        with suppress(CannotFit):
            for blocks in self._search(held).candidates(self._solver_from, _QUICK_ATTEMPTS):
                placement = min(placement, self._first_seated([blocks]), key=self._moved)
                if not self._moved(placement):
                    break
        return placement

    def _long_search(self, search: Search) -> Iterator[Ints]:
        cohorts = exact.twins(self._demand)
        if len(cohorts) > _FEW_COHORTS:
            yield from search.candidates(self._solver_from)
        with suppress(Undecided):
            if (blocks := exact.solved_blocks(self._demand, cohorts, self._solver_until)) is None:
                raise conflict(self._demand, search.closest)
            yield blocks
        yield from search.candidates(self._deadline)

    def _guesses(self) -> Iterator[Ints]:
        """As before; on good circuits alone; all in one block; in order of creation."""
        demand, count = self._demand, len(self._demand)
        if len(self._previous):
            yield self._extended(self._previous // COLUMNS)
        order = list(range(BLOCKS))
        if quality := demand.quality:
            order.sort(key=lambda block: quality.block_cost(block, count, demand.input_kind))
            good = quality.good_columns(demand.dead_neurons)
            yield from (np.full(count, block) for block in order if count <= good[block])
            if count <= good.sum():
                yield np.where(np.arange(count) < good[order[0]], order[0], order[1])
        for block in order:
            if count <= demand.live_columns[block]:
                yield np.full(count, block)
        yield self._extended(np.arange(count) // COLUMNS)
        if demand.dead_neurons.any() or (demand.pinned >= 0).any():
            yield self._extended(np.empty(0, int))

    def _extended(self, known: Ints) -> Ints:
        """Blocks for all: pins first, then what is known; the rest fill the fuller block first."""
        demand, blocks = self._demand, np.full(len(self._demand), -1)
        blocks[: len(known)] = known
        blocks = np.where(demand.pinned >= 0, demand.pinned // COLUMNS, blocks)
        used, rest = np.bincount(blocks[blocks >= 0], minlength=BLOCKS), np.flatnonzero(blocks < 0)
        fuller = int(used.argmax())
        blocks[rest] = fuller ^ (np.arange(len(rest)) >= demand.live_columns[fuller] - used[fuller])
        return blocks

    def _first_seated(self, candidates: Iterable[Ints]) -> Placement | None:
        demand, pinned = self._demand, self._demand.pinned
        for blocks in candidates:
            if (key := blocks.tobytes()) in self._tried:
                continue
            self._tried.add(key)
            if ((pinned >= 0) & (pinned // COLUMNS != blocks)).any():
                continue
            if (split := split_by(demand, blocks)) and (placement := self._seated(split)):
                if demand.learns:
                    settled = len(self._previous)
                    return with_better_sweep(demand, split, placement, settled, self._last_drivers)
                return placement
        return None

    def _seated(self, split: Split) -> Placement | None:
        demand, last_drivers, wished = self._demand, self._last_drivers, self._wishes(split)
        seatings = greedy_seatings(demand, split, wished)
        placements = (with_inputs(demand, split, neurons, last_drivers) for neurons in seatings)
        placement = next(filter(None, placements), None)
        if not self._moved(placement):
            return placement
        if not voltage_plans(demand, split, wished):
            return None
        if self._held and (wished[: len(self._previous)] >= 0).all():
            placement = self._solved(self._held, split) or placement
        placement = placement or self._solved(demand, split)
        return placement and nearer_to_wishes(demand, split, placement, wished, last_drivers)

    def _solved(self, demand: Demand, split: Split) -> Placement | None:
        with suppress(Undecided):
            if (neurons := solved_seating(demand, split, self._deadline)) is not None:
                return with_inputs(demand, split, neurons, self._last_drivers)
        return None

    def _wishes(self, split: Split) -> Ints:
        """A distinct place, or -1, for each neuron: its last one, or else its own number."""
        wished, settled = np.arange(len(self._demand)), len(self._previous)
        if settled or self._demand.quality:
            # Newcomers have none, so that they push nobody off a row, and get the best circuits.
            wished[:settled], wished[settled:] = self._previous, -1
        return np.where(wished // COLUMNS == split.blocks, wished, -1)
