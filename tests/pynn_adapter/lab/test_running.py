"""Trials, input, results and files in the lab's module."""

import gc
import tracemalloc
from pathlib import Path

import numpy as np
import pytest

from pyhal import PyHALError


def driven(lab, rate=60.0, **parameters):
    cells = lab.Population(2, lab.IF_facets_hardware1, parameters)
    sources = lab.Population(16, lab.SpikeSourcePoisson, {"rate": rate, "duration": 1000.0})
    projection = lab.Projection(sources, cells, lab.AllToAllConnector(weights=0.007))
    cells.record()
    sources.record([sources[0], sources[1]])
    return cells, sources, projection


def test_each_run_is_a_trial_with_the_same_trains_until_a_source_is_set(lab):
    cells, sources, projection = driven(lab)
    lab.run(300)
    first, trains = cells.getSpikes(True), sources.getSpikes()
    random = np.random.RandomState(1)
    assert trains[trains[:, 0] == -1, 1].tolist() == sorted(
        random.uniform(0, 1000, random.poisson(60))
    )
    assert 0 < first[:, 1].min() < first[:, 1].max() <= 300
    assert (np.diff(first[:, 1]) >= 0).all()
    assert (first[:, 1] * 320).round(6) % 1 == pytest.approx(0)
    cells.getSpikes()[:] = 0
    lab.run(300)
    assert cells.getSpikes().tolist() == first.tolist()
    projection.setWeights(0.007)
    lab._inputChanged = False
    lab.run(300)
    assert sources.getSpikes().tolist() == trains.tolist()
    sources.set("rate", 60.0)
    lab.run(300, replay=True)
    assert sources.getSpikes().tolist() == trains.tolist()
    sources.set("rate", 60.0)
    lab.run(2000)
    assert sources.getSpikes().tolist() != trains.tolist()
    lab.end()
    assert cells.getSpikes()[:, 1].max() > 900


def test_a_change_gives_what_a_fresh_setup_gives(lab):
    cells, _, _ = driven(lab)
    lab.record_v(cells[0], "")
    lab.run(200)
    cells.set({"g_leak": 40.0, "v_reset": -75.0})
    lab.record_v([cells[0], cells[1]], "")
    lab.run(200)
    changed = cells.getSpikes(), lab.membraneOutput
    lab.again()
    assert (len(lab.membraneOutput), lab.spikeOutput) == (0, None)
    cells, _, _ = driven(lab, g_leak=40.0, v_reset=-75.0)
    lab.record_v(cells[1], "")
    lab.run(200)
    assert cells.getSpikes().tolist() == changed[0].tolist() != []
    assert lab.membraneOutput.tolist() == changed[1].tolist()


def test_spikes_and_membrane_share_a_time_axis(lab):
    lab.Population(3, lab.IF_facets_hardware1, {"v_rest": -45.0})
    cell, silent = (lab.Population(1, lab.IF_facets_hardware1, {"v_rest": -45.0}) for _ in "ab")
    cell.record()
    silent.record([])
    lab.record_v(cell[0], "")
    lab.run(1000)
    v, times, spikes = lab.membraneOutput, lab.timeMembraneOutput, cell.getSpikes()
    assert (len(v), times[0], times[-1]) == (9601, 0, pytest.approx(1000))
    falls = times[1:][(v[1:] < -70) & (v[:-1] >= -70)]
    assert falls == pytest.approx(spikes[:, 1], abs=0.2)
    assert set(spikes[:, 0]) == set(lab.spikeOutput[0]) == {3}
    assert silent.getSpikes()[:, 1].shape == (0,)
    assert cell.meanSpikeCount() == cell.get_spike_counts()[3] == len(spikes)


