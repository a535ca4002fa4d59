import pytest

from pyhal import Experiment, Network, StationError


def test_the_argument_wins_over_the_environment(monkeypatch):
    monkeypatch.setenv("PYHAL_STATION", " Emulator:Ideal ")
    assert Experiment(Network()).provenance.chip == "nominal"
    assert "seed 7" in Experiment(Network(), "emulator:7").provenance.chip


@pytest.mark.parametrize(
    ("address", "message"),
    [
        ("bench", "bench"),
        ("", "station"),
        ("emulator:-1", "'ideal' or a seed"),
        ("emulator?nois=0", "no option 'nois'"),
        ("emulator?noise=maybe", "noise must be 0 or 1"),
        ("emulator?noise=0&noise=1", "twice"),
        ("emulator?revision=3", "revision must be"),
        ("emulator?dead_neurons=380-384", "below 384"),
    ],
)
def test_a_named_station_never_falls_back(address, message):
    with pytest.raises(StationError, match=message):
        Experiment(Network(), address)
