import os
import shutil
from pathlib import Path

import numpy as np
import pytest

from pyhal.chip.calibration import Verdict
from pyhal.errors import FileFormatError
from pyhal.lab_files import folder as folder_module
from pyhal.lab_files import read_lab
from tests.lab_files.made_up_lab import set_line, substitute, the


def test_a_whole_lab_has_nothing_to_remark(pristine, chips):
    lab = read_lab(pristine)
    assert (list(lab.stations), lab.notes, lab.errors) == (["station501", "station601"], [], [])
    for station in lab.stations.values():
        assert station.missing == station.notes == station.errors == []
    calibration = lab.stations["station601"].calibration
    assert (calibration.chip, calibration.revision) == ("chip 601", "4")
    assert calibration.date == "2015-07-20"
    assert calibration.cells.offset[1, 2] == chips[601].cells[1, 27]
    assert (calibration.neuron_verdicts == [Verdict.MISSED] * 192 + [Verdict.GOOD] * 192).all()


@pytest.mark.parametrize(
    ("name", "line", "text", "cause"),
    [
        ("calibTauMem_chip501.dat", 18, "17 1 x 1 0.2 1.2 0", "b is 'x'"),
        ("calibTauMem_chip501.dat", 18, "17 1 nan 1 0.2 1.2 0", "not a number"),
        ("calibTauMem_chip501.dat", 18, "17 0,1 1 1 0,2 1,2 0", "with a point"),
        ("calibTauMem_chip501.dat", 18, "17 1 1", "this one 3"),
        ("calibTauMem_chip501.dat", 18, "3 1 1 1 0.2 1.2 0", "already in line 4"),
        ("calibIcb_chip501.dat", 2, "384 2 10 0 1", "not from 0 to 383"),
        ("calibSynDriver_chip501_inh.dat", 700, "-1", "is -1"),
        ("calibSynDriver_chip501_inh.dat", 700, "900", "450 µA"),
        ("calibSynDriver_chip501_exc.dat", 4, "0", "drviout base"),
        ("calibVthresh_chip501.dat", 385, "1", "goes on after"),
        ("station501.cfg", 1, "B2?taps=1", "not a USB serial"),
        ("station501.cfg", 2, "3", "board version"),
        ("station501.cfg", 4, "3.5", "whole number"),
        ("station501.cfg", 5, "1", "four lines"),
        ("workstations.xml", 5, "<spikeyNr>five</spikeyNr>", "not a number"),
        ("workstations.xml", 7, "<spikeyNr>7</spikeyNr>", "already in line 5"),
        ("workstations.xml", 14, "<adcCalibFactor>0</adcCalibFactor>", "is 0"),
        ("spikeycalib.xml", 4, "<slope>1;1;</slope>", "2 numbers, not 50"),
        ("spikeycalib.xml", 4, f"<slope>{'0;' * 50}</slope>", "value 1 of <slope> is 0"),
        ("spikeycalib.xml", 7, f"<validMax>{'0;' * 50}</validMax>", "not above"),
    ],
)
def test_damage_is_named_by_line_and_spoils_one_station(folder, name, line, text, cause):
    set_line(path := the(folder, name), line, text)
    damaged, sound = read_lab(folder).stations.values()
    (error,) = damaged.errors
    assert error.startswith(f"{path}, line {line}: ")
    assert cause in error
    assert damaged.calibration is None
    assert sound.calibration.leak
    assert not sound.errors


def test_every_damaged_file_is_named_at_once(folder):
    for path in (paths := list(folder.rglob("*501*"))):
        path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    errors = read_lab(folder).stations["station501"].errors
    assert sorted(error.split(", line ")[0] for error in errors) == sorted(map(str, paths))


def test_a_damaged_list_of_stations_is_not_made_up_for(folder):
    set_line(path := the(folder, "workstations.xml"), 6, "<a></b>")
    lab = read_lab(folder)
    assert (lab.stations, lab.errors) == ({}, [f"{path}, line 6: damaged XML (mismatched tag)"])