def test_unsorted_and_negative_input_times(lab):
    cell = lab.Population(1, lab.IF_facets_hardware1)
    sources = lab.Population(2, lab.SpikeSourceArray)
    sources.tset("spike_times", [[60.0, -8.0, 500.0], []])
    lab.connect(list(sources), cell[0], 0.005)
    lab.record_v(cell[0], "")
    sources.record()
    lab.run(100)
    assert sources.getSpikes().tolist() == [[-1, -8.0], [-1, 60.0], [-1, 500.0]]
    assert lab.membraneOutput[0] > -74
    assert lab.membraneOutput[0] == pytest.approx(lab.membraneOutput[round(68 * 9.6)], abs=1)
    assert lab.getInputSpikes() == (0, 3)


def test_overload_is_counted_and_both_blocks_count_twice(lab):
    lab.again(mappingOffset=191)
    _, sources, _ = driven(lab, rate=20.0)
    sources.record()
    lab.run(1001)
    assert lab.getInputSpikes() == (0, 2 * len(sources.getSpikes()) + 1)
    sources.set("rate", 2000.0)
    lab.run(300)
    assert 0.3 < lab.numLostInputSpikes / lab.numInputSpikes < 1


def test_minimum_isi_counts_dropped_spikes_too(lab):
    for shortest, expected in ((5.0, range(18, 22)), (20.0, [1])):
        lab.again(minimumISI=shortest)
        cell = lab.Population(1, lab.IF_facets_hardware1, {"v_rest": -40.0})
        cell.record()
        lab.run(200)
        assert len(cell.getSpikes()) in expected


def test_text_files(lab):
    cells = lab.create(lab.IF_facets_hardware1, {"v_rest": -40.0}, 3)
    lab.record(cells, "spikes.dat")
    lab.stopRecording(cells[0])
    lab.record_v(cells[2], "v.dat")
    lab.run(30)
    spikes = cells[0].parent.printSpikes("again.dat")
    assert set(spikes[:, 1]) == {1, 2}
    assert Path("spikes.dat").read_text() == "".join(f"{t:.18e}\t{n:.18e}\n" for t, n in spikes)
    assert Path("again.dat").read_text() == Path("spikes.dat").read_text().replace("\t", " ")
    assert Path("v.dat").read_text().splitlines() == [f"{v:.18e}\t2" for v in lab.membraneOutput]
    assert lab.getSoftProfiling()["run"] > 0
    assert not Path("spikeyconfig.out").exists()


def test_the_configuration_and_the_input_are_written_by_default(lab):
    lab.again(writeConfigToFile=True, mappingOffset=7)
    cell, source = (
        lab.create(lab.IF_facets_hardware1),
        lab.create(lab.SpikeSourceArray, {"spike_times": [1.0]}),
    )
    lab.connect(source, cell, 11 * lab.minExcWeight())
    lab.run(10)
    lines = [line for line in Path("spikeyconfig.out").read_text().splitlines() if line[:2] == "w "]
    assert (len(lines), lines[7].rstrip()) == (384, "w   7 " + "0 " * 255 + "b")
    assert f"255\t{2**21 + 320}" in Path("spiketrain.in").read_text().splitlines()
    Path("spikeyconfig.out").unlink()
    lab.end()
    assert Path("spikeyconfig.out").exists()


def test_an_interrupted_run_uploads_what_the_script_has_changed(lab):
    cell = lab.Population(1, lab.IF_facets_hardware1)
    lab.record_v(cell[0], "")
    config = lab.run(10, interruptRunAfterMapping=True)
    config.vout[0, 2] += 49
    assert len(lab.membraneOutput) == 0
    lab.run(10)
    assert lab.membraneOutput == pytest.approx(-70, abs=0.2)
    lab.run(10, voltageOnTestPin=16, translateToBioVoltage=False)
    assert lab.membraneOutput == pytest.approx(1.1, abs=0.005)


