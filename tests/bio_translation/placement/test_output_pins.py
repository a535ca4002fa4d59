from dataclasses import replace

import numpy as np
import pytest

from pyhal.bio_translation.passes import passes_for
from pyhal.bio_translation.placement import on_wired_pins, output_pins, place
from tests.bio_translation.placement.checker import broken_rules
from tests.bio_translation.placement.planted import FAMILIES, demand_with, planted


@pytest.fixture(autouse=True)
def _time_to_spare(monkeypatch):
    monkeypatch.setattr(output_pins, "_ATTEMPT_S", 2.0)


def pins_of(demand, watched, wired, start=None):
    placement = on_wired_pins(demand, start or place(demand), np.array(watched), frozenset(wired))
    assert not broken_rules(demand, placement)
    return sorted(4 * (at // 192) + at % 4 for at in placement.neurons[watched].tolist())


@pytest.mark.parametrize("wired", [[0, 1, 2, 3], [4, 5, 6, 7], [0, 2, 5, 7]])
@pytest.mark.parametrize("count", [16, 192, 384])
def test_four_neurons_get_the_four_wired_pins(count, wired):
    demand = demand_with(count, inputs=np.ones((50, count), bool))
    assert pins_of(demand, [0, 4, 8, 12], wired) == wired


def test_more_neurons_are_spread_evenly():
    assert pins_of(demand_with(64), range(0, 32, 4), [4, 7]) == [4] * 4 + [7] * 4


def test_a_voltage_set_takes_both_groups_of_the_wired_block():
    demand = demand_with(40, voltage_set=np.arange(40) // 20)
    assert pins_of(demand, [20, 21, 22, 23], [0, 1, 2, 3]) == [0, 1, 2, 3]


def test_pins_of_one_voltage_group_cannot_serve_two_sets():
    demand = demand_with(40, voltage_set=np.arange(40) // 10)
    pins = pins_of(demand, [0, 10, 20, 30], [0, 1, 2, 3])
    assert len(set(pins) & {0, 1, 2, 3}) == 2


def test_the_users_places_and_dead_neurons_go_first():
    pinned = np.full(16, -1)
    pinned[[0, 4]] = 5, 9
    demand = demand_with(16, pinned=pinned, dead_neurons=[*range(0, 192, 4), *range(3, 192, 4)])
    assert pins_of(demand, [0, 4, 8], [0, 1, 2, 3]) == [1, 1, 2]


def test_a_placement_that_serves_is_not_touched():
    demand = demand_with(16)
    placement = place(demand)
    assert on_wired_pins(demand, placement, np.arange(4), frozenset(range(4))) is placement


def test_a_crowded_chip_stays_valid_and_gains_pins():
    demand, witness = planted(2, FAMILIES["sparse"])
    demand = replace(demand, pinned=np.full(len(demand), -1))
    watched = np.flatnonzero((witness.neurons < 192) & (witness.neurons % 4 == 0))[:2]
    assert len(set(pins_of(demand, watched, [0, 1, 2, 3], witness)) & {0, 1, 2, 3}) == 2


def test_each_pass_has_one_membrane_for_each_wired_pin_and_one_for_the_adc():
    passes = passes_for(np.array([0, 1, 4, 2, 195, 8]), frozenset({0, 1}))
    assert [(each.on_scope, each.on_adc) for each in passes] == [
        ({0: 0, 1: 1}, 3),
        ({0: 2}, 4),
        ({0: 5}, None),
    ]
