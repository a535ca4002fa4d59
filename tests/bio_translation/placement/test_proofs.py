"""CannotFit is raised when no placement exists, and only then."""

import time

import numpy as np
import pytest

from pyhal.bio_translation.placement import CannotFit, Limit, NoPlacementFound, bounds, exact, place
from tests.bio_translation.placement.brute_force import can_be_placed, tiny
from tests.bio_translation.placement.checker import broken_rules
from tests.bio_translation.placement.planted import FAMILIES, demand_with, planted


def refusal(demand):
    with pytest.raises(CannotFit) as caught:
        place(demand)
    return {each.limit: each for each in caught.value.violations}


def numbers(violation):
    return violation.needed, violation.available


@pytest.mark.parametrize("first", range(0, 90, 30))
def test_tiny_cases_agree_with_brute_force(first):
    verdicts = set()
    for seed in range(first, first + 30):
        demand = tiny(seed)
        verdicts.add(possible := can_be_placed(demand))
        if possible:
            assert not broken_rules(demand, place(demand)), seed
        else:
            assert refusal(demand), seed
    assert verdicts == {True, False}


def test_a_case_that_trips_the_solvers_presolve_is_decided_quietly(capfd):
    assert refusal(tiny(1987))
    assert capfd.readouterr().out == ""


def test_the_integer_program_alone_agrees_with_brute_force():
    verdicts = set()
    for seed in range(200, 235):
        demand = tiny(seed)
        kinds = max(len(set(row) - {0}) for row in demand.feedback.tolist())
        if kinds <= 2 and not demand.dead_neurons[demand.pinned[demand.pinned >= 0]].any():
            blocks = exact.solved_blocks(demand, exact.twins(demand), time.monotonic() + 60)
            verdicts.add(possible := can_be_placed(demand))
            assert (blocks is not None) == possible, seed
    assert verdicts == {True, False}


@pytest.mark.parametrize("seed", range(4))
def test_the_spectral_bound_spares_full_chips_that_fit(seed):
    demand, _ = planted(seed, FAMILIES["both blocks tight"])
    assert not bounds.too_entangled(demand)


def test_all_to_all_fits_up_to_192_neurons():
    assert place(demand_with(feedback=np.ones((192, 192)))).neurons.max() == 191
    found = refusal(demand_with(feedback=np.ones((193, 193))))
    assert numbers(found[Limit.FEEDBACK_ROWS]) == (386, 384)
    assert numbers(found[Limit.FEEDBACK_FAN_IN]) == (193, 192)


def test_a_random_recurrent_full_chip_is_proved_too_entangled():
    feedback = np.random.default_rng(0).random((384, 384)) < 0.1
    assert list(refusal(demand_with(feedback=feedback))) == [Limit.FEEDBACK_ROWS]


def test_fan_in_names_the_neuron_and_counts_dead_drivers():
    inputs = np.zeros((255, 5), bool)
    inputs[:, 3] = True
    found = refusal(demand_with(inputs=inputs, dead_drivers=[1, 2, 300, 301, 302]))
    assert numbers(found[Limit.FAN_IN]) == (255, 254)
    assert found[Limit.FAN_IN].neurons.tolist() == [3]


def test_three_populations_that_cannot_be_packed_into_two_blocks():
    inputs = np.kron(np.eye(3), np.ones((150, 20)))
    with pytest.raises(CannotFit) as caught:
        place(demand_with(inputs=inputs))
    assert [each.limit for each in caught.value.violations] == [Limit.COMBINED]
    assert numbers(caught.value.closest[0]) == (300, 256)


def test_running_out_of_time_is_no_proof():
    demand, _ = planted(0, FAMILIES["both blocks tight"])
    with pytest.raises(NoPlacementFound):
        place(demand, time_limit=0)


def test_pins_that_overfill_a_block():
    found = refusal(demand_with(inputs=np.kron(np.eye(2), np.ones((130, 1))), pinned=[0, 1]))
    assert numbers(found[Limit.BLOCK_ROWS]) == (260, 256)


def test_rival_pins_cannot_feed_the_same_neuron():
    feedback = [[0, 0, 1], [0, 0, 1], [0, 0, 0]]
    found = refusal(demand_with(feedback=feedback, pinned=[0, 193, -1]))
    assert found[Limit.PIN_ROW].neurons.tolist() == [0, 1]


def test_two_kinds_cannot_part_a_triangle():
    feedback = [[1, 2, 0], [0, 1, 2], [2, 0, 1]]
    assert list(refusal(demand_with(feedback=feedback))) == [Limit.INSEPARABLE]


def test_short_term_settings_are_counted_in_half_blocks():
    found = refusal(demand_with(inputs=np.ones((3, 1)), input_kind=[4, 8, 12]))
    assert numbers(found[Limit.SHORT_TERM_FAN_IN]) == (3, 2)
    kinds = np.repeat([4, 8, 12, 16], [129, 1, 1, 1])
    found = refusal(demand_with(inputs=np.eye(len(kinds)), input_kind=kinds))
    assert numbers(found[Limit.SHORT_TERM]) == (5, 4)
