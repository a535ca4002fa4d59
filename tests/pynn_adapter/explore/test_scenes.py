import numpy as np

from pyhal.outcome import Recorded
from pyhal.result import Spikes, Trace
from pynn_adapter.explore.scenes import COLUMNS, Membrane, scenes_of


def recorded(label, cells=(), times=(), spiking=(0,), segment=0, source=False, traced=0):
    trace = Trace(np.arange(traced), 0, 0.1, np.zeros((5, traced)), "mV")
    spikes = Spikes(np.array(cells, int), np.array(times, float))
    traces = {"v": trace} if traced else {}
    return Recorded(label, 20, source, 0, 0, segment, 1000.0, np.array(spiking), spikes, traces)


def test_only_recorded_cells_get_rows_and_count_for_the_rate():
    (scene,) = scenes_of(
        [
            recorded("cells", [9, 9, 4], [10, 950, 500], spiking=[4, 9]),
            recorded("input", [0], [1], spiking=[0, 1, 2], source=True),
        ]
    )
    sources, cells = scene.bands
    assert (sources.label, cells.first, cells.rows.tolist()) == ("input", 3, [1, 0, 1])
    assert cells.mean_rate(scene.duration) == 1.5
    assert cells.rates(0, 1000)[1].tolist() == [5, 0, 0, 0, 0, 5, 0, 0, 0, 5]
    counts, owners = scene.image(0, 1000)
    assert np.argwhere(counts).tolist() == [[0, 1], [3, 500], [4, 10], [4, 950]]
    assert owners.tolist() == [0, 0, 0, 1, 1]


def test_each_pass_is_a_scene_and_every_population_keeps_a_membrane():
    first, second = scenes_of(
        [recorded("a", traced=20), recorded("a", segment=1), recorded("b", traced=1)]
    )
    assert (first.name, second.name, second.membranes) == ("1 of 2", "2 of 2", ())
    assert [each.label for each in first.membranes][-2:] == ["a[6]", "b[0]"]
    assert first.membranes_left_out == 13


def test_an_outline_keeps_single_peaks_and_a_zoom_has_every_sample():
    values = np.zeros(1_000_000)
    values[[123_457, 765_431]] = 5, -3
    membrane = Membrane("v", 0.0, 0.1, values)
    times, shown = membrane.outline(0, 100_000)
    assert len(shown) == 2 * COLUMNS
    assert (shown.max(), shown.min()) == (5, -3)
    assert abs(times[shown.argmax()] - 12_345.7) < 100
    times, shown = membrane.outline(12_340, 12_350)
    assert np.allclose(np.diff(times), 0.1)
    assert np.isclose(times[shown.argmax()], 12_345.7)
