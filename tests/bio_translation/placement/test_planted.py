"""A reduced form of benchmarks/placement.py, and proof that its checker notices faults."""

from dataclasses import replace

import numpy as np
import pytest

import pyhal
from pyhal.bio_translation.placement import Placement, place
from tests.bio_translation.placement.checker import broken_rules, misread
from tests.bio_translation.placement.networks import as_network, kind_of_codes, read_back
from tests.bio_translation.placement.planted import FAMILIES, demand_with, family_of, planted

SEEDS = range(5 * len(FAMILIES), 7 * len(FAMILIES))


@pytest.mark.parametrize("seed", SEEDS, ids=lambda seed: f"{family_of(seed)}-{seed}")
def test_a_shuffled_valid_placement_is_placed(seed):
    demand, witness = planted(seed)
    assert not broken_rules(demand, witness)
    assert not read_back(demand)


def test_the_search_is_deterministic():
    first, second = (place(planted(2, FAMILIES["sparse"])[0]) for _ in range(2))
    assert np.array_equal(first.neurons, second.neurons)
    assert np.array_equal(first.input_drivers, second.input_drivers)


def test_the_checker_notices_a_wrong_placement():
    demand, witness = planted(1, FAMILIES["everything"])
    assert broken_rules(demand, replace(witness, neurons=witness.neurons[::-1])) >= {
        "pins hold",
        "a row has one source and kind",
        "a group has one voltage set",
    }
    demand = demand_with(inputs=np.ones((2, 1)), input_kind=[4, 8], dead_drivers=[1])
    drivers = np.array([[0, -1], [1, -1]])
    assert broken_rules(demand, Placement(np.array([0]), drivers)) == {
        "a half has one setting",
        "no dead driver",
    }


@pytest.mark.parametrize("bits", [0b0010, 0b1100], ids=["source", "sign"])
def test_the_checker_notices_a_wrong_configuration(bits):
    demand, _ = planted(1, FAMILIES["small"])
    network, neurons, station = as_network(demand)
    experiment = pyhal.Experiment(network, station, seed=0)
    config = experiment.config
    config.row_config[np.flatnonzero(config.row_config & 3)[0]] ^= bits
    assert misread(config, experiment.placement(neurons), demand, kind_of_codes()) == {"wiring"}
