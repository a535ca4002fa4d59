import numpy as np
import pytest

from pyhal import Experiment, FileFormatError, Network, StationError
from pyhal.chip.board import HoldingBoard
from pyhal.chip.calibration import Calibration, LevelFits, Verdict
from pyhal.chip.calibration_file import write_calibration
from pyhal.stations import offline_station, open_board
from pyhal.stations.calibrations import calibration_path
from pyhal.stations.entries import add_stations, read_stations, resolve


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


def write_stations(home, text):
    (home / "stations.toml").write_text(text)


def test_an_entry_holds_options_and_the_address_overrides_them(home):
    write_stations(
        home,
        """[stations.Bench]
        address = "emulator:7?circuit=0"
        noise = false
        dead_neurons = [3, "8-9"]
        """,
    )
    assert resolve("bench?noise=1").options == {
        "circuit": "0",
        "noise": "1",
        "dead_neurons": "3,8-9",
    }
    identity = open_board("BENCH").identity
    assert identity.chip.startswith("seed 7")
    assert identity.dead_neurons == {3, 8, 9}


def test_added_stations_keep_the_comments_and_their_own_text(home):
    write_stations(home, '# Room 12\n[stations.a]\naddress = "usb:"')
    odd = 'x "y" \\ \n[stations.z] ä'
    add_stations({"b 2": {"address": "serial:COM3", "chip": odd}})
    assert (home / "stations.toml").read_text().startswith("# Room 12")
    assert list(read_stations()) == ["a", "b 2"]
    station = resolve("b 2")
    assert (station.kind, station.place, station.options) == ("serial", "COM3", {"chip": odd})
    assert resolve(station.address).options == station.options
    with pytest.raises(StationError, match="already has"):
        add_stations({"A": {"address": "usb:"}})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[stations.a\n", "line 1"),
        ("version = 2", "format version 2"),
        ('[a]\naddress = "usb:"', "'a' is out of place"),
        ("[stations.a]\nchip = 1", "station 'a'.*address"),
        ('[stations.a]\naddress = "a"', "station 'a'.*address"),
        ('[stations.usb]\naddress = "usb:"', "station 'usb'.*none of"),
    ],
)
def test_a_damaged_list_of_stations_is_named(home, text, message):
    write_stations(home, text)
    with pytest.raises(FileFormatError, match=message):
        open_board("a")


def calibration_of(address, **sections):
    identity = open_board(address, calibrated=False).identity
    return Calibration(identity.chip, identity.revision.name, "2026-01-01", "a test", **sections)


def store(calibration, path=None):
    path = path or calibration_path(calibration.chip, calibration.revision)
    write_calibration(path, calibration)
    return path


def test_a_stored_calibration_serves_its_chip_alone_and_names_the_dead():
    verdict = np.where(np.arange(384) == 17, Verdict.DEAD, Verdict.GOOD)
    store(calibration_of("emulator:7", levels=LevelFits(np.zeros(384), np.zeros(384), verdict)))
    identity = open_board("emulator:7?noise=0").identity
    assert (identity.calibration.made_by, identity.dead_neurons) == ("a test", {17})
    for other in ("8", "7?calibration=0", "7?mismatch=0", "7?revision=4"):
        assert open_board(f"emulator:{other}").identity.calibration is None


def test_a_damaged_calibration_or_that_of_another_chip_is_an_error(home):
    path = store(calibration_of("emulator:7"), home / "seven.json")
    write_stations(home, '[stations.a]\naddress = "emulator:7"\ncalibration = "seven.json"')
    assert open_board("a").identity.calibration.made_by == "a test"
    with pytest.raises(StationError, match=r"calibration of seed 7.*has seed 8"):
        open_board(f"emulator:8?calibration={path}")
    path.write_text(path.read_text()[:-9])
    with pytest.raises(FileFormatError, match=r"seven\.json"):
        open_board("a")


def test_offline_a_board_is_its_twin_or_else_the_default_chip(home):
    write_stations(home, '[stations.a]\naddress = "usb:X1"\nchip = 12\ndead_drivers = 5')
    assert open_board(offline_station("a")).identity.chip.startswith("seed 0")
    store(Calibration("chip 12", "5", "2026-01-01", "a test"))
    board = open_board(offline_station("a"))
    assert (board.identity.chip, board.identity.dead_drivers) == ("twin of chip 12", {5})
    assert not isinstance(board, HoldingBoard)
