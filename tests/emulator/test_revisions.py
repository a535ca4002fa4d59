"""Revision 4 and the chip of 2009, as stations."""

import numpy as np
import pytest

import pyhal
from pyhal.chip.revision import REVISION_4
from pyhal.emulator.board import EmulatedBoard, EmulatedChip
from tests.emulator import rig

pytestmark = pytest.mark.filterwarnings("ignore::pyhal.MappingWarning")

ALL = np.arange(384)


def test_block_0_of_revision_4_neither_fires_nor_shows_a_membrane():
    config = rig.with_neurons(ALL, rest=1.46)
    rig.set_rows(config, [5, 261])
    config.weights[[5, 261]] = 15
    board = EmulatedBoard(EmulatedChip(revision=REVISION_4, noise=False), "")
    board.configure(config, rig.probes([3, 195]))
    record = board.advance(rig.events((5, 1), (261, 1)), 100 * rig.MS)
    assert set(record.spikes.addresses) == set(range(192, 384))
    assert (np.ptp(record.samples.pin_volts, axis=0) > 0).tolist() == [False, True]
    assert (record.samples.excitatory.max(axis=0) > 0).tolist() == [False, True]


def test_networks_keep_to_the_working_block():
    network = pyhal.Network()
    neurons = network.add_neurons(192)
    experiment = pyhal.Experiment(network, "emulator?revision=4&dead_drivers=300")
    assert sorted(experiment.placement(neurons)) == list(range(192, 384))
    network.add_neurons(1)
    assert "too-many-neurons" in {each.code for each in experiment.check().errors}


def one_pulse(station, **parameters):
    network = pyhal.Network()
    neuron = network.add_neurons(1, v_thresh=-20.0, **parameters)
    network.connect(network.add_spike_sources([[20.0]]), neuron, 0.012)
    neuron.record("gsyn_exc", interval=1.0)
    experiment = pyhal.Experiment(network, f"{station}&mismatch=0&noise=0", seed=1)
    conductance = experiment.run(600.0).trace(neuron, "gsyn_exc").values[:, 0]
    late = conductance[conductance.argmax() + 5 :]
    clipped = "time-constant-clipped" in {each.code for each in experiment.report.warnings}
    return 10 / np.log(late[0] / late[10]), conductance.sum(), clipped


@pytest.mark.parametrize(
    ("revision", "wanted", "given"),
    [("4", 5, 5), ("4", 30, 9), ("5", 30, 30), ("2009", 40, 40), ("2009", 5, 30), ("2009", 80, 50)],
)
def test_a_time_constant_out_of_range_is_reported_and_the_pulse_keeps_its_area(
    revision, wanted, given
):
    times = {"tau_syn_E": wanted, "tau_syn_I": given}
    fall, area, clipped = one_pulse(f"emulator?revision={revision}", **times)
    assert (fall, clipped) == (pytest.approx(given, rel=0.04), wanted != given)
    assert area == pytest.approx(0.012 * wanted, rel=0.05)


@pytest.mark.parametrize(("wanted", "given"), [(2, 5), (7, 7), (20, 10)])
def test_the_chip_of_2009_fires_as_its_range_of_leaks_allows(wanted, given):
    network = pyhal.Network()
    neuron = network.add_neurons(1, tau_m=wanted, v_rest=-54.0, tau_refrac=2.0)
    neuron.record("spikes")
    experiment = pyhal.Experiment(network, "emulator:ideal?revision=2009", seed=1)
    times = experiment.run(1000.0).spikes(neuron).times
    assert np.diff(times).mean() == pytest.approx(2 + given * np.log(26), rel=0.03)
    assert np.allclose(times * 32, np.rint(times * 32))
