"""Improves a valid seating by optimal matchings that keep it valid."""

from collections.abc import Iterator

import numpy as np

from pyhal.arrays import Bools, Floats, Ints
from pyhal.bio_translation.placement.input_rows import with_inputs
from pyhal.bio_translation.placement.lanes import (
    BLOCK,
    GROUP,
    HALF,
    HALF_ROWS,
    LANE,
    LANE_NEURONS,
    RIVAL,
)
from pyhal.bio_translation.placement.outcomes import Placement
from pyhal.bio_translation.placement.preference import best_columns
from pyhal.bio_translation.placement.problem import Demand, Split, settings_in
from pyhal.bio_translation.placement.seating import voltage_plans
from pyhal.bio_translation.placement.sweep import ideal_sweep, sweep_of
from pyhal.chip.geometry import BLOCKS, COLUMNS, NEURONS

_MOST_ROUNDS = 4


def nearer_to_wishes(
    demand: Demand, split: Split, placement: Placement, wished: Ints, last_drivers: Ints | None
) -> Placement:
    if ((placement.neurons == wished) | (wished < 0)).all():
        return placement
    cost = _cost_of_moving(demand, wished)
    return next(_rearranged(demand, split, placement, cost, last_drivers), placement)


def with_better_sweep(
    demand: Demand, split: Split, placement: Placement, settled: int, last_drivers: Ints | None
) -> Placement:
    """Draws learning feedback rows to one point and pushes static ones away from it.

    The first ``settled`` neurons have run where they are. They move to keep static rows from
    learning, but not just for a shorter sweep.
    """
    ideal, best = ideal_sweep(demand, split), sweep_of(demand, split, placement)
    start, learns = placement, np.append(False, demand.kind_learns)[split.kinds]
    pull = np.where(learns, 3, -1 * (split.kinds > 0)).sum(axis=1)
    # Beside the rows that only inputs can use; where the halves meet; at row 0; among the pins.
    points = [COLUMNS, HALF_ROWS - 0.5, -1]
    if len(pins := demand.pinned[(demand.pinned >= 0) & learns.any(axis=1)]):
        points.insert(0, (LANE[pins].min() + LANE[pins].max()) / 2)
    for held in dict.fromkeys((settled, 0)):
        for point in points:
            if best == ideal or (held < settled and not best.static_rows):
                return placement
            cost = 4 * pull[:, None] * np.abs(LANE - point) + _cost_of_moving(demand, start.neurons)
            cost[:held][np.arange(NEURONS) != start.neurons[:held, None]] = np.inf
            for other in _rearranged(demand, split, start, cost, last_drivers):
                sweep = sweep_of(demand, split, other)
                if sweep.static_rows < best.static_rows or (held == settled and sweep < best):
                    placement, best = other, sweep
    return placement


def _cost_of_moving(demand: Demand, wished: Ints) -> Floats:
    """[neuron, column]: 1 for a wish that is not granted, and a trifle for a worse column."""
    rank = np.argsort(best_columns(np.arange(NEURONS), demand.quality))
    return np.asarray((np.arange(NEURONS) != wished[:, None]) + rank / NEURONS**2)


def _rearranged(
    demand: Demand, split: Split, start: Placement, cost: Floats, last_drivers: Ints | None
) -> Iterator[Placement]:
    neurons = start.neurons
    cost = np.where(_allowed(demand, split, neurons), cost, np.inf)
    divided = [b for b in range(BLOCKS) if len(settings_in(demand, split, b)) > 1]
    kinds, other_half = split.kinds[:, divided], HALF[neurons, None] != HALF
    # Static rows may change halves, unless that takes the room of the inputs there.
    for bound in (demand.setting_of[kinds], kinds)[: 2 if divided else 1]:
        within = np.where(bound.any(axis=1, keepdims=True) & other_half, np.inf, cost)
        if found := with_inputs(demand, split, _descend(split, neurons, within), last_drivers):
            yield found


def _allowed(demand: Demand, split: Split, neurons: Ints) -> Bools:
    """[neuron, column], if the voltage groups stay as they are and the rival needs no row."""
    group_sets = voltage_plans(demand, split, neurons)[0]
    reach, pinned = split.reach[:, None], demand.pinned[:, None]
    return np.asarray(
        (split.blocks[:, None] == BLOCK)
        & ~demand.dead_neurons
        & (demand.voltage_set[:, None] == group_sets[GROUP])
        & (demand.live_reach & reach == reach)
        & ((pinned < 0) | (pinned == np.arange(NEURONS)))
    )


def _descend(split: Split, neurons: Ints, cost: Floats) -> Ints:
    """Takes turns at moving whole lanes, and the neurons of one block with the other held."""
    from scipy.optimize import linear_sum_assignment

    neurons, everyone = neurons.copy(), np.arange(len(neurons))
    members = [np.flatnonzero(split.blocks == block) for block in range(BLOCKS)]
    for _ in range(_MOST_ROUNDS):
        before = cost[everyone, neurons].sum()
        of_lanes = np.zeros((COLUMNS, COLUMNS))
        for block, here in enumerate(members):
            of_lanes[LANE[neurons[here]]] += cost[here][:, LANE_NEURONS[:, block]]
        neurons = LANE_NEURONS[linear_sum_assignment(of_lanes)[1][LANE[neurons]], split.blocks]
        for block, here in enumerate(members):
            taken, columns = np.zeros(NEURONS, int), np.flatnonzero(block == BLOCK)
            taken[RIVAL[neurons]] = split.reach
            clash = split.reach[here, None] & taken[columns] != 0
            choice = linear_sum_assignment(np.where(clash, np.inf, cost[here][:, columns]))[1]
            neurons[here] = columns[choice]
        if cost[everyone, neurons].sum() > before - 0.5:
            break
    return neurons
