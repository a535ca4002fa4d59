"""``pyhal boards`` and ``pyhal doctor``, in this process, where virtual boards are on USB."""

import errno
import json

import pytest
import usb.core
from typer.testing import CliRunner

from firmware_stubs.board import VirtualBoard
from firmware_stubs.usb_backend import usb_error
from pyhal.cli import build_app
from pyhal.errors import PyHALError
from pyhal.stations import open_board
from pyhal.stations.entries import add_stations, read_stations
from pyhal.stations.wired import attached


def command(*arguments):
    return CliRunner().invoke(build_app(), arguments, catch_exceptions=False)


def checkup(*arguments):
    done = command("doctor", "--json", *arguments)
    report = json.loads(done.stdout)
    assert done.exit_code == (not report["ok"])
    return {check["name"]: check for check in report["checks"]}


def problems(checks):
    return [name for name, check in checks.items() if check["status"] == "problem"]


@pytest.fixture
def board():
    virtual = VirtualBoard("emulator:7")
    with virtual.on_usb():
        yield virtual


def test_boards_lists_what_is_attached_without_disturbing_its_user(board, tmp_path):
    add_stations(
        {
            "bench": {"address": "usb:B000007"},
            "away": {"address": "usb:04", "calibration": 0},
            "uart": {"address": f"serial:{tmp_path}/tty", "tabs": 3},
        }
    )
    user = open_board("bench?calibration=0")
    report = json.loads(command("boards", "--json").stdout)
    assert user.temperature() > 0
    assert [(b["serial"], b["board_version"], b["stations"]) for b in report["boards"]] == [
        ("B000007", 2, ["bench"])
    ]
    states = [(each["attached"], each["calibration"]) for each in report["stations"]]
    assert states == [(True, "missing"), (False, "off"), (False, "unknown")]
    text = command("boards").stdout
    assert "usb:B000007  software stand-in  version 2  bench" in text
    assert "no option 'tabs'" in text


def test_libusb_is_a_problem_only_once_a_station_needs_it(monkeypatch):
    def find(**_):
        raise usb.core.NoBackendError

    monkeypatch.setattr(usb.core, "find", find)
    assert not problems(checks := checkup())
    assert "apt install libusb" in checks["libusb"]["detail"]
    assert "libusb is not installed" in command("boards").stdout
    add_stations({"bench": {"address": "usb:B000007", "calibration": 0}})
    assert problems(checkup()) == ["libusb"]
    assert attached(read_stations()) is None


def test_missing_permission_comes_with_the_udev_rule(board, monkeypatch):
    def refuse(_):
        raise usb_error(errno.EACCES, "Access denied")

    monkeypatch.setattr(board.usb, "open_device", refuse)
    done = command("doctor")
    assert done.exit_code == 1
    assert 'ATTR{idVendor}=="04b4", ATTR{idProduct}=="1003", GROUP="plugdev"' in done.stdout
    with pytest.raises(PyHALError, match=r"no permission.*pyhal doctor"):
        open_board("usb:B000007")


def test_a_missing_calibration_and_a_missing_package_are_named(board, monkeypatch):
    wanted = ['not-there>=1; extra == "more"', 'NumPy; extra == "fine"', "scipy"]
    monkeypatch.setattr("pyhal.stations.checkup.requires", lambda _: wanted)
    add_stations({"my bench": {"address": "usb:B000007"}})
    checks = checkup()
    assert problems(checks) == ["station my bench"]
    assert "pyhal calibrate 'my bench'" in checks["station my bench"]["remedy"]
    assert (checks["extra more"]["status"], checks["extra fine"]["status"]) == ("note", "ok")
    assert problems(checkup("--station", "my bench")) == ["calibration"]


def test_a_named_station_has_its_hardware_tested(board, monkeypatch):
    checks = checkup("--station", "usb:?calibration=0")
    assert not problems(checks)
    assert {"memory", "fast ADC", "temperature", "supply", "chip link", "chip"} <= set(checks)
    assert problems(checkup("--station", "usb:?revision=4")) == ["station"]
    monkeypatch.setattr("pyhal.stations.checkup.TAPS", range(26, 29))
    link = checkup("--station", "usb:?taps=3", "--link")["chip link"]
    assert "from 27 to 28 taps" in link["detail"]
    with pytest.raises(PyHALError, match="--link tests a board"):
        command("doctor", "--link")


def test_a_damaged_stations_file_is_a_finding(home):
    (home / "stations.toml").write_text("[stations")
    assert problems(checkup()) == ["stations"]
