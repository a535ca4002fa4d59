"""``stage1`` has the old spellings, but PyNN 0.13 wins a conflict."""

from pathlib import Path

import neo
import numpy as np
import pyNN.hardware
import pyNN.hardware.stage1 as stage1
import pytest
from pyNN.random import NumpyRNG, RandomDistribution

import pyhal


@pytest.fixture(autouse=True)
def _set_up(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    stage1.setup(timestep=0.1, station="emulator:ideal", rng_seed=2, calibTauMem=False, debug=True)
    yield
    pyNN.hardware.setup(station="emulator:ideal")


def test_old_spellings_write_text_files():
    first = stage1.create(stage1.IF_facets_hardware1, {"v_rest": -70.0}, 3)
    cells = first + stage1.create(stage1.IF_facets_hardware1, n=2)
    source = stage1.create(stage1.SpikeSourceArray, {"spike_times": [10.0]})
    stage1.connect(source, [cells[4], cells[1]], 0.02, synapse_type="excitatory")
    stage1.record(cells[0:4], "spikes.dat")
    stage1.record([cells[4]], "spikes.dat")
    stage1.record_v(cells[1], "v.dat")
    stage1.run(100)
    stage1.end()
    times, ids = np.loadtxt("spikes.dat").T
    assert f"# n = {len(times)}" in Path("spikes.dat").read_text().splitlines()
    assert set(ids) == {1, 4}
    assert 11 < times[0] < 20
    assert (np.diff(times) >= 0).all()
    v, own = np.loadtxt("v.dat").T
    assert (len(v), set(own)) == (1001, {1})
    assert v[int(times[ids == 1][0] * 10) + 2] == pytest.approx(-80, abs=0.01)
    assert stage1.membraneOutput == pytest.approx(v)
    assert stage1.timeMembraneOutput[-1] == 100
    assert stage1.spikeOutput[1] == pytest.approx(times)
    assert stage1.getInputSpikes() == (0, 1)


def test_each_old_connect_draws_its_own_wiring_from_the_seed():
    def wirings():
        stage1.setup(rng_seeds=[2])
        cells = stage1.create(stage1.IF_facets_hardware1, n=20)
        calls = [stage1.connect(cells, cells, -0.001, p=0.5) for _ in "ab"]
        assert calls[0].receptor_type == "inhibitory"
        return [each.get("weight", "list") for each in calls]

    first, second = wirings()
    assert first != second
    assert wirings() == [first, second]


def test_a_script_in_the_labs_style_runs():
    parameters = {"v_rest": -65.0, "tau_refrac": 2.0, "tau_syn_E": 5.0}
    neurons = stage1.Population((2, 2), stage1.IF_facets_hardware1, parameters, "cells")
    sources = stage1.Population(3, stage1.SpikeSourceArray)
    sources.tset("spike_times", [[20.0, 10.0], [10.0], []])
    connector = stage1.AllToAllConnector(weights=12 * stage1.minExcWeight())
    fast = stage1.TsodyksMarkramMechanism(U=1.0, tau_rec=1.0)
    dynamics = stage1.SynapseDynamics(fast=fast)
    projection = stage1.Projection(
        sources, neurons, method=connector, target="excitatory", synapse_dynamics=dynamics
    )
    neurons.record()
    stage1.run(50)
    assert (neurons.label, neurons.get_realised("tau_refrac")[0]) == (
        "cells",
        pytest.approx(2, rel=0.05),
    )
    assert sorted(set(neurons.getSpikes()[:, 0])) == [0, 1, 2, 3]
    assert projection.getWeights() == [0.012] * 12
    assert projection.getWeightsHW() == pytest.approx([0.012] * 12, rel=0.01)
    assert list(projection.connections())[1] == (sources[0], neurons[1])


def test_old_and_new_stdp_are_the_same():
    def tables(old):
        stage1.setup(station="emulator:ideal")
        cells = stage1.Population(2, stage1.IF_facets_hardware1)
        amplitudes = {"A_plus": 0.2, "A_minus": 0.1}
        rule = stage1.STDPMechanism(
            stage1.SpikePairRule(2.5, 2.5, **{} if old else amplitudes),
            stage1.AdditiveWeightDependence(0.0, 0.01, **amplitudes if old else {}),
        )
        options = (
            {"synapse_dynamics": stage1.SynapseDynamics(slow=rule)}
            if old
            else {"synapse_type": rule}
        )
        stage1.Projection(cells, cells, stage1.AllToAllConnector(), **options)
        return stage1.get_experiment().config

    assert tables(old=True) == tables(old=False)
    assert tables(old=True).stdp_table[1, 0] > 1


def test_pynn_0_13_wins_a_conflict():
    grid = stage1.Population((2, 3), stage1.IF_facets_hardware1(v_rest=-50.0))
    assert (grid.get("g_leak"), len(grid[1, 2])) == (40.0, 2)
    connector = stage1.FixedNumberPreConnector(8, True, True)
    projection = stage1.Projection(grid, grid, connector, stage1.StaticSynapse(weight=1e-4))
    assert len(projection.connections) == 48
    stage1.record(["spikes", "v"], grid[0], "data.pkl")
    assert stage1.run(25) + stage1.run(25) == 75
    assert np.shape(NumpyRNG(1).next(1)) == (1,)
    stage1.end()
    (segment,) = neo.io.PickleIO("data.pkl").read_block().segments
    assert len(segment.spiketrains[0]) > 1
    assert segment.analogsignals[0].shape == (501, 1)


def test_mixing_the_dialects_in_one_projection_is_an_error():
    cells = stage1.Population(2, stage1.IF_facets_hardware1)
    with pytest.raises(stage1.errors.ConnectionError, match="mixes the dialects"):
        stage1.Projection(
            cells, cells, stage1.AllToAllConnector(weights=0.1), stage1.StaticSynapse()
        )


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_old_spellings_do_not_leak():
    assert RandomDistribution("randint", parameters=[3, 4]).next() == 3
    sim = pyNN.hardware
    sim.setup(station="emulator:ideal")
    cells = sim.Population(2, sim.IF_facets_hardware1())
    for old_call in (
        lambda: sim.connect(cells, cells, synapse_type="inhibitory"),
        lambda: sim.AllToAllConnector(weights=0.1),
        cells.record,
    ):
        with pytest.raises(TypeError):
            old_call()
    with pytest.raises(KeyError):
        RandomDistribution("randint", [3, 4])
    assert not hasattr(sim, "minExcWeight")
    assert not hasattr(cells, "addresses")


def test_the_labs_station_gives_way_to_the_environment(monkeypatch):
    monkeypatch.delenv("PYHAL_STATION", raising=False)
    with pytest.raises(pyhal.StationError, match="PYHAL_STATION=emulator"):
        stage1.setup(workStationName="station666")
    monkeypatch.setenv("PYHAL_STATION", "emulator:ideal")
    stage1.setup(workStationName="station666", rng_seeds=np.array([4, 5]))
    provenance = stage1.get_experiment().provenance
    assert (provenance.station, provenance.seed) == ("emulator:ideal", 4)


def test_the_labs_low_level_names_work_or_say_that_they_do_not():
    import hwconfig_default_s1v2 as default

    hwa = stage1.hardware.hwa
    hwa.setIcb(default.currentMin)
    source = stage1.Population(1, stage1.SpikeSourceArray)
    cells = stage1.Population(2, stage1.IF_facets_hardware1)
    cells.pin([7, 300])
    rule = stage1.STDPMechanism(
        stage1.SpikePairRule(2.5, 2.5), stage1.AdditiveWeightDependence(0.0, 0.01)
    )
    stage1.Projection(source, cells, stage1.AllToAllConnector(), rule)
    hwa.setLUT([12] * 16, [2] * 16)
    stage1.set(cells[0], stage1.IF_facets_hardware1, "g_leak", 30.0)
    assert stage1.run(1, translateToBioVoltage=True) == 1
    config = stage1.get_experiment().config
    assert config.icb[[7, 300]] / 409.6 == pytest.approx(0.02, abs=0.003)
    assert config.stdp_table.ravel().tolist() == hwa.getLUT() == [2] * 16 + [12] * 16
    assert (hwa.hardwareIndex(cells[1]), hwa.neuronIndex(7), cells[0].g_leak) == (300, cells[0], 30)
    hwa.drviout_base["exc"] = 1.0
    with pytest.warns(UserWarning, match="ignored here") as said:
        stage1.run(1, replay=True)
    assert [str(each.message).split()[0] for each in said] == [
        "replay",
        "hardware.hwa.drviout_base",
    ]


def test_the_labs_refractory_time_is_set_and_read_in_every_way():
    cells = stage1.Population(2, stage1.IF_facets_hardware1, {"tau_refrac": 2.0})
    other = stage1.Population(1, stage1.IF_facets_hardware1)
    cells[1].tau_refrac = 1.5
    assert (cells.get("tau_refrac"), other[0].tau_refrac) == ([2.0, 1.5], 1.0)
    (cells[:1] + other).set("tau_refrac", 0.5)
    assert (cells + other).get_realised("tau_refrac") == pytest.approx([0.5, 1.5, 0.5], rel=0.1)
    plain = stage1.Population(1, stage1.IF_cond_exp)
    plain[0].tau_refrac = 3.0
    assert plain[0].tau_refrac == plain.get("tau_refrac") == 3.0


def test_a_number_stands_for_allow_self_connections():
    cells = stage1.Population(3, stage1.IF_facets_hardware1)
    assert len(stage1.Projection(cells, cells, stage1.AllToAllConnector(0))) == 6
    with pytest.warns(UserWarning, match="weights="):
        stage1.Projection(cells, cells, stage1.FixedProbabilityConnector(0.5, 0.004))


def test_a_population_of_an_earlier_set_up_does_not_record():
    cells = stage1.Population(1, stage1.IF_facets_hardware1)
    stage1.setup(station="emulator:ideal")
    with pytest.raises(pyhal.PyHALError, match="before the last setup"):
        cells.record("spikes")
