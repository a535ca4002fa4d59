"""Whole runs through the driver, the software board and the software oscilloscope."""

import importlib
import socket

import numpy as np
import pytest

from pyhal import Experiment, MappingError, MappingWarning, Network, ScopeError, StationError
from pyhal.errors import BoardError
from pyhal.stations import offline_station, open_board
from tests.scope.rig import (
    QUIET_CHIP,
    against_emulator,
    bench,
    claim_gigabytes,
    driven_network,
    hang_up_in_block,
    reset_error,
)

pytestmark = pytest.mark.filterwarnings("ignore::pyhal.MappingWarning")


@pytest.fixture(scope="module")
def shared_bench():
    with bench() as rig:
        yield rig


@pytest.fixture
def rig(shared_bench):
    shared_bench.server.spoil = None
    shared_bench.executions.clear()
    return shared_bench


def run(network, station, duration=500):
    with Experiment(network, station, seed=1) as experiment:
        return experiment.run(duration)


def codes(result):
    return {each.code for each in result.report.findings}


def assert_like_the_emulator(address, chip=QUIET_CHIP, **options):
    network, neurons = driven_network(**options)
    with Experiment(network, address, seed=1) as experiment:
        result, places = experiment.run(500), experiment.placement(neurons)
    neurons.pin(places)
    own = run(network, f"{chip}&trials=1")
    assert np.array_equal(*(np.sort(each.spikes(neurons).times) for each in (result, own)))
    errors, resets, spikes = against_emulator(result, neurons, own.trace(neurons).values)
    assert spikes.sum() >= 20
    assert errors.max() < 2
    assert resets.max() < 0.2
    return result, result.trace(neurons)


def test_four_membranes_in_one_run(rig):
    result, trace = assert_like_the_emulator(rig.address)
    assert len(rig.executions) == 1
    assert sorted((raw.channel, raw.pin) for raw in trace.raw.values()) == [
        (pin + 1, pin) for pin in range(4)
    ]
    assert trace.values.shape == (5001, 4)
    assert not codes(result) & {
        "run-repeated",
        "trace-clipped",
        "trace-coarse",
        "membrane-off-scope",
    }
    for raw in trace.raw.values():
        assert raw.times[0] <= 655.44e-6 < 705.44e-6 <= raw.times[-1]
        at_pin = rig.executions[0].pin_volts(raw.pin, raw.times * 1e9 - 80)
        assert np.abs(raw.volts - at_pin / 2).max() < 2 * raw.step


def test_other_pins_a_high_impedance_and_a_trigger_on_a_channel():
    with bench(pins=(7, 2, 5), trigger="C4") as rig:
        _, trace = assert_like_the_emulator(f"{rig.address}&scope_impedance=1m", recorded=(0, 4, 8))
    assert {raw.channel: raw.pin for raw in trace.raw.values()} == {1: 7, 2: 2, 3: 5}


def test_more_membranes_repeat_the_run_once_for_every_four(rig):
    result, trace = assert_like_the_emulator(rig.address, recorded=range(0, 14, 2))
    assert (len(rig.executions), len(trace.raw)) == (2, 7)
    assert "run-repeated" in codes(result)


def test_a_neuron_pinned_off_the_wired_pins_goes_through_the_adc(rig):
    network, neurons = driven_network(recorded=(0, 1))
    neurons.pin(np.arange(191, 207))
    result, own = run(network, rig.address), run(network, f"{QUIET_CHIP}&trials=1")
    assert (len(rig.executions), list(result.trace(neurons).raw)) == (1, [0])
    assert "membrane-off-scope" in codes(result)
    adc = (each.trace(neurons).values[:, 1] for each in (result, own))
    assert np.abs(np.subtract(*adc)).max() < 0.1


