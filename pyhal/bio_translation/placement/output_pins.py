"""Moves recorded neurons to different output pins of those that an oscilloscope is wired to."""

import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice, product

import numpy as np

from pyhal.arrays import Ints
from pyhal.bio_translation.placement.lanes import BLOCK, BOTH_BLOCKS, GROUP, RIVAL
from pyhal.bio_translation.placement.outcomes import CannotFit, NoPlacementFound, Placement
from pyhal.bio_translation.placement.placer import place
from pyhal.bio_translation.placement.problem import Demand
from pyhal.chip.geometry import NEURONS, PINS, VOLTAGE_GROUPS, output_pin

# Beyond this many, neurons fill all pins about evenly anyway.
MOST_WATCHED = 64

_PIN = output_pin(np.arange(NEURONS))
_GROUP_OF_PIN = GROUP[np.unique(_PIN, return_index=True)[1]]
_BLOCK_OF_PIN = np.arange(PINS) * 2 // PINS
_ATTEMPTS = 4
_ATTEMPT_S = 0.25
# After this many times as long, no further attempt begins.
_PATIENCE = 8
# What it costs to change the pin, to change the block, and to go without a wired pin.
_OTHER_PIN, _OTHER_BLOCK, _UNWIRED = 1, 3, 1000


def on_wired_pins(
    demand: Demand,
    placement: Placement,
    watched: Ints,
    wired: frozenset[int],
    previous: Ints | None = None,
) -> Placement:
    """A placement with the watched neurons spread evenly over the wired pins.

    It is a wish: the given placement stays if no better one is found quickly.
    """
    live = sorted(wired & set(_PIN[~demand.dead_neurons].tolist()))
    if not live or not 0 < len(watched) <= MOST_WATCHED:
        return placement
    # Each pin has a slot for each repetition of the run.
    slots = np.repeat(live, -(-len(watched) // len(live)))
    if not (missed := _without_slot(_PIN[placement.neurons[watched]], slots)):
        return placement
    deadline = time.monotonic() + _PATIENCE * _ATTEMPT_S
    for pins in _assignments(demand, placement.neurons, watched, slots):
        if _without_slot(pins, slots) >= missed:
            continue
        if (pinned := _pinned(demand, placement.neurons, watched, pins)) is None:
            continue
        wish = replace(demand, pinned=pinned)
        drivers = None if previous is None else placement.input_drivers
        with suppress(CannotFit):
            for hint in (previous, *_hints(placement.neurons, watched, pins)):
                with suppress(NoPlacementFound):
                    return place(wish, hint, drivers, time_limit=_ATTEMPT_S)
                if time.monotonic() > deadline:
                    return placement
    return placement


def _without_slot(pins: Ints, slots: Ints) -> int:
    taken, room = (np.bincount(each[each >= 0], minlength=PINS) for each in (pins, slots))
    return len(pins) - int(np.minimum(taken, room).sum())


def _assignments(demand: Demand, neurons: Ints, watched: Ints, slots: Ints) -> Iterator[Ints]:
    """A pin, or -1, for each watched neuron: the best ways, then one that changes least.

    A pin's neurons all lie in one voltage group, so a way starts from a voltage set for each.
    """
    sets, groups = demand.voltage_set, np.unique(_GROUP_OF_PIN[slots])
    present, now = np.unique(sets), _PIN[neurons[watched], None]
    crossing = _BLOCK_OF_PIN[now] != _BLOCK_OF_PIN[slots]
    cost = _OTHER_PIN * (now != slots) + _OTHER_BLOCK * crossing
    fixed = (demand.pinned[watched, None] >= 0) & (now != slots)
    pinned = demand.pinned >= 0

    def way(plan: Ints, barred: Ints) -> tuple[int, tuple[int, ...]]:
        from scipy.optimize import linear_sum_assignment

        held = plan[_GROUP_OF_PIN[slots]]
        costs = np.where(barred | ((held >= 0) & (held != sets[watched, None])), _UNWIRED, cost)
        rows, chosen = linear_sum_assignment(costs)
        pins = np.where(costs[rows, chosen] < _UNWIRED, slots[chosen], -1)
        return int(costs[rows, chosen].sum()), tuple(pins.tolist())

    ways = set()
    for chosen in product(present, repeat=len(groups)):
        plan = np.full(VOLTAGE_GROUPS, -1)
        plan[groups] = chosen
        held = plan[GROUP[demand.pinned[pinned]]]
        room_for_others = len(present) - len(set(chosen)) <= VOLTAGE_GROUPS - len(groups)
        if room_for_others and ((held < 0) | (held == sets[pinned])).all():
            ways.add(way(plan, fixed))
    plan = np.full(VOLTAGE_GROUPS, -1)
    plan[GROUP[neurons]] = sets
    best = [*islice(sorted(ways), _ATTEMPTS), way(plan, fixed | crossing)]
    yield from map(np.array, dict.fromkeys(pins for _, pins in best))


def _pinned(demand: Demand, neurons: Ints, watched: Ints, pins: Ints) -> Ints | None:
    """The demand's pins, and a column for each watched neuron that has an output pin."""
    pinned = demand.pinned.copy()
    stays = watched[pins == _PIN[neurons[watched]]]
    pinned[stays] = neurons[stays]
    cost = demand.quality.neuron_cost if demand.quality else np.zeros(NEURONS)
    occupied = np.isin(np.arange(NEURONS), neurons)
    for neuron, pin in zip(watched.tolist(), pins.tolist(), strict=True):
        if pin < 0 or pinned[neuron] >= 0:
            continue
        taken = np.isin(np.arange(NEURONS), pinned)
        if not len(free := np.flatnonzero((pin == _PIN) & ~taken & ~demand.dead_neurons)):
            return None
        short_of_rows = (demand.live_reach != BOTH_BLOCKS) | taken[RIVAL]
        keys = cost, occupied, cost >= 1, short_of_rows
        pinned[neuron] = free[np.lexsort([key[free] for key in keys])[0]]
    return pinned


def _hints(neurons: Ints, watched: Ints, pins: Ints) -> list[Ints]:
    """Placements to stay near. With the blocks exchanged, one needs the same rows."""
    crossing = (_BLOCK_OF_PIN[pins] != BLOCK[neurons[watched]])[pins >= 0]
    if not crossing.any():
        return [neurons]
    return [RIVAL[neurons], neurons] if crossing.mean() > 0.5 else [neurons, RIVAL[neurons]]
