import json
import pickle
import re

import numpy as np
import pytest

from pyhal import Experiment, MappingError, MappingWarning, Network, ParameterError
from tests.reference_data import ROOT


def build(weight=0.002, delay=1.0, rate=1.0, **parameters):
    network = Network()
    neurons = network.add_neurons(20, label="cells", **parameters)
    sources = network.add_poisson_sources(1, rate=rate, label="drive")
    network.connect(sources, neurons, weight, label="input")
    network.connect(neurons, neurons, 0.001, delay=delay, label="loop")
    return network, neurons


def by_code(report):
    return {each.code: each for each in report.findings}


def test_a_plain_network_has_no_findings():
    report = Experiment(build()[0], "emulator:ideal").check()
    assert not [each for each in report.findings if each.code != "weight-rounded"]
    assert report.resources["synapses"].used == 420


@pytest.mark.parametrize(
    ("request_", "code", "subject", "numbers"),
    [
        ({"weight": 3.0}, "weight-clipped", "input", {"count": 20, "requested": 3.0}),
        ({"weight": 1e-6}, "weight-zeroed", "input", {}),
        ({"delay": 4.0}, "delay-fixed", "loop", {"count": 400, "requested": 4.0, "realised": 1.0}),
        ({"tau_m": 0.5}, "time-constant-clipped", "cells", {"count": 20, "requested": 0.5}),
        ({"tau_syn_E": 900.0}, "time-constant-clipped", "cells", {"requested": 900.0}),
        ({"tau_refrac": 0.0}, "refractory-unverified", "cells", {"count": 20}),
        ({"e_rev_E": 900.0}, "voltage-rounded", "cells", {}),
    ],
)
def test_approximations_are_warnings_with_place_and_numbers(request_, code, subject, numbers):
    network, _ = build(**request_)
    with pytest.warns(MappingWarning):
        finding = by_code(Experiment(network, "emulator:ideal", seed=1).run(1).report)[code]
    assert (finding.severity, finding.origin.file) == ("warning", __file__)
    assert repr(subject) in finding.message
    assert numbers.items() <= finding.numbers.items()
    with pytest.raises(MappingError, match=code):
        Experiment(network, "emulator:ideal", seed=1, strict=True).run(1)


@pytest.mark.parametrize(
    ("request_", "named"),
    [
        ({"weight": 1e9}, "weight is 1e+09"),
        ({"delay": 1e30}, "delay is 1e+30"),
        ({"rate": 1e12}, "rate is 1e+12"),
        ({"tau_m": 1e-300}, "tau_m is 1e-300"),
        ({"v_thresh": -1e308}, "v_thresh is -1e+308"),
        ({"v_reset": -50.0}, "v_reset is -50"),
    ],
)
def test_absurd_values_are_errors(request_, named):
    with pytest.raises(MappingError, match=re.escape(named)):
        Experiment(build(**request_)[0], "emulator:ideal").run(1)


@pytest.mark.parametrize("value", [np.nan, np.inf, -1.0])
@pytest.mark.parametrize("name", ["weight", "delay", "rate", "tau_m", "cm", "tau_refrac"])
def test_meaningless_values_are_refused_at_once(name, value):
    with pytest.raises(ParameterError, match=f"{name} is {value:g}"):
        build(**{name: value})


def test_each_use_of_an_emulators_abilities_is_listed():
    network, neurons = build()
    neurons.record("v", [0, 1])
    neurons.record("gsyn_exc", 0)
    neurons.initialize(-60.0)
    experiment = Experiment(network, "emulator:ideal")
    first, second = (set(by_code(experiment.run(1).report)) for _ in range(2))
    assert {"emulator-membranes", "emulator-conductances", "emulator-initial-voltage"} <= first
    assert second - first == {"emulator-held-state"}


def test_spikes_counted_as_lost_are_those_that_did_not_arrive():
    network = Network()
    neuron = network.add_neurons(1, v_thresh=100.0)
    network.connect(network.add_spike_sources([[20.0]] * 256), neuron, 0.001)
    neuron.record("gsyn_exc")
    with pytest.warns(MappingWarning, match="input-"):
        result = Experiment(network, "emulator:ideal").run(100)
    traffic = result.report.input
    arrived = result.trace(neuron, "gsyn_exc").values.sum() * 0.1 / (0.001 * 5)
    assert 0 < traffic.lost <= 76
    assert arrived == pytest.approx(traffic.events - traffic.lost, rel=0.005)
    assert 1 < traffic.largest_shift_ms < 4


def test_two_synapses_of_one_pair_add_up():
    network = Network()
    neuron, source = network.add_neurons(1), network.add_spike_sources([[1.0]])
    for weight in (0.001, 0.003):
        network.connect(source, neuron, weight)
    neuron.record("gsyn_exc")
    result = Experiment(network, "emulator:ideal").run(5)
    assert result.trace(neuron, "gsyn_exc").values.max() == pytest.approx(0.004, rel=0.02)
    assert "synapses-merged" in by_code(result.report)


def test_a_report_survives_json_and_pickling():
    report = Experiment(build(weight=3.0)[0], "emulator:ideal").check()
    data = json.loads(json.dumps(report.to_dict(), allow_nan=False))
    weight = next(each for each in data["comparisons"] if each["quantity"] == "weight")
    assert weight["requested"]["max"] == 3.0 > weight["realised"]["max"]
    assert pickle.loads(pickle.dumps(MappingError(report))).report.to_dict() == data


def test_the_docs_list_exactly_the_codes_that_exist():
    listed = set(
        re.findall(r"^\| `([a-z-]+)`", (ROOT / "docs/findings.md").read_text("utf-8"), re.M)
    )
    source = "".join(
        path.read_text("utf-8")
        for top in ("pyhal", "pynn_adapter")
        for path in (ROOT / top).rglob("*.py")
    )
    used = set(re.findall(r'Severity\.\w+,\s+"([a-z]+(?:-[a-z]+)*)"', source))
    assert len(used) > 15
    assert used <= listed
    assert not [code for code in listed if f'"{code}"' not in source]


@pytest.mark.parametrize(
    ("parameters", "effect"),
    [
        ({"v_rest": -56.0}, "fire without input"),
        ({"v_rest": -54.0}, "do not fire by themselves"),
        ({"v_reset": -56.0}, "as fast as they can"),
        ({"v_rest": -56.0, "v_thresh": 1000.0}, None),
        ({}, None),
    ],
)
def test_a_threshold_on_the_wrong_side_is_a_warning(parameters, effect):
    network = Network()
    network.add_neurons(100, **parameters)
    warnings = Experiment(network, "emulator").check().warnings
    crossed = [each.message for each in warnings if each.code == "threshold-crossed"]
    assert [effect in each for each in crossed] == [True] * bool(effect)


def test_a_bad_index_is_a_parameter_error():
    network, neurons = build()
    sources = network.add_spike_sources([[1.0]])
    for call in (
        lambda: neurons.set([20], v_rest=-60),
        lambda: neurons.record("v", 20),
        lambda: neurons.initialize(-60, [0.5]),
        lambda: neurons.pin([1], [20]),
        lambda: sources.set_spike_times([[2.0]], 1),
    ):
        with pytest.raises(ParameterError, match="no index"):
            call()