@pytest.mark.parametrize(("interval", "seconds"), [(0.01, 1e-9), (1.0, 1e-7)])
def test_the_timestep_sets_the_resolution(rig, interval, seconds):
    network, neurons = driven_network([0], interval)
    result = run(network, rig.address)
    assert seconds / 5 <= result.trace(neurons).raw[0].interval <= seconds / 2
    assert not codes(result) & {"trace-coarse", "trace-interpolated"}


def test_a_further_run_lies_later_on_the_time_line(rig):
    network, neurons = driven_network([0])
    with Experiment(network, rig.address, seed=1) as experiment:
        experiment.run(123.4)
        result = experiment.run(400)
    trace = result.trace(neurons)
    assert trace.times[[0, -1]] == pytest.approx([123.4, 523.4])
    assert against_emulator(result, neurons, trace.values)[1] < 0.2


def test_a_clipped_and_a_coarse_trace_are_findings():
    network, _ = driven_network([0, 1])
    with bench(memory=1000) as rig:
        address = f"{rig.address}&scope_range=0.2,0.4"
        with pytest.warns(MappingWarning, match="trace-c") as said:
            result = run(network, address)
        silent = Network()
        silent.add_neurons(1).record("v")
        with (
            Experiment(silent, address, strict=True) as strict,
            pytest.raises(MappingError, match="trace-clipped"),
        ):
            strict.run(500)
    found = {each.code: each.numbers for each in result.report.warnings}
    assert found["trace-coarse"] == {"interval": pytest.approx(1.0), "requested": 0.1}
    assert found["trace-clipped"]["count"] == 2
    assert sum("trace-c" in str(each.message) for each in said) == 2


@pytest.mark.parametrize(
    ("options", "spoil", "cause"),
    [
        ("&scope_trigger=EX10", None, "no trigger came .* to EX10"),
        ("", hang_up_in_block, r"was lost [\d,]+ bytes into the reply to 'C1:WF"),
        ("", lambda client, number, reply: reply[:-100], "C1 .* cut off"),
        ("", claim_gigabytes, "claims 2,000,000,000 samples"),
        ("", "occupied", "is busy"),
    ],
)
def test_a_failure_names_its_cause_and_keeps_the_spikes(rig, options, spoil, cause):
    network, neurons = driven_network()
    good = run(network, rig.address, 200)
    with Experiment(network, f"{rig.address}{options}&scope_timeout=1.5", seed=1) as experiment:
        with socket.socket() as other, pytest.raises(ScopeError, match=cause):  # noqa: PT012
            if spoil == "occupied":
                other.connect((rig.server.host, rig.server.port))
            else:
                rig.server.spoil = spoil
            experiment.run(200)
        kept = experiment.last_result
        assert len(kept.spikes(neurons).times) > 10
        assert np.array_equal(kept.spikes(neurons), good.spikes(neurons))
        assert np.isnan(kept.trace(neurons).values).all()
        rig.server.spoil = None
        if not options:
            assert np.isfinite(experiment.run(50).trace(neurons).values).all()


def test_a_failing_board_leaves_the_oscilloscope_stopped_and_free(rig, monkeypatch):
    def fail(trial):
        assert rig.server.instrument.mode == "SINGLE"
        raise BoardError("unplugged")

    network, _ = driven_network()
    with Experiment(network, rig.address) as experiment:
        monkeypatch.setattr(experiment._board._board, "run_trial", fail)
        with pytest.raises(BoardError, match="unplugged"):
            experiment.run(10)
    assert rig.server.instrument.mode == "STOP"
    assert run(network, rig.address, 10).stop == 10


