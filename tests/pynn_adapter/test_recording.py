import pickle

import neo
import numpy as np
import pytest
import quantities as pq
from pyNN.errors import InvalidParameterValueError, RecordingError

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")


@pytest.fixture
def cells(sim):
    celltype = sim.IF_facets_hardware1(v_rest=-50.0, g_leak=[20.0, 30.0, 40.0, 50.0])
    return sim.Population(4, celltype, label="cells")


def test_filters_do_not_damage_earlier_segments(sim, cells):
    cells.record(["spikes", "v"])
    sim.run(50)
    sim.reset()
    sim.run(30)
    assert [len(s.analogsignals) for s in cells.get_data("spikes").segments] == [0, 0]
    assert [s.analogsignals[0].shape for s in cells.get_data("v").segments] == [(501, 4), (301, 4)]
    for segment in cells[1:3].get_data().segments:
        assert [train.annotations["source_index"] for train in segment.spiketrains] == [1, 2]
        assert segment.analogsignals[0].array_annotations["channel_index"].tolist() == [1, 2]


def test_spike_trains_are_ordinary_neo_objects(sim, cells):
    cells.record("spikes")
    sim.run(100)
    block = pickle.loads(pickle.dumps(cells.get_data()))
    trains = block.segments[0].spiketrains
    assert {int(t.annotations["channel_id"]): len(t) for t in trains} == cells.get_spike_counts()
    assert len(trains[3]) > len(trains[0]) > 3
    assert (trains[0].t_start, trains[0].t_stop) == (0 * pq.ms, 100 * pq.ms)
    assert (np.diff(trains[3].rescale(pq.s)) > 0).all()
    assert len(trains.multiplexed[1]) == sum(map(len, trains))
    fresh = cells.get_data().segments[0].spiketrains
    fresh[0].array_annotate(mark=np.arange(len(fresh[0])))
    assert not fresh[1].array_annotations


def test_clear_then_run_then_reset_loses_nothing(sim, cells):
    cells.record("v")
    assert not cells.get_data().segments
    sim.run(10)
    cells.get_data(clear=True)
    sim.run(5)
    sim.reset()
    (segment,) = cells.get_data().segments
    assert (segment.analogsignals[0].t_start, len(segment.analogsignals[0])) == (10 * pq.ms, 51)


def test_a_cell_recorded_later_has_no_earlier_values(sim, cells):
    cells[:1].record("v", sampling_interval=1.0)
    sim.run(5)
    cells[3:].record("v")
    sim.run(5)
    v = cells.get_data().segments[0].analogsignals[0].magnitude
    assert np.isnan(v).sum(axis=0).tolist() == [0, 5]


@pytest.mark.parametrize("timestep", [0.025, 0.1, 0.25, 2.0])
def test_timestep_is_the_sampling_interval(sim, timestep):
    sim.setup(timestep=timestep, station="emulator:ideal")
    cell = sim.Population(1, sim.IF_facets_hardware1(), initial_values={"v": -75.0})
    cell.record("v")
    sim.run(20)
    v = cell.get_data().segments[0].analogsignals[0]
    times = np.arange(round(20 / timestep) + 1) * timestep
    np.testing.assert_allclose(v.magnitude[:, 0], -65 - 10 * np.exp(-times / 5), atol=0.02)


def test_an_assembly_merges_its_members(sim, cells):
    others = sim.Population(2, sim.IF_facets_hardware1())
    both = cells[2:] + others
    both.record(["spikes", "v"])
    sim.run(50)
    (segment,) = both.get_data().segments
    assert [len(train) > 0 for train in segment.spiketrains] == [True, True, False, False]
    assert segment.analogsignals[0].shape == (501, 4)


def test_one_file_takes_all_that_is_recorded_to_it(sim, cells, tmp_path):
    others = sim.Population(2, sim.IF_facets_hardware1())
    file = tmp_path / "new folder" / "data.pkl"
    (cells + others).record("spikes", to_file=file)
    sim.record_v(cells[0], str(file))
    sim.run(50)
    sim.end()
    (segment,) = neo.io.PickleIO(str(file)).read_block().segments
    assert (len(segment.spiketrains), segment.analogsignals[0].shape) == (6, (501, 1))


def test_what_cannot_be_recorded_is_refused_before_the_run(sim, cells):
    with pytest.raises(InvalidParameterValueError, match=r"spikes\.dat.*\.pkl"):
        cells.record("spikes", to_file="spikes.dat")
    with pytest.raises(RecordingError, match="Available"):
        cells.record("w")
    with pytest.raises(InvalidParameterValueError, match="interval is -1"):
        cells.record("v", sampling_interval=-1)
    cells.record("v")
    sim.run(1)
    assert cells.get_data().segments[0].analogsignals[0].shape == (11, 4)


def test_a_calibrated_neuron_starts_at_its_initial_voltage(sim):
    sim.setup(station="emulator?noise=0")
    cells = sim.Population(384, sim.IF_facets_hardware1(v_rest=-70.0), initial_values={"v": -68.0})
    cells.record("v")
    sim.run(1)
    assert cells.get_data().segments[0].analogsignals[0].magnitude[0] == pytest.approx(-68, abs=0.2)
