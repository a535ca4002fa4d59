"""What an experiment does on a board that holds no state, as a real one."""

import numpy as np
import pytest

import pyhal
from pyhal import Experiment, MappingError, MappingWarning, Network

TRIALS = "emulator:ideal?trials=1"


def build():
    network = Network()
    neurons = network.add_neurons(6, tau_m=np.linspace(5, 15, 6))
    network.connect(network.add_poisson_sources(30, rate=40.0), neurons, 0.002)
    neurons.record("spikes")
    return network, neurons


def test_a_trial_from_rest_is_the_held_run_and_each_membrane_repeats_it():
    network, neurons = build()
    neurons.record("v", [0, 4, 5])
    held, trial = (Experiment(network, s, seed=1).run(300) for s in ("emulator:ideal", TRIALS))
    assert trial.spike_counts(neurons).tolist() == held.spike_counts(neurons).tolist()
    assert trial.spike_counts(neurons).sum() > 20
    error = np.abs(trial.trace(neurons).values - held.trace(neurons).values)
    # The ADC's samples lie between the others, which shows at a reset.
    assert ((error > 0.1).sum(axis=0) <= 3 * trial.spike_counts(neurons)[[0, 4, 5]]).all()
    codes = {each.code for each in trial.report.findings}
    assert "run-repeated" in codes
    assert not [code for code in codes if code.startswith("emulator-")]


def test_a_further_run_is_a_new_trial_later_on_the_time_line():
    network, neurons = build()
    neurons.record("v", 0)
    experiment = Experiment(network, TRIALS, seed=1)
    experiment.run(200)
    with pytest.warns(MappingWarning, match="run-restarted"):
        second = experiment.run(200)
    times = second.spikes(neurons).times
    assert 200 < times.min() < times.max() < 400
    assert second.trace(neurons).times[[0, -1]].tolist() == [200, 400]
    assert second.trace(neurons).values[0, 0] == pytest.approx(-75, abs=0.5)


def test_an_emulators_abilities_are_missing():
    network, neurons = build()
    neurons.initialize(-60.0)
    with pytest.warns(MappingWarning, match="initial-voltage-ignored"):
        Experiment(network, TRIALS).run(1)
    neurons.record("gsyn_exc")
    with pytest.raises(MappingError, match="needs-emulator"):
        Experiment(network, TRIALS).run(1)


@pytest.mark.parametrize("trials", [0, 1])
def test_a_run_beyond_the_boards_clock_is_for_the_emulator_alone(trials):
    network = pyhal.Network()
    network.add_poisson_sources(1, rate=0.0)
    with pyhal.Experiment(network, f"emulator:ideal?trials={trials}") as experiment:
        if trials:
            with pytest.raises(pyhal.MappingError, match="7,000 s; a board's clock allows 6,700"):
                experiment.run(7e6)
        else:
            codes = [each.code for each in experiment.run(7e6).report.findings]
            assert codes == ["emulator-long-run"]


def test_an_absurd_size_and_a_part_of_a_population_are_named():
    network = pyhal.Network()
    with pytest.raises(pyhal.ParameterError, match="size is 1,000,000,000,000"):
        network.add_neurons(10**12)
    (cells := network.add_neurons(3)).record("spikes")
    with pytest.raises(pyhal.ParameterError, match="whole population"):
        pyhal.Experiment(network, "emulator:ideal").run(1).spike_counts(cells[:2])
