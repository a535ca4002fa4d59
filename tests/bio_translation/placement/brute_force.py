"""Tiny networks on chips with a handful of working circuits, where every placement can be tried."""

from dataclasses import replace
from itertools import permutations, product

import numpy as np

from pyhal.bio_translation.placement import Placement
from tests.bio_translation.placement.checker import broken_rules, used_rows
from tests.bio_translation.placement.planted import demand_with

# Three lanes: both parities, both halves. Then one row in each block that only inputs can use.
COLUMNS = np.array([0, 1, 128, 193, 192, 321])
DRIVERS = np.array([0, 1, 128, 257, 256, 385, 200, 456])


def tiny(seed):
    rng = np.random.default_rng(seed)
    count, channels = rng.integers(2, 5), rng.integers(4)
    kinds = [[0], [0], [0, 1], [0, 4, 8], [4, 8, 12]][rng.integers(5)]
    kind = rng.choice(kinds, (count, count if rng.random() < 0.3 else 1))
    return demand_with(
        feedback=(kind + 1) * (rng.random((count, count)) < rng.uniform(0.1, 0.6)),
        inputs=rng.random((channels, count)) < 0.4,
        input_kind=rng.choice(kinds, channels),
        voltage_set=rng.integers(rng.integers(1, 4), size=count),
        pinned=np.where(rng.random(count) < 0.15, rng.permutation(COLUMNS)[:count], -1),
        dead_neurons=np.setdiff1d(np.arange(384), COLUMNS[rng.random(6) < 0.92]),
        dead_drivers=np.setdiff1d(np.arange(512), DRIVERS[rng.random(8) < 0.85]),
    )


def can_be_placed(demand):
    no_inputs = replace(demand, inputs=demand.inputs[:0], input_kind=demand.input_kind[:0])
    for places in map(np.array, permutations(np.flatnonzero(~demand.dead_neurons), len(demand))):
        bare = Placement(places, np.empty((0, 2), int))
        if broken_rules(no_inputs, bare):
            continue
        free = set(np.flatnonzero(~demand.dead_drivers)) - dict(used_rows(no_inputs, bare)).keys()
        fed = np.array([demand.inputs[:, places // 192 == b].any(axis=1) for b in (0, 1)])
        choices = [
            permutations([d for d in free if d // 256 == b], int(fed[b].sum())) for b in (0, 1)
        ]
        for first, second in product(*choices):
            drivers = np.full(fed.shape, -1)
            drivers[fed] = first + second
            if not broken_rules(demand, Placement(places, drivers.T)):
                return True
    return False