def test_spikes_alone_need_no_oscilloscope(rig):
    network, neurons = driven_network(recorded=())
    with socket.create_connection((rig.server.host, rig.server.port)):
        assert len(run(network, rig.address).spikes(neurons).times)


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ("scope=127.0.0.1", "needs both"),
        ("scope_pins=0", "needs both"),
        ("scope=127.0.0.1::1861&scope_pins=0", "HOST:PORT"),
        ("scope=127.0.0.1:70000&scope_pins=0", "HOST:PORT"),
        *(
            (f"scope=127.0.0.1&scope_pins={p}", "different pins")
            for p in ("0,0", "8", "-", "0,1,2,3,4")
        ),
        ("scope=127.0.0.1&scope_pins=0&scope_trigger=c1", "a pin and the trigger"),
        ("scope=127.0.0.1&scope_pins=0&scope_range=1,0.5", "lowest and highest"),
        ("scope=127.0.0.1&scope_pins=0&scope_timeout=nan", "from 0.01 to 600"),
        ("scope=127.0.0.1&scope_pin=0", "no option 'scope_pin'"),
    ],
)
def test_bad_options_are_named(rig, options, complaint):
    with pytest.raises(StationError, match=complaint):
        open_board(f"{rig.plain}&{options}")


def test_the_emulator_takes_no_oscilloscope():
    with pytest.raises(StationError, match="virtual-scope"):
        open_board("emulator?scope=127.0.0.1&scope_pins=0")


def test_the_offline_station_places_and_reports_as_the_real_one(rig):
    network, neurons = driven_network(range(0, 14, 2))
    real, offline = (run(network, each) for each in (rig.address, offline_station(rig.address)))
    places = (
        {cell: raw.pin for cell, raw in each.trace(neurons).raw.items()} for each in (real, offline)
    )
    assert next(places) == next(places)
    assert [each.numbers for each in offline.report.findings if each.code == "run-repeated"] == [
        {"count": 2}
    ]
    assert against_emulator(offline, neurons, offline.trace(neurons).values)[1].max() < 0.2


def test_in_pynn(rig):
    sim = importlib.import_module("pyNN.hardware")
    sim.setup(timestep=0.05, station=f"{rig.address}&scope_timeout=5", rng_seed=1)
    sources = sim.Population(30, sim.SpikeSourcePoisson(rate=40.0))
    cells = sim.Population(8, sim.IF_facets_hardware1())
    sim.Projection(sources, cells, sim.AllToAllConnector(), sim.StaticSynapse(weight=0.002))
    cells.record("spikes")
    cells[::4].record("v")
    sim.run(200)
    raw = sim.get_raw_traces()
    rig.server.spoil = claim_gigabytes
    with pytest.raises(sim.ScopeError, match="spikes are kept"):
        sim.run(200)
    segment = cells.get_data().segments[0]
    sim.end()
    v = segment.analogsignals[0].magnitude
    assert (v.shape, sorted(raw)) == ((8001, 2), [cells[0], cells[4]])
    assert -82 < v[:4001].min() < -70 < -58 < v[:4001].max() < -50
    assert np.isnan(v[4001:]).all()
    assert raw[cells[0]].interval <= 5e-9
    assert segment.spiketrains[0].magnitude.max() > 200


def test_in_the_labs_dialect(rig, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pynn = importlib.import_module("pyNN.hardware.spikey")
    pynn.setup(timestep=0.05, station=rig.address, writeConfigToFile=False)
    cells = pynn.Population(4, pynn.IF_facets_hardware1, {"v_rest": -50.0, "v_thresh": -60.0})
    cells.record()
    pynn.record_v([cells[3], cells[0], cells[2], cells[1]], "")
    pynn.run(300)
    times, v, raw = pynn.timeMembraneOutput, pynn.membraneOutput, pynn.get_raw_traces()
    spikes = cells.getSpikes()
    rig.server.spoil = claim_gigabytes
    with pytest.raises(pynn.ScopeError, match="claims"):
        pynn.run(100)
    kept, lost = cells.getSpikes(), pynn.membraneOutput
    pynn.end()
    assert (len(v), times[1], len(rig.executions)) == (6001, 0.05, 2)
    assert {cell: each.pin for cell, each in raw.items()} == {cell: cell for cell in range(4)}
    assert reset_error(times, v, spikes[spikes[:, 0] == 1, 1]) < 0.2
    assert 0 < kept[:, 1].max() < 100
    assert np.isnan(lost).all()