def test_what_is_missing_is_said_and_the_rest_is_read(folder):
    for name in ("calibTauMem_chip501.dat", "calibSynDriver_chip501_inh.dat", "station501.cfg"):
        the(folder, name).unlink()
    substitute(cells := the(folder, "spikeycalib.xml"), '"501"', '"502"')
    set_line(the(folder, "calibIcb_chip501.dat"), 8, "7 0 0 0 0")
    station = read_lab(folder).stations["station501"]
    assert station.missing == [
        "station501.cfg",
        f"chip 501 in {cells}",
        "calibration/calibTauMem_chip501.dat",
        "a refractory fit for neuron 7",
        "calibration/calibSynDriver_chip501_inh.dat",
    ]
    calibration = station.calibration
    assert calibration.leak is calibration.cells is None
    assert calibration.lab_currents.levels_per_microsiemens.tolist() == [1100, 62.5]
    assert set(calibration.lab_currents.drviout[1]) == {1.5}


def test_files_are_found_wherever_they_lie_and_however_they_are_spelt(folder, monkeypatch):
    for depth, path in enumerate([each for each in folder.rglob("*") if each.is_file()]):
        (deep := folder.joinpath(*"d" * depth)).mkdir(parents=True, exist_ok=True)
        path.rename(deep / path.name.upper())
    substitute(the(folder, "WORKSTATIONS.XML"), "calibration/", "C:\\lab\\")
    substitute(the(folder, "WORKSTATIONS.XML"), "calibration/", "/no/such/folder/")
    (folder / "d" / "circle").symlink_to(folder)
    os.mkfifo(folder / "spikeycalib.xml")
    monkeypatch.chdir(folder)
    for station in read_lab(".").stations.values():
        assert (len(station.files), station.missing, station.errors) == (9, [], [])


def test_a_station_with_only_a_board_file_takes_the_usual_names(folder):
    the(folder, "workstations.xml").unlink()
    station = read_lab(folder).stations["station601"]
    assert station.missing == ["its entry in workstations.xml"]
    assert (station.calibration.chip, station.board.serial) == ("chip 601", "04")
    assert station.calibration.refractory


def test_of_differing_copies_the_nearest_is_read_and_a_tie_is_an_error(folder):
    original = the(folder, "station501.cfg")
    (backup := folder / "hal" / "config" / "old").mkdir()
    set_line(Path(shutil.copy(original, backup)), 4, "20")
    station = read_lab(folder).stations["station501"]
    assert station.board.taps == 35
    assert station.notes == [f"{original} is read, not {backup / original.name}, which differs"]
    backup.rename(folder / "hal" / "old")
    assert "differ; move" in read_lab(folder).stations["station501"].errors[0]


def test_copies_of_a_whole_tree_do_no_harm(folder):
    shutil.copytree(folder, folder.parent / "copy")
    assert not any(s.errors or s.notes for s in read_lab(folder.parent).stations.values())
    substitute(the(folder, "workstations.xml"), "-2.85", "-2.9")
    assert "differs from the one in" in read_lab(folder.parent).stations["station501"].errors[0]


def test_settings_that_are_not_taken_over_are_noted(folder):
    listing = the(folder, "workstations.xml")
    for old, new in (">nn<", ">scope2<"), ("1e4", "1e5"), ("Version>5", "Version>4"):
        substitute(listing, old, new)
    station = read_lab(folder).stations["station501"]
    for note, word in zip(station.notes, ("<speedup>", "scope2", "says revision 4"), strict=True):
        assert word in note
    assert station.calibration.revision == "5"


def test_an_older_chip_is_refused(folder):
    the(folder, "station501.cfg").unlink()
    substitute(the(folder, "workstations.xml"), "Version>5", "Version>2")
    assert "revision 4 or 5, not 2" in read_lab(folder).stations["station501"].errors[0]


def test_the_generic_refractory_file_is_no_measurement(folder):
    np.savetxt(the(folder, "calibIcb_chip501.dat"), [(n, 2, 10, 1e-4, 1) for n in range(384)])
    station = read_lab(folder).stations["station501"]
    assert (station.calibration.refractory, station.missing) == (None, [])


def test_folders_without_a_lab(tmp_path, pristine, monkeypatch):
    for path, cause in (
        (tmp_path, "has no workstations.xml"),
        (tmp_path / "absent", "is not there"),
        (the(pristine, "workstations.xml"), "is a file"),
    ):
        with pytest.raises(FileFormatError, match=cause):
            read_lab(path)
    monkeypatch.setattr(folder_module, "MOST_ENTRIES", 10)
    with pytest.raises(FileFormatError, match="more than 10 files"):
        read_lab(pristine)
