"""Biological values to codes, read back with the chip's laws written out here."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pyhal import Experiment, Network

UA_PER_CODE = 2.5 / 1024


def ideal(network, seed=1):
    return Experiment(network, "emulator:ideal", seed=seed)


def one_row(weights, **parameters):
    network = Network()
    neurons = network.add_neurons(len(weights), **parameters)
    return network, neurons, network.connect(network.add_spike_sources([[5.0]]), neurons, [weights])


def test_time_constants_become_currents():
    network, _, _ = one_row([0.005], tau_m=9.0, tau_syn_E=2.1, tau_refrac=2 * np.exp(-1))
    config = ideal(network).config
    (driver,), (neuron,) = config.weights.nonzero()
    assert (1023 - config.ileak[neuron]) * UA_PER_CODE == pytest.approx(0.5, abs=0.002)
    assert config.icb[neuron] * UA_PER_CODE == pytest.approx(0.1, abs=0.002)
    assert config.drvifall[driver] * UA_PER_CODE == pytest.approx(0.5, abs=0.002)


@settings(derandomize=True, deadline=None, max_examples=50)
@given(
    st.floats(-120, -60), st.floats(0, 15), st.floats(-5, 40), st.floats(3, 30), st.floats(5, 90)
)
def test_any_voltages_land_in_range_on_one_straight_line(e_inh, reset, rest, threshold, e_exc):
    wanted = e_inh + np.array([0, rest, reset, reset + threshold + e_exc, reset + threshold])
    network = Network()
    names = ("e_rev_I", "v_rest", "v_reset", "e_rev_E", "v_thresh")
    network.add_neurons(1, **dict(zip(names, wanted, strict=True)))
    volts = ideal(network).config.vout[0, [0, 2, 4, 6, 16]] * UA_PER_CODE
    assert 0.5 <= volts.min() <= volts.max() <= 1.6
    assert volts[4] <= 1.1
    assert volts == pytest.approx(np.polyval(np.polyfit(wanted, volts, 1), wanted), abs=UA_PER_CODE)


@pytest.mark.parametrize(("step", "top"), [(0.0005, 4), (0.001, 4), (0.004, 8)])
def test_whole_multiples_stay_in_proportion(step, top):
    multiples = np.arange(5)
    network, _, synapses = one_row(multiples * step)
    experiment = ideal(network)
    assert experiment.realised(synapses, "weight") == pytest.approx(multiples * step, rel=0.004)
    assert experiment.config.weights.max() >= top


@pytest.mark.parametrize("small", [0.0003, 0.0025, 0.0077])
def test_rounding_has_no_bias(small):
    network, _, synapses = one_row(
        np.append(0.015, np.random.default_rng(0).uniform(0, 2 * small, 190))
    )
    realised = np.mean([ideal(network, seed).realised(synapses, "weight") for seed in range(40)], 0)
    assert realised[1:].mean() == pytest.approx(synapses.get("weight")[1:].mean(), abs=2e-5)


@pytest.mark.parametrize("station", ["emulator:ideal", "emulator:ideal?circuit=1"])
@pytest.mark.parametrize(("cm", "tau_syn"), [(0.2, 2.0), (0.2, 30.0), (3.0, 5.0)])
def test_a_pulse_has_the_requested_area(station, cm, tau_syn):
    network, neurons, _ = one_row([0.02 * cm], cm=cm, tau_syn_E=tau_syn)
    neurons.record("gsyn_exc")
    trace = Experiment(network, station).run(400).trace(neurons, "gsyn_exc")
    assert trace.values.sum() * 0.1 == pytest.approx(0.02 * cm * tau_syn, rel=0.02)


def test_a_source_gets_a_row_for_each_sign_time_constant_and_delay():
    network = Network()
    neurons = network.add_neurons(5, tau_syn_E=[5, 5, 5, 9, 5], v_rest=-70.0)
    source = network.add_spike_sources([[10.0]])
    delays = [0.0, 1.0, 7.53, 1.0, 1.0]
    network.connect(source, neurons[:4], 0.002, delay=[delays[:4]])
    network.connect(source, neurons[4], 0.002, receptor="inhibitory")
    neurons.record("v")
    experiment = ideal(network)
    assert experiment.config.weights.any(axis=1).sum() == 5
    trace = experiment.run(30).trace(neurons)
    onsets = trace.times[np.argmax(np.abs(trace.values + 70) > 0.002, axis=0)]
    # Simultaneous events on neighbouring rows may be a clock apart.
    assert onsets - 10 - delays == pytest.approx([0.1] * 5, abs=0.11)


def test_spike_times_are_resolved_finer_than_the_samples():
    def first_spike(delay):
        network, neurons, synapses = one_row([0.04])
        synapses.set(delay=delay)
        neurons.record("spikes")
        return ideal(network).run(30).spikes(neurons).times[0]

    delays = 2 + np.arange(10) * 0.013
    assert np.ptp([first_spike(delay) - delay for delay in delays]) < 0.01
