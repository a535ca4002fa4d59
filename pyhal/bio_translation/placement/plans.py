"""Chooses what is shared, a voltage set for each group and a short-term setting for each half."""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from pyhal.arrays import Ints
from pyhal.bio_translation.placement.bundles import Bundles
from pyhal.bio_translation.placement.counting import group_plans
from pyhal.bio_translation.placement.lanes import HALVES
from pyhal.bio_translation.placement.problem import Demand
from pyhal.chip.geometry import BLOCKS


@dataclass(frozen=True)
class Plan:
    # [block, column parity] and [block, half]
    voltage_sets: Ints
    settings: Ints
    # They may lie only where their neurons find their voltages and settings.
    bundles: Bundles


def plans_for(demand: Demand, bundles: Bundles) -> list[Plan]:
    """Every placement follows one of these, since an idle group or half can be given anything."""
    by_voltage = []
    for plan in group_plans(demand.voltage_set, demand.pinned, demand.dead_neurons):
        sets = plan.reshape(BLOCKS, -1)
        blocks = (demand.voltage_set[:, None, None] == sets).any(axis=2)
        by_voltage.append((sets, bundles.ways_within(blocks)))

    senders, settings, by_setting = demand.senders, demand.settings or [0], []
    hears = np.array([senders.targets[senders.setting == each].any(axis=0) for each in settings])
    for choice in product(settings, repeat=BLOCKS * HALVES):
        halves = np.reshape(choice, (BLOCKS, HALVES))
        missing = (np.array(settings)[:, None, None] != halves).all(axis=2)
        ways = bundles.ways_within(~(hears.T @ missing))
        if ways.any(axis=1).all():
            by_setting.append((halves, ways))

    return [
        Plan(sets, halves, replace(bundles, allowed=ways & also))
        for (sets, ways), (halves, also) in product(by_voltage, by_setting)
        if (ways & also).any(axis=1).all()
    ]
