"""Gives drivers to the input channels, once the neurons have their columns."""

from itertools import product

import numpy as np

from pyhal.arrays import Bools, Ints
from pyhal.bio_translation.placement.lanes import DRIVERS_OF, HALF, HALF_ROWS, HALVES
from pyhal.bio_translation.placement.outcomes import Placement
from pyhal.bio_translation.placement.preference import best_input_rows
from pyhal.bio_translation.placement.problem import Demand, Split, settings_in, ways_to_share
from pyhal.bio_translation.placement.sweep import ANYWHERE, best_range, sweep_of
from pyhal.chip.geometry import BLOCKS, DRIVERS, ROWS

_BLOCK = np.arange(DRIVERS) // ROWS
_HALF = np.arange(DRIVERS) % ROWS // HALF_ROWS


def with_inputs(
    demand: Demand, split: Split, neurons: Ints, last_drivers: Ints | None = None
) -> Placement | None:
    """None if the short-term settings cannot be served. Channels keep their last drivers if that
    breaks no rule and makes the sweep no worse."""
    free = ~demand.dead_drivers
    free[DRIVERS_OF[neurons][split.kinds > 0]] = False
    placements = []
    ways = [_halves(demand, split, neurons, free, block) for block in range(BLOCKS)]
    for way in product(*ways):
        halves = np.stack(way, axis=1)
        # The rows that a channel would like, by whether it learns.
        wishes = [(np.ones(DRIVERS, bool),) * 2]
        if demand.learns:
            swept = best_range(demand, split, neurons, free, halves)
            # Last drivers may lie in another range that is just as good.
            wishes = [*(wishes if last_drivers is not None else []), (~swept, swept)]
        for liked in wishes:
            drivers = _assign(demand, split.fed, halves, liked, free.copy(), last_drivers)
            placements.append(Placement(neurons, drivers))
    if len(placements) < 2:
        return placements[0] if placements else None

    def cost(placement: Placement) -> tuple[int, ...]:
        moved = 0 if last_drivers is None else (placement.input_drivers != last_drivers).sum()
        return *sweep_of(demand, split, placement), moved

    return min(placements, key=cost)


def _halves(demand: Demand, split: Split, neurons: Ints, free: Bools, block: int) -> list[Ints]:
    """For each way to share out a block's halves that has room, the half of each channel."""
    settings = settings_in(demand, split, block)
    if len(settings) < 2:
        return [np.full(len(demand.inputs), ANYWHERE)]
    room = free.reshape(BLOCKS, HALVES, HALF_ROWS)[block].sum(axis=1)
    of_neuron, ways = demand.setting_of[split.kinds[:, block]], []
    for way in ways_to_share(settings):
        halves = np.select([demand.input_setting == each for each in way], [0, 1], ANYWHERE)
        needed = np.bincount(halves[split.fed[:, block]], minlength=HALVES)[:HALVES]
        served = (of_neuron == 0) | (of_neuron == np.array(way)[HALF[neurons]])
        if served.all() and (needed <= room).all():
            ways.append(halves)
    return ways


def _assign(
    demand: Demand,
    fed: Bools,
    halves: Ints,
    liked: tuple[Bools, Bools],
    free: Bools,
    last_drivers: Ints | None,
) -> Ints:
    drivers, learns = np.full(fed.shape, -1), demand.kind_learns[demand.input_kind]
    # Those with the least choice go first.
    turn = 2 * halves + ~learns[:, None]
    if quality := demand.quality:
        # Each kind of row has its own poor drivers; the kind with the most of them goes first.
        rank = np.argsort(np.argsort(-quality.missed_drivers.sum(axis=1), kind="stable"))
        turn = turn * len(rank) + rank[demand.input_kind, None]
    for block in range(BLOCKS):
        for value in np.flatnonzero(np.bincount(turn[fed[:, block], block])):
            channels = np.flatnonzero(fed[:, block] & (turn[:, block] == value))
            half, wanted = halves[channels[0], block], liked[int(learns[channels[0]])]
            allowed = (block == _BLOCK) & ((half == _HALF) | (half == ANYWHERE))
            coveted = np.zeros(DRIVERS, bool)
            if last_drivers is not None:
                last = last_drivers[channels, block]
                kept = (last >= 0) & (free & allowed & wanted)[last]
                drivers[channels[kept], block], free[last[kept]] = last[kept], False
                channels = channels[~kept]
                coveted[last_drivers[last_drivers >= 0]] = True
            kind = demand.input_kind[channels[:1]]
            missed = np.asarray(quality.missed_drivers[kind].any(axis=0)) if quality else None
            rows = best_input_rows(np.flatnonzero(free & allowed), missed)
            rows = rows[np.lexsort((coveted[rows], ~wanted[rows]))][: len(channels)]
            drivers[channels, block], free[rows] = rows, False
    return drivers
