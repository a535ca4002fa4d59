import numpy as np
import pytest

from pyhal.chip.revision import REVISION_5

NS_PER_MS = 100


def test_the_labs_refractory_law():
    icb = np.array([0.04, 0.1, 0.2])
    assert REVISION_5.refractory_time(icb) / NS_PER_MS == pytest.approx(2 * np.exp(-10 * icb))


def test_the_measured_refractory_time_below_the_knee():
    assert REVISION_5.refractory_time(np.array(0.02)) / NS_PER_MS == pytest.approx(3.5, rel=0.02)


def test_the_refractory_law_both_ways():
    times = np.geomspace(5, 5000, 300)
    currents = REVISION_5.refractory_current(times)
    assert (np.diff(currents) < 0).all()
    assert REVISION_5.refractory_time(currents) == pytest.approx(times)


def test_the_refractory_time_has_a_floor():
    shortest = REVISION_5.shortest_refractory
    assert REVISION_5.refractory_time(np.array(2.5)) == shortest
    at_zero = REVISION_5.refractory_current(np.array(0.0))
    assert REVISION_5.refractory_time(at_zero) == pytest.approx(shortest)