def test_cycles_leave_nothing_behind(lab):
    def cycles(count):
        for _ in range(count):
            lab.again()
            lab.Population(1, lab.IF_facets_hardware1).record()
            lab.run(0.1)
        gc.collect()
        return tracemalloc.get_traced_memory()[0]

    tracemalloc.start()
    before, after = cycles(3), cycles(12)
    tracemalloc.stop()
    assert after - before < 50_000


def test_trains_are_redrawn_only_for_new_synapses_of_sources(lab):
    cells, sources, projection = driven(lab)

    def trains():
        lab.run(1, retrieveWeights=True, colour="red")
        return sources.getSpikes().tolist()

    first = trains()
    cells.set("g_leak", 30.0)
    lab.connect(cells[0], cells[1], 0.001)
    assert trains() == first
    projection.setWeights(0.007)
    assert trains() != first


def test_input_is_floored_to_four_bins_and_ends_with_the_run(lab):
    lab.again(writeConfigToFile=True)
    source = lab.create(lab.SpikeSourceArray, {"spike_times": [1.0124, 2.0125, 11.0, 7e6]})
    lab.connect(source, lab.create(lab.IF_facets_hardware1), 0.001)
    lab.run(10)
    lines = Path("spiketrain.in").read_text().splitlines()
    *sent, end_marker = (int(line[4:]) - 2**21 for line in lines if line[:4] == "255\t")
    assert (sent, end_marker) == ([320, 644], 1010 * 320)


@pytest.mark.parametrize("cell", [50, [1, 2]])
def test_the_test_pin_takes_one_cell(lab, cell):
    lab.create(lab.IF_facets_hardware1)
    with pytest.raises(ValueError, match="voltageOnTestPin"):
        lab.run(1, voltageOnTestPin=cell)


def test_huge_poisson_trains_are_drawn_as_far_as_they_are_played(lab):
    lab.Population(1, lab.IF_facets_hardware1)
    sources = lab.Population(64, lab.SpikeSourcePoisson, {"rate": 5000.0, "start": 2.0})
    sources.record()
    lab.run(10)
    first = sources.getSpikes()
    assert len(first) == pytest.approx(64 * 5 * 8, rel=0.1)
    lab.run(20)
    lab.run(5)
    longer = sources.getSpikes()
    assert longer[: len(first)].tolist() == first.tolist()
    assert len(longer) == pytest.approx(64 * 5 * 18, rel=0.1)


@pytest.mark.parametrize("station", ["emulator", "emulator?mismatch=0&noise=0"])
def test_avoid_spikes_holds_at_any_rest(lab, monkeypatch, station):
    monkeypatch.setenv("PYHAL_STATION", station)
    lab.again(avoidSpikes=True)
    cells = lab.Population(384, lab.IF_facets_hardware1, {"v_rest": 0.0})
    cells.record()
    lab.run(100)
    assert not len(cells.getSpikes())
    assert "voltage-overruled" in {each.code for each in lab.get_report().warnings}


def test_misplaced_arguments_are_named(lab):
    cells, sources, _ = driven(lab)
    connector = lab.AllToAllConnector(weights=0.001)
    with pytest.warns(UserWarning, match="weights="):
        lab.Projection(sources, cells, lab.AllToAllConnector(0.001))
    for call, text in (
        (lambda: lab.Projection(sources, cells, connector, rng=3), "NumpyRNG"),
        (lambda: lab.SynapseDynamics(lab.STDPMechanism()), "slow="),
        (lambda: lab.SynapseDynamics(slow=lab.TsodyksMarkramMechanism()), "fast="),
        (
            lambda: lab.Projection(sources, cells, connector, synapse_dynamics=lab.STDPMechanism()),
            "must be a SynapseDynamics",
        ),
        (lambda: cells.set("lowlevel_parameters", {"v_rest": np.nan}), "nan V"),
        (lambda: cells.set("lowlevel_parameters", {"v_thresh": 55}), "55.0 V"),
    ):
        with pytest.raises(PyHALError, match=text):
            call()
