import json
import subprocess
import sys
from dataclasses import replace

import pytest

from pyhal.chip.calibration_file import read_calibration, write_calibration
from pyhal.errors import FileFormatError
from pyhal.lab_files import read_lab
from pyhal.lab_files.storing import store
from pyhal.stations.calibrations import calibration_path
from pyhal.stations.entries import read_stations
from pyhal.stations.wired import board_options
from tests.lab_files.made_up_lab import made_up_chip, set_line, substitute, the, write_lab


@pytest.fixture
def folder(tmp_path):
    """One station, as storing is slow."""
    path = write_lab(tmp_path / "lab", [made_up_chip(601, 4)])
    the(path, "calibIcb*").unlink()
    return path


def snapshot(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path: (path.read_bytes(), path.stat().st_mtime_ns) for path in files}


def actions(folder, **options):
    return [(each.of_entry, each.of_calibration) for each in store(read_lab(folder), **options)]


def test_an_import_changes_no_file_of_the_lab_and_a_second_none_at_all(folder, home):
    before = snapshot(folder)
    assert actions(folder, dry_run=True) == [("added", "added")]
    assert not snapshot(home)
    assert actions(folder) == [("added", "added")]
    assert read_stations()["station601"].address == (
        "usb:04?chip=601&revision=4&board=1&taps=15&adc_slope=-2.85&adc_offset=3100.5"
    )
    assert board_options(read_stations()["station601"])["chip"] == "chip 601"
    stored = snapshot(home)
    assert actions(folder, replace=True) == [("unchanged", "unchanged")]
    assert (snapshot(folder), snapshot(home)) == (before, stored)


def test_a_users_entry_stays(folder, home):
    own = '# Mine.\n[stations.Station601]\naddress = "usb:07"\nchip = 601\n'
    (home / "stations.toml").write_text(own)
    (outcome,) = store(read_lab(folder), replace=True)
    assert (outcome.of_entry, (home / "stations.toml").read_text()) == ("kept", own)
    assert outcome.conflicts[:2] == [
        "your entry has address = usb:07, and the lab's files say usb:04",
        "your entry has no revision, and the lab's files say 4",
    ]


def test_what_a_user_adds_is_no_conflict(folder, home):
    the(folder, "station601.cfg").unlink()
    actions(folder)
    substitute(home / "stations.toml", '"usb:"', '"usb:04"\ndead_neurons = [200]')
    own = read_calibration(path := calibration_path("chip 601", "4"))
    write_calibration(path, replace(own, refractory=own.leak, made_by="pyhal calibrate"))
    (outcome,) = store(read_lab(folder))
    assert (outcome.of_entry, outcome.of_calibration) == ("unchanged", "unchanged")
    assert outcome.entry["address"] == "usb:04"
    assert not any("no serial" in note for note in outcome.station.notes)


def test_a_users_calibration_is_replaced_only_on_request_and_then_copied(folder):
    actions(folder)
    own = read_calibration(path := calibration_path("chip 601", "4"))
    write_calibration(path, replace(own, leak=None, made_by="pyhal calibrate"))
    versions = [path.read_bytes(), b"{ damaged"]
    for content in versions:
        path.write_bytes(content)
        assert actions(folder) == [("unchanged", "kept")]
        assert path.read_bytes() == content
        assert actions(folder, replace=True) == [("unchanged", "replaced")]
        assert read_calibration(path).leak
    assert [each.read_bytes() for each in sorted(path.parent.glob("*.old"))] == versions


def test_a_file_that_turns_up_completes_the_import_and_a_changed_one_does_not(folder):
    leak = the(folder, "calibTauMem*")
    away = leak.rename(folder.parent / leak.name)
    actions(folder)
    away.rename(leak)
    assert actions(folder) == [("unchanged", "completed")]
    set_line(leak, 300, "299 0 0.2 0.3 0.2 1.2 0")
    (outcome,) = store(read_lab(folder))
    assert outcome.of_calibration == "kept"
    assert "differs in leak;" in outcome.conflicts[0]


def test_two_stations_cannot_give_one_chip_two_calibrations(tmp_path):
    folder = write_lab(tmp_path / "two", [made_up_chip(501, 5), made_up_chip(502, 5)])
    substitute(the(folder, "workstations.xml"), "Nr>502", "Nr>501")
    assert actions(folder, replace=True) == [("added", "added"), ("added", "kept")]


def test_nothing_is_stored_beside_a_damaged_list_of_the_users(folder, home):
    (home / "stations.toml").write_text("[stations")
    with pytest.raises(FileFormatError, match=r"stations\.toml"):
        actions(folder)
    assert list(snapshot(home)) == [home / "stations.toml"]


def test_the_command(tmp_path, home):
    def run(*options):
        command = [sys.executable, "-m", "pyhal", "import-lab", "two", *options]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=120)

    folder = write_lab(tmp_path / "two", [made_up_chip(501, 5), made_up_chip(601, 4)])
    set_line(board := the(folder, "station501.cfg"), 4, "\x1b[2J")
    done = run()
    assert (done.returncode, list(read_stations())) == (2, ["station601"])
    assert done.stderr.startswith("pyhal: two/hal/config/station501.cfg, line 4: taps is")
    assert "station501: not imported" in done.stdout
    assert "\x1b" not in done.stdout + done.stderr

    set_line(board, 4, "35")
    done = run("--json")
    stations = json.loads(done.stdout)["stations"]
    assert (done.returncode, [each["action"] for each in stations]) == (0, ["added", "unchanged"])
    assert read_calibration(stations[0]["calibration"]["path"]).chip == "chip 501"

    set_line(board, 4, "30")
    done = run("--dry-run")
    assert done.returncode == 1
    assert "your entry has taps = 35, and the lab's files say 30" in done.stdout
