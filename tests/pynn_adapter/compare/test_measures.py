import numpy as np
import pytest

from pyhal.errors import ParameterError
from pyhal.outcome import Recorded
from pyhal.result import Spikes, Trace
from pynn_adapter.compare import measures
from pynn_adapter.compare.table import HEADINGS, Measure, PopulationTable
from pynn_adapter.compare.tolerances import misses, parse_tolerances


def population(*trains, duration=1000.0, v=None):
    cells = np.repeat(np.arange(len(trains)), [len(each) for each in trains])
    spikes = Spikes(cells, np.concatenate([[], *trains]))
    traces = {"v": v} if v else {}
    spiking = np.arange(len(trains))
    return [Recorded("p", len(trains), False, 0, 0, 0, duration, spiking, spikes, traces)]


def test_statistics_of_gamma_trains():
    intervals = np.random.default_rng(1).gamma(4, 5.0, (10, 1000))
    trains = population(*intervals.cumsum(axis=1), duration=20_000.0)
    assert measures.rate(trains) == 50
    assert measures.irregularity(trains) == pytest.approx(0.5, abs=0.01)


def test_the_ks_distance_of_two_exponential_distributions():
    random = np.random.default_rng(2)
    a, b = (population(random.exponential(mean, 20_000).cumsum()) for mean in (10, 20))
    # The largest of exp(-x / 2) - exp(-x).
    assert measures.ks_distance(a, b) == pytest.approx(0.25, abs=0.015)
    assert measures.ks_distance(a, population([])) == 1
    assert measures.ks_distance(population([1.0]), population([])) is None


def test_spikes_agree_only_within_their_cell_and_window():
    a, b = population([10, 20, 999.5], [30]), population([11.9, 22.1, 30], [0.1])
    assert measures.agreement(a, b, 2.0) == 2 / 8
    assert measures.agreement(a, b, 3.0) == 4 / 8


def test_membranes_are_matched_by_cell_and_time():
    ramp = np.arange(11.0)[:, None]
    a = Trace(np.array([0, 2]), 0, 1.0, ramp + np.array([50, 0]), "mV")
    b = Trace(np.array([2]), 4, 0.5, ramp / 2 + 2 + 3, "mV")
    assert measures.membrane_error(population([], v=a), population([], v=b)) == pytest.approx(3)


def test_each_tolerance_has_its_own_sense():
    rows = {
        target: dict(zip(HEADINGS, map(Measure, values), strict=True))
        for target, values in (("a", (10, 0.5, None, None, None)), ("b", (8, 0.7, 0.3, 0.9, 2)))
    }
    tables = [PopulationTable("p", "p", 1, False, 0, 0, rows)]
    wide = ["21%", "irregularity=0.21", "KS = 0.31", "agreement=89%", "membrane=2.1"]
    tight = ["0.19", "irregularity=0.19", "ks=29%", "agreement=0.91", "membrane=1.9"]
    assert not list(misses(tables, parse_tolerances(wide)))
    assert [each.measure for each in misses(tables, parse_tolerances(tight))] == list(HEADINGS)


@pytest.mark.parametrize(
    "texts", ["10", "nan", "-1%", "speed=1", "ks=", "membrane=5%", "1% rate=2%"]
)
def test_a_senseless_tolerance_is_refused(texts):
    with pytest.raises(ParameterError):
        parse_tolerances(texts.split())
