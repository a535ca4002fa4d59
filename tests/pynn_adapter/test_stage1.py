import neo
import numpy as np
import pyNN.hardware
import pyNN.hardware.stage1 as stage1
import pytest


@pytest.fixture(autouse=True)
def _set_up(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    stage1.setup(timestep=0.1, station="emulator:ideal", rng_seed=2)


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
    assert set(ids) == {1, 4}
    assert 11 < times[0] < 20
    assert (np.diff(times) >= 0).all()
    v, ids = np.loadtxt("v.dat").T
    assert (len(v), set(ids)) == (1001, {1})
    assert v[int(times[ids[0] == np.loadtxt("spikes.dat")[:, 1]][0] * 10) + 2] == pytest.approx(
        -80, abs=0.01
    )


def test_each_old_connect_draws_its_own_wiring_from_the_seed():
    def wirings():
        stage1.setup(rng_seed=2)
        cells = stage1.create(stage1.IF_facets_hardware1, n=20)
        calls = [
            stage1.connect(cells, cells, 0.001, synapse_type="inhibitory", p=0.5) for _ in "ab"
        ]
        assert calls[0].receptor_type == "inhibitory"
        return [each.get("weight", "list") for each in calls]

    first, second = wirings()
    assert first != second
    assert wirings() == [first, second]


def test_modern_spellings_still_work():
    cell = stage1.create(stage1.IF_facets_hardware1(v_rest=-50.0))
    stage1.record(["spikes", "v"], cell, "data.pkl")
    stage1.run(50)
    stage1.end()
    (segment,) = neo.io.PickleIO("data.pkl").read_block().segments
    assert len(segment.spiketrains[0]) > 1
    assert segment.analogsignals[0].shape == (501, 1)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_old_spellings_do_not_leak():
    cells = pyNN.hardware.Population(2, pyNN.hardware.IF_facets_hardware1())
    with pytest.raises(TypeError, match="synapse_type"):
        pyNN.hardware.connect(cells, cells, synapse_type="inhibitory")
