"""What a user is told about a network that does not fit."""

import json
import tracemalloc

import numpy as np
import pytest

import pyhal
from pyhal.bio_translation.fitting import request
from pyhal.bio_translation.fitting.texts import TEXTS
from pyhal.bio_translation.placement import Limit

WEIGHT = 0.002


@pytest.fixture
def network():
    return pyhal.Network()


def errors(network, options=""):
    report = pyhal.Experiment(network, f"emulator:ideal?{options}", seed=0).check()
    json.dumps(report.to_dict())
    return {each.code: each for each in report.errors}


def counts(finding):
    return finding.numbers["needed"], finding.numbers["available"]


def test_every_limit_has_a_text():
    assert TEXTS.keys() == set(Limit)


def test_all_problems_come_at_once(network):
    cells = network.add_neurons(10, label="cells", v_rest=-75 + np.arange(10) % 5)
    cells.pin([7, 7, 400, 9], slice(4))
    network.connect(network.add_poisson_sources(300), cells, WEIGHT, label="drive")
    for receptor in ("excitatory", "inhibitory"):
        network.connect(cells[0], cells[1], WEIGHT, receptor=receptor, label=receptor)
    found = errors(network, "dead_neurons=9")
    assert found.keys() == {
        "pair-needs-two-rows",
        "pin-out-of-range",
        "pin-taken-twice",
        "pin-on-dead-neuron",
        "pin-mixes-voltages",
        "too-many-voltage-sets",
        "fan-in-too-large",
    }
    assert (
        found["pair-needs-two-rows"].subject == "projection 'excitatory', projection 'inhibitory'"
    )
    assert "cell 2 of 'cells' is pinned to neuron 400" in found["pin-out-of-range"].message
    assert "differ in v_rest" in found["too-many-voltage-sets"].message
    assert counts(found["too-many-voltage-sets"]) == (5, 4)
    assert "300 in 'drive'" in found["fan-in-too-large"].message
    assert all(each.origin.file == __file__ and each.remedy for each in found.values())


def test_voltage_sets_are_counted_in_whole_groups(network):
    network.add_neurons(300)
    network.add_neurons(10, v_thresh=-60)
    assert counts(errors(network)["too-many-voltage-sets"]) == (5, 4)


def test_dead_neurons_do_not_count(network):
    network.add_neurons(384)
    assert counts(errors(network, "dead_neurons=0-3")["too-many-neurons"]) == (384, 380)


def test_three_time_constants_name_the_projection(network):
    source, targets = network.add_neurons(1), network.add_neurons(3, tau_syn_E=[3, 5, 10])
    network.connect(source, targets, WEIGHT, label="spread")
    network.connect(targets, source, WEIGHT, label="back")
    (found,) = errors(network).values()
    assert (found.code, found.subject) == ("too-many-row-kinds", "projection 'spread'")
    assert counts(found) == (3, 2)


def test_two_signs_fit_unless_pins_hold_the_targets_together(network):
    source, targets = network.add_neurons(1), network.add_neurons(2)
    network.connect(source, targets[0], WEIGHT)
    network.connect(source, targets[1], WEIGHT, receptor="inhibitory")
    assert not errors(network)
    targets.pin([4, 5])
    assert list(errors(network)) == ["row-kinds-inseparable"]


def test_a_pin_with_dead_rows(network):
    cells = network.add_neurons(2)
    cells.pin([4], 0)
    network.connect(cells[0], cells[1], WEIGHT)
    assert not errors(network, "dead_drivers=4")
    assert list(errors(network, "dead_drivers=4,261")) == ["pin-without-row"]


def test_delays_multiply_the_rows_of_a_source(network):
    cells, sources = network.add_neurons(6), network.add_poisson_sources(100)
    network.connect(sources, cells, WEIGHT, delay=np.tile(np.arange(1, 7), (100, 1)))
    (found,) = errors(network).values()
    assert (found.code, counts(found)) == ("too-many-rows", (600, 512))
    assert ": 600 inputs need" in found.message
    assert "come from 100 sources" in found.message


def test_a_proof_by_exhaustion_has_the_closest_numbers(network):
    for _ in range(3):
        network.connect(network.add_poisson_sources(150), network.add_neurons(20), WEIGHT)
    (found,) = errors(network).values()
    assert (found.code, counts(found)) == ("limits-conflict", (300, 256))


def test_giving_up_is_not_worded_as_a_proof(network, monkeypatch):
    monkeypatch.setattr(request, "TIME_LIMIT_S", 0)
    cells = network.add_neurons(250)
    network.connect(cells, cells, WEIGHT * (np.random.default_rng(0).random((250, 250)) < 0.02))
    (found,) = errors(network).values()
    assert found.code == "no-placement-found"
    assert "may exist" in found.message


@pytest.mark.parametrize("options", ["", "dead_neurons=0-191", "dead_drivers=0-40,300-310"])
def test_the_suggested_scale_fits(options):
    def build(scale):
        network = pyhal.Network()
        sizes = (int(size * scale + 1e-9) for size in (500, 100, 200))
        excitatory, inhibitory = (network.add_neurons(next(sizes)) for _ in range(2))
        sources = network.add_poisson_sources(next(sizes))
        for targets in (excitatory, inhibitory):
            network.connect(sources, targets, WEIGHT)
            network.connect(inhibitory, targets, WEIGHT, receptor="inhibitory")
        return network

    scale = errors(build(1), options)["too-many-neurons"].numbers["scale"]
    assert not errors(build(scale), options)
    assert errors(build(scale * 1.1), options)


def test_a_large_network_is_refused_without_a_matrix(network):
    count, rng = 50_000, np.random.default_rng(0)
    cells = network.add_neurons(count, label="cortex")
    network.connect(cells, rng.integers(count, size=count), WEIGHT, pairwise=True)
    network.connect(np.tile(cells[:300], 2), np.full(600, 7), WEIGHT, pairwise=True)
    network.connect(cells[0], cells[7], WEIGHT, receptor="inhibitory")
    tracemalloc.start()
    found = errors(network)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < count**2 / 20
    assert counts(found["too-many-neurons"]) == (count, 384)
    assert "192 for 'cortex'" in found["too-many-neurons"].remedy
    assert 300 <= counts(found["fan-in-too-large"])[0] < 310
    assert found["pair-needs-two-rows"].numbers["count"] == 3


def test_an_edit_leaves_neurons_and_inputs_where_they_are(network):
    cells, early, late = network.add_neurons(5), *(network.add_poisson_sources(3) for _ in "ab")
    network.connect(late, cells, WEIGHT, receptor="inhibitory")
    experiment = pyhal.Experiment(network, "emulator:ideal", seed=0)
    before = experiment.config
    network.connect(early, network.add_neurons(2), WEIGHT)
    rows = before.weights.any(axis=1)
    assert np.array_equal(experiment.config.weights[rows], before.weights[rows])
