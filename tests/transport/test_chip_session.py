"""A board behind the driver gives what the same emulated chip gives directly."""

import logging
from contextlib import closing, contextmanager
from dataclasses import replace

import numpy as np
import pytest

from firmware_stubs.board import VirtualBoard
from pyhal import Experiment, Network
from pyhal.chip.board import LOST, Trial
from pyhal.chip.config import ROW_SOURCE, Cell, ChipConfig
from pyhal.chip.events import Events
from pyhal.chip.lab_text import read_config
from pyhal.errors import BoardError, ParameterError
from pyhal.stations import open_board
from tests.chip.words.configs import random_config
from tests.reference_data import reference_file

CHIP = "emulator:7?noise=0"
DIRECT = "emulator:7?noise=0&trials=1"

pytestmark = pytest.mark.filterwarnings("ignore::pyhal.errors.MappingWarning")


def static(network):
    neurons = network.add_neurons(24, tau_m=np.linspace(5, 15, 24))
    drive = network.add_poisson_sources(40, rate=40.0)
    return neurons, network.connect(drive, neurons, 0.003)


def self_active(network):
    """Recurrent inhibition on both blocks, which makes much of any small difference."""
    neurons = network.add_neurons(200, v_rest=-50.0)
    weights = 0.004 * (np.random.default_rng(0).random((200, 200)) < 0.1)
    return neurons, network.connect(neurons[:150], neurons, weights[:150], receptor="inhibitory")


def with_stdp(network):
    neurons, _ = static(network)
    synapses = network.connect(network.add_poisson_sources(6, rate=60.0), neurons, 0.001)
    synapses.add_stdp(w_max=0.003)
    return neurons, synapses


def with_membranes(network):
    neurons, synapses = static(network)
    neurons.record("v", [0, 13])
    return neurons, synapses


def outcome(build, station):
    """Of two runs, so that the second starts from what the first has left on the chip."""
    network = Network()
    neurons, synapses = build(network)
    neurons.record("spikes")
    with Experiment(network, station, seed=5) as experiment:
        results = [experiment.run(300), experiment.run(200)]
        spikes = [
            sorted(zip(each.cells.tolist(), each.times.tolist(), strict=True))
            for each in (result.spikes(neurons) for result in results)
        ]
        traces = [
            each.trace(neurons).values.tolist() for each in results if build is with_membranes
        ]
        return spikes, experiment.weights(synapses).tolist(), traces


@contextmanager
def wired(chip=CHIP):
    virtual = VirtualBoard(chip)
    with virtual.on_usb() as address, closing(open_board(address)) as board:
        yield board, virtual


def noisy_trial(seed, duration=8000, **changes):
    rng = np.random.default_rng(seed)
    events = Events(rng.integers(512, size=400), np.sort(rng.integers(-800, duration, size=400)))
    config = replace(random_config(seed), **changes)
    # Most neurons would fire as fast as they can, which only costs time.
    config.vout[:, Cell.RESET : Cell.RESET + 2] //= 8
    config.vout[:, Cell.THRESHOLD : Cell.THRESHOLD + 2] = rng.integers(400, 450, (2, 2))
    config.vout[:, Cell.E_LEAK : Cell.E_LEAK + 2] = rng.integers(380, 430, (2, 2))
    config.vout[:, Cell.E_EXC : Cell.E_EXC + 2] |= 512
    config.vout[:, Cell.E_INH : Cell.E_INH + 2] //= 3
    config.row_config[rng.random(512) < 0.8] &= 0xFF ^ ROW_SOURCE
    return Trial(config, events, duration, pin=int(rng.integers(8)))


def assert_same(record, expected):
    assert len(expected.spikes) > 20
    ours, theirs = (
        sorted(zip(each.spikes.addresses.tolist(), each.spikes.times.tolist(), strict=True))
        for each in (record, expected)
    )
    assert ours == theirs
    assert np.array_equal(record.input_times, expected.input_times)
    assert np.array_equal(record.weights, expected.weights)
    assert np.array_equal(record.samples.pin_volts, expected.samples.pin_volts)
    assert record.samples.origin == expected.samples.origin
    assert record.skipped_sweeps == expected.skipped_sweeps


@pytest.mark.parametrize("build", [static, self_active, with_stdp, with_membranes])
def test_an_experiment_is_the_same_directly_over_usb_and_over_serial(build):
    spikes, weights, traces = direct = outcome(build, DIRECT)
    assert min(map(len, spikes)) > 50
    assert build is not with_stdp or len(np.unique(weights)) > 2
    assert build is not with_membranes or np.ptp(traces[0], axis=0).min() > 5
    for way in (VirtualBoard.on_usb, VirtualBoard.on_terminal):
        with way(VirtualBoard(CHIP)) as address:
            assert outcome(build, address) == direct


def test_a_pynn_script_is_the_same_directly_over_usb_and_over_serial(sim):
    def script(station):
        sim.setup(station=station, rng_seed=2)
        neurons = sim.Population(8, sim.IF_cond_exp(v_rest=-60.0, v_thresh=-55.0, v_reset=-75.0))
        drive = sim.Population(20, sim.SpikeSourcePoisson(rate=50.0))
        rule = sim.STDPMechanism(
            sim.SpikePairRule(), sim.AdditiveWeightDependence(w_max=0.004), weight=0.002
        )
        projection = sim.Projection(drive, neurons, sim.AllToAllConnector(), rule)
        neurons.record("spikes")
        neurons[3:4].record("v")
        sim.run(600)
        segment = neurons.get_data().segments[0]
        weights = projection.get("weight", "array").tolist()
        sim.end()
        trains = [train.magnitude.tolist() for train in segment.spiketrains]
        return trains, weights, segment.analogsignals[0].magnitude.tolist()

    trains, weights, _ = direct = script(DIRECT)
    assert sum(map(len, trains)) > 50
    assert len(np.unique(weights)) > 1
    for way in (VirtualBoard.on_usb, VirtualBoard.on_terminal):
        with way(VirtualBoard(CHIP)) as address:
            assert script(address) == direct


