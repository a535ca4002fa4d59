import gc
import signal
import threading
import tracemalloc
import warnings
import weakref

import numpy as np
import pytest
import workloads
from pyNN.errors import InvalidParameterValueError

import pyhal
from pynn_adapter.demo import networks


def paper(sim, durations, station="emulator", seed=3, rate=30.0):
    sim.setup(station=station, rng_seed=seed)
    cells = networks.build_network(sim, rate, seed=1)
    cells[:2].record("v")
    for duration in durations:
        sim.run(duration)
    segment = cells.get_data().segments[0]
    return [train.magnitude.tolist() for train in segment.spiketrains], segment.analogsignals[0]


@pytest.mark.parametrize("station", ["emulator", "emulator:ideal"])
@pytest.mark.parametrize("parts", [[100], [50, 50], [0, 33.33, 0.01, 16.66, 0, 50], [0.1] * 1000])
def test_a_run_in_parts_is_the_whole_run(sim, station, parts):
    whole, whole_v = paper(sim, [100], station)
    spikes, v = paper(sim, parts, station)
    assert sum(map(len, whole)) > 300
    assert spikes == whole
    np.testing.assert_array_equal(v.magnitude, whole_v.magnitude)


def test_without_a_seed_runs_differ_and_the_drawn_seed_repeats_one(sim):
    first, signal = paper(sim, [100], seed=None)
    drawn = signal.segment.block.annotations["seed"]
    assert paper(sim, [100], seed=None)[0] != first
    assert paper(sim, [100], seed=drawn)[0] == first


def test_results_say_where_they_came_from(sim):
    annotations = paper(sim, [10], "emulator:7?noise=0")[1].segment.block.annotations
    assert annotations["station"] == "emulator:7?noise=0"
    assert (annotations["emulated"], annotations["revision"], annotations["seed"]) == (True, "5", 3)
    assert annotations["pyhal_version"] == pyhal.__version__
    assert annotations["input_spikes_lost"] == 0
    assert "seed 7" in annotations["chip"]


def test_regular_firing_follows_the_closed_form_and_changes_between_runs(sim):
    cell = sim.Population(1, sim.IF_facets_hardware1(v_rest=-50.0, g_leak=20.0))
    cell.record("spikes")
    sim.run(500)
    cell.set(v_rest=-40.0, g_leak=40.0)
    sim.run(500)
    times = cell.get_data().segments[0].spiketrains[0].magnitude
    assert np.diff(times[times < 500]) == pytest.approx(1 + 10 * np.log(30 / 5), rel=0.01)
    assert np.diff(times[times > 505]) == pytest.approx(1 + 5 * np.log(40 / 15), rel=0.01)


def test_the_membrane_is_held_across_a_change_of_the_voltage_map(sim):
    cell = sim.Population(1, sim.IF_facets_hardware1(g_leak=10.0), initial_values={"v": -78.0})
    cell.record("v")
    sim.run(10)
    sim.Population(1, sim.IF_cond_exp(e_rev_I=-110.0, tau_refrac=1.0))
    sim.run(30)
    v = cell.get_data().segments[0].analogsignals[0]
    np.testing.assert_allclose(
        v.magnitude[:, 0], -65 - 13 * np.exp(-v.times.magnitude / 20), atol=0.2
    )


def test_reset_starts_a_new_segment_from_the_initial_state(sim):
    cell = sim.Population(1, sim.IF_facets_hardware1(v_rest=-50.0))
    sources = sim.Population(5, sim.SpikeSourcePoisson(rate=100.0))
    (cell + sources).record("spikes")
    for trial in range(2):
        sim.run(100)
        sim.reset(annotations={"trial": trial})
    assert sim.get_current_time() == 0
    first, second = cell.get_data().segments
    assert (first.annotations["trial"], second.name) == (0, "segment001")
    assert len(first.spiketrains[0]) > 3
    np.testing.assert_array_equal(first.spiketrains[0], second.spiketrains[0])
    trains = [each.spiketrains[0].magnitude.tolist() for each in sources.get_data().segments]
    assert trains[0] != trains[1]


