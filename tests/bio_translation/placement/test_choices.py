"""Which of the valid placements is chosen."""

from dataclasses import replace

import numpy as np
import pytest

from pyhal.bio_translation.placement import place
from tests.bio_translation.placement.checker import broken_rules, swept
from tests.bio_translation.placement.planted import FAMILIES, demand_with, planted

LEARNS = 20


def placed(demand, *previous):
    placement = place(demand, *previous)
    assert not broken_rules(demand, placement)
    return placement


def from_some(kinds):
    """Neuron i reaches all with ``kinds[i]``, or none if that is -1."""
    return np.repeat(np.array(kinds)[:, None] + 1, len(kinds), axis=1)


def test_no_neurons():
    assert placed(demand_with(0)).neurons.size == 0


@pytest.mark.parametrize(("count", "talkers"), [(1, 1), (100, 20), (384, 192)])
def test_neuron_i_lies_on_neuron_i(count, talkers):
    feedback = from_some([0] * talkers + [-1] * (count - talkers))
    demand = demand_with(feedback=feedback, inputs=np.ones((64, count)))
    assert placed(demand).neurons.tolist() == list(range(count))


@pytest.mark.parametrize(
    ("given", "block"),
    [
        ({"voltage_set": np.arange(180) // 90}, 0),
        ({"dead_neurons": np.arange(20)}, 1),
        ({"dead_drivers": np.arange(250, 256)}, 1),
        ({"pinned": [300] + [-1] * 179}, 1),
    ],
)
def test_one_block_is_used_if_one_is_enough(given, block):
    placement = placed(demand_with(inputs=np.ones((256, 180)), **given))
    assert set(placement.neurons // 192) == {block}


def test_inputs_take_turns_at_the_groups_of_the_link():
    demand = demand_with(feedback=from_some([0] * 40), inputs=np.ones((40, 40)))
    groups = placed(demand).input_drivers[:, 0] // 64
    assert (np.sort(groups.reshape(-1, 4)) == np.arange(4)).all()


@pytest.mark.parametrize("seed", range(len(FAMILIES) - 1))
def test_a_valid_previous_placement_is_kept(seed):
    demand, witness = planted(seed)
    placement = placed(demand, witness.neurons, witness.input_drivers)
    assert np.array_equal(placement.neurons, witness.neurons)
    assert np.array_equal(placement.input_drivers, witness.input_drivers)


@pytest.mark.parametrize("seed", [4, 11, 19])
def test_new_neurons_are_fitted_round_the_old(seed):
    demand, witness = planted(seed)
    previous = witness.neurons[: len(demand) * 9 // 10]
    assert np.array_equal(placed(demand, previous).neurons[: len(previous)], previous)


def test_new_neurons_with_other_voltages_move_nobody():
    demand = demand_with(14, voltage_set=[0] * 10 + [1] * 4)
    assert placed(demand, np.arange(10)).neurons[:10].tolist() == list(range(10))


@pytest.mark.parametrize("seed", range(4))
def test_a_dead_neuron_moves_few_others(seed):
    demand, witness = planted(seed, replace(FAMILIES["dense"], neurons=(250, 300), fill=(0.8, 0.8)))
    demand = replace(demand, dead_neurons=np.arange(384) == witness.neurons[0])
    assert np.count_nonzero(placed(demand, witness.neurons).neurons != witness.neurons) <= 3


def test_last_drivers_give_way_to_short_term_settings():
    demand = demand_with(inputs=np.ones((3, 1)), input_kind=[4, 8, 0])
    last = np.array([[200, -1], [201, -1], [202, -1]])
    assert np.count_nonzero(placed(demand, np.array([0]), last).input_drivers != last) == 1


def test_static_feedback_makes_room_for_two_settings_of_inputs():
    demand = demand_with(
        feedback=from_some([0] * 100), inputs=np.ones((156, 100)), input_kind=[4, 8] * 78
    )
    placed(demand)


@pytest.mark.parametrize("count", [100, 384])
@pytest.mark.parametrize("learning_neurons", [0, 30])
def test_learning_rows_lie_side_by_side(count, learning_neurons):
    rng = np.random.default_rng(0)
    kinds = [LEARNS] * learning_neurons + [0] * 60
    demand = demand_with(
        feedback=from_some(rng.permutation(kinds + [-1] * (count - len(kinds)))),
        inputs=np.ones((160, count)),
        input_kind=rng.permutation([LEARNS] * 120 + [0] * 40),
    )
    assert swept(demand, placed(demand)) == (120 + learning_neurons, 0)


def test_learning_rows_of_two_settings_meet_where_the_halves_do():
    demand = demand_with(inputs=np.ones((30, 5)), input_kind=[LEARNS + 4, LEARNS + 8, 0] * 10)
    assert swept(demand, placed(demand)) == (20, 0)


def test_learning_rows_gather_round_a_pin():
    demand = demand_with(feedback=from_some([LEARNS, 0] * 10), pinned=[50] + [-1] * 19)
    assert swept(demand, placed(demand)) == (10, 0)


def test_a_static_row_pinned_among_learning_ones_is_no_error():
    demand = demand_with(feedback=from_some([LEARNS, 0, LEARNS]), pinned=[0, 1, 2])
    assert swept(demand, placed(demand)) == (3, 1)


def test_settled_neurons_move_for_static_rows_but_not_for_a_shorter_sweep():
    previous = np.array([0, 5, 10])
    demand = demand_with(feedback=from_some([LEARNS, -1, LEARNS]))
    assert np.array_equal(placed(demand, previous).neurons, previous)
    demand = demand_with(feedback=from_some([LEARNS, 0, LEARNS]))
    assert swept(demand, placed(demand, previous))[1] == 0


def test_last_drivers_give_way_to_the_sweep():
    demand = demand_with(inputs=np.ones((40, 5)), input_kind=[0] * 40)
    before = placed(demand)
    demand = replace(demand, input_kind=np.array([0, LEARNS] * 20))
    after = placed(demand, before.neurons, before.input_drivers)
    assert swept(demand, after) == (20, 0)
    again = placed(demand, after.neurons, after.input_drivers)
    assert np.array_equal(again.input_drivers, after.input_drivers)
