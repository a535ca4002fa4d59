"""The lab's experiments in its own dialect, on the default station."""

import numpy as np
import pytest

from pynn_adapter.scripts import Script
from tests.pynn_adapter.scripted import EXAMPLES


@pytest.fixture
def example(lab, monkeypatch):
    def run(name):
        lab.end()
        monkeypatch.setenv("PYHAL_STATION", "emulator")
        np.random.seed(1)  # noqa: NPY002
        names, error = Script.load(EXAMPLES / "classic" / f"{name}.py").execute()
        assert error is None
        return names

    return run


def test_the_ring_lasts(example):
    volleys = example("synfire_ring")["volleys"]
    assert volleys[-1] > 450
    assert np.diff(volleys) == pytest.approx(35.5, rel=0.2)


def test_the_rate_falls_with_the_leak(example):
    rates = np.array(example("rate_over_leak")["rates"])
    assert (np.diff(rates[::4]) < 0).all()
    assert rates[0] > 5 * rates[-1] > 0


def test_depression_recovers(example):
    rises = example("depression")["rises"]
    assert (np.diff(rises[:4]) < 0).all()
    assert rises[6] < 0.6 * rises[0] < 0.9 * rises[0] < rises[7]


def test_the_weight_steps_the_right_way(example):
    assert example("stdp_pairing")["levels"] == {-20: 2, -2: 1, 2: 3, 20: 2}


def test_a_potential_peaks_when_the_real_one_does(example):
    names = example("epsp")
    assert names["peak_time"] == pytest.approx(7.3, abs=2)
    assert 3 < names["height"] < 20


def test_the_inhibitory_network_fires_as_on_a_chip_of_the_lab(example):
    rates = example("inhibitory_network")["rates"]
    assert rates.mean() == pytest.approx(28.0, rel=0.25)
    assert rates.std() == pytest.approx(22.7, rel=0.4)