@pytest.mark.filterwarnings("error")
def test_random_configurations_reach_the_circuits_whole():
    """One after the other on the same board, with input that overloads the link."""
    sweeping = {"stdp_rows": np.array([250, 253]), "irefdac": 21.7, "vm": 0.41}
    trials = [noisy_trial(0), noisy_trial(1, **sweeping), noisy_trial(1, **sweeping)]
    trials.append(replace(noisy_trial(1), events=Events(np.arange(512), np.full(512, 5000))))
    with wired() as (board, _), closing(open_board(DIRECT)) as direct:
        for trial in trials:
            assert_same(record := board.run_trial(trial), direct.run_trial(trial))
        assert (record.input_times == LOST).any()
        assert np.array_equal(board.read_weights().reshape(512, 192), trial.config.weights)
        assert board.read_flags(range(7, 9)).shape == (2, 2, 2, 192)


def test_the_labs_own_test_network_fires_as_the_lab_demands_of_a_board():
    config = read_config(reference_file("chip-protocol/spikeyconfig_decorrnetwork.out"))
    trial = Trial(config, Events.none(), duration=10_000 * 320)
    with wired() as (board, _), closing(open_board(DIRECT)) as direct:
        assert_same(record := board.run_trial(trial), direct.run_trial(trial))
    assert len(record.spikes) > 19_200


def test_revision_4_runs_on_its_one_block():
    trial, idle = replace(noisy_trial(2), pin=5), ChipConfig()
    for name in ("row_config", "weights", "column_config", "ileak"):
        half = len(getattr(idle, name)) // 2
        getattr(trial.config, name)[:half] = getattr(idle, name)[:half]
    with (
        wired(f"{CHIP}&revision=4") as (board, _),
        closing(open_board(f"{DIRECT}&revision=4")) as direct,
    ):
        assert_same(board.run_trial(trial), direct.run_trial(trial))


@pytest.mark.parametrize("revision", [4, 5])
def test_voltage_cells_read_as_they_do_directly(revision):
    config, cells = random_config(3), np.array([49, 25, 0, 24, 24, 0, 1, 41])
    with (
        wired(f"{CHIP}&revision={revision}") as (board, virtual),
        closing(open_board(f"{DIRECT}&revision={revision}")) as direct,
    ):
        assert board.read_cells(config, cells) == pytest.approx(direct.read_cells(config, cells))
        assert virtual.controller.test_pin_volts({}) == 0


@pytest.mark.parametrize("failure", [BoardError("gone"), KeyboardInterrupt()])
def test_after_a_failure_the_chip_is_set_up_from_the_start(monkeypatch, failure):
    def fail():
        # As if the board had lost its power for a moment.
        virtual.controller.reset()
        raise failure

    trial = noisy_trial(4)
    with wired() as (board, virtual):
        expected = board.run_trial(trial)
        with monkeypatch.context() as patch, pytest.raises(type(failure)):  # noqa: PT012
            patch.setattr(board._driver, "start", fail)
            board.run_trial(trial)
        assert_same(board.run_trial(trial), expected)


def test_weights_that_do_not_read_back_void_an_stdp_run():
    trial = Trial(ChipConfig(stdp_rows=np.array([0, 2])), Events.none(), 3200)
    with wired() as (board, virtual):
        board.run_trial(trial)
        damaged = trial.config.weights.copy()
        damaged[1, 7] = 3
        virtual.controller._synapses.note_weights(damaged)
        with pytest.raises(BoardError, match="1 weights do not read back"):
            board.run_trial(trial)
        assert not board.run_trial(trial).weights.any()


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"duration": 2**31}, "allows 6704 s"),
        ({"duration": 2**62}, "allows 6704 s"),
        ({"events": Events(np.array([512]), np.array([0]))}, "driver 512"),
        ({"events": Events(np.array([1, 1]), np.array([5, 4]))}, "not sorted"),
        ({"config": ChipConfig(vm=2.5)}, "vm is 2.5"),
        ({"config": ChipConfig(icb=np.full(384, 1024))}, "icb must hold"),
        ({"pin": 8}, "not 8"),
    ],
)
def test_what_a_board_cannot_do_is_refused_and_does_no_harm(changes, cause):
    trial = Trial(ChipConfig(), Events.none(), 3200)
    with wired() as (board, _):
        with pytest.raises(ParameterError, match=cause):
            board.run_trial(replace(trial, **changes))
        assert not board.run_trial(trial).spikes


def test_a_hot_board_is_warned_of(monkeypatch, caplog):
    with wired() as (board, _), caplog.at_level(logging.WARNING):
        assert 15 < board.temperature() < 55
        monkeypatch.setattr(board._driver, "temperature", lambda: 61.0)
        board.run_trial(Trial(ChipConfig(), Events.none(), 3200))
    assert "61 °C" in caplog.text