def test_poisson_sources_keep_to_their_windows_and_new_rates(sim):
    sources = sim.Population(
        2, sim.SpikeSourcePoisson(rate=500.0, start=[0, 4000], duration=[2e3, 1e9])
    )
    sources.record("spikes")
    sim.run(6000)
    sources[1:].set(rate=100.0)
    sim.run(10000)
    early, late = (train.magnitude for train in sources.get_data().segments[0].spiketrains)
    assert early.max() < 2000 < 4000 < late.min()
    for count in (len(early), np.sum(late < 6000), np.sum(late > 6000)):
        assert count == pytest.approx(1000, abs=130)


def test_a_default_cell_gives_warnings_and_strict_makes_them_errors(sim):
    sim.setup()
    sim.Population(1, sim.IF_cond_exp())
    with pytest.warns(pyhal.MappingWarning, match="tau_refrac") as caught:
        sim.run(10)
    assert caught[0].filename == __file__
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        sim.run(10)
    sim.setup(strict=True)
    sim.Population(1, sim.IF_cond_exp())
    with pytest.raises(pyhal.MappingError, match="tau_refrac"):
        sim.run(10)


def test_the_paper_runs_without_a_warning(sim):
    sim.setup(strict=True, rng_seed=1)
    cells = networks.build_network(sim, 5.0, seed=1)
    sim.run(1000)
    assert cells.mean_spike_count() > 1


def test_ctrl_c_keeps_what_has_run_and_the_run_can_go_on(sim, request):
    # A background job starts with the signal ignored, and Brian puts in a handler of its own.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, before))
    cells = workloads.build_full_chip(sim)
    threading.Timer(0.3, signal.raise_signal, [signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        sim.run(1e7)
    stopped = sim.get_current_time()
    assert stopped < 1e7
    sim.run(100)
    counts = cells.get_spike_counts()
    sim.setup(station="emulator:ideal", rng_seed=1)
    cells = workloads.build_full_chip(sim)
    sim.run(stopped + 100)
    assert cells.get_spike_counts() == counts


def test_memory_does_not_grow_with_an_unrecorded_run(sim):
    workloads.build_full_chip(sim).record(None)
    sim.run(100)
    tracemalloc.start()
    for _ in range(30):
        sim.run(1000)
    kept, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert kept < 2e6


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"timestep": float("nan")}, "timestep is nan"),
        ({"timestep": 0}, "timestep is 0"),
        ({"min_delay": -1}, "min_delay is -1"),
        ({"rng_seed": 1.5}, "seed is 1.5"),
        ({"staton": "usb:"}, "did you mean station"),
    ],
)
def test_bad_setup(sim, options, message):
    with pytest.raises(InvalidParameterValueError, match=message):
        sim.setup(**options)


def test_keywords_of_simulators_pass_and_unknown_ones_warn(sim):
    with pytest.warns(UserWarning, match="ignores") as caught:
        sim.setup(threads=4, spike_precision="off_grid", colour="red")
    assert ["colour" in str(each.message) for each in caught] == [True]


@pytest.mark.parametrize(
    ("time", "message"), [(np.nan, "nan"), (np.inf, "inf"), (-5, "-5"), (1e15, "1e\\+15")]
)
def test_bad_run_times(sim, time, message):
    sim.Population(1, sim.IF_facets_hardware1())
    with pytest.raises((ValueError, pyhal.MappingError), match=message):
        sim.run(time)
    assert sim.run(5) == 5


def test_results_outlive_their_setup_but_cells_do_not(sim):
    old = sim.Population(1, sim.IF_facets_hardware1(v_rest=-50.0))
    old.record("spikes")
    sim.run(100)
    count = old.mean_spike_count()
    sim.end()
    sim.setup()
    new = sim.Population(1, sim.IF_facets_hardware1())
    assert len(old.get_data().segments[0].spiketrains[0]) == count > 0
    with pytest.raises(sim.errors.ConnectionError, match="before the last setup"):
        sim.Projection(old, new, sim.AllToAllConnector())


def test_earlier_setups_are_freed(sim):
    cells = weakref.ref(networks.build_network(sim, 5.0, seed=1))
    sim.run(10)
    assert cells()[3].v_rest == -70
    sim.setup()
    gc.collect()
    assert cells() is None
