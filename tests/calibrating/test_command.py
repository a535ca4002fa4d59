import json
from contextlib import closing
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
import pytest
from pyhal_calibration import jobs, routines

import pyhal
from firmware_stubs.board import VirtualBoard
from pyhal.chip.calibration_file import read_calibration, write_calibration
from pyhal.chip.curves import Curves
from pyhal.stations import open_board
from pyhal.stations.entries import add_stations
from tests.calibrating.small_chip import STATION


@pytest.fixture
def no_page(monkeypatch):
    """Its picture takes longer than a routine."""
    monkeypatch.setattr(jobs, "_written", lambda outcome: outcome)


def test_the_station_finds_its_file_and_the_page_has_before_and_after(outcome):
    assert (outcome["holds"], outcome["routines"]) == (True, list(routines.ROUTINES))
    with closing(open_board(STATION)) as board:
        assert board.identity.calibration.date == outcome["date"]
    page = Path(outcome["report"]).read_text(encoding="utf-8")
    assert "data:image/" in page
    assert all(check["quantity"] in page for check in outcome["checks"])


def test_verify_notices_a_drift_and_one_routine_mends_it(outcome, calibrate):
    path = Path(outcome["file"])
    true = read_calibration(path)
    assert calibrate(STATION, "--verify", "--only", "leak")["holds"]

    curves = Curves(true.leak.curves.currents, 1.2 * true.leak.curves.times)
    write_calibration(path, replace(true, leak=replace(true.leak, curves=curves)))
    drifted = path.read_bytes()
    assert not calibrate(STATION, "--verify", "--only", "leak")["holds"]
    assert path.read_bytes() == drifted

    renewed = calibrate(STATION, "--only", "LEAK")
    assert (renewed["holds"], renewed["routines"]) == (True, ["leak"])
    assert path.with_suffix(".previous.json").read_bytes() == drifted
    np.testing.assert_equal(asdict(read_calibration(path).drivers), asdict(true.drivers))


def test_an_interrupted_calibration_keeps_the_old_file_and_is_resumed(
    outcome, calibrate, monkeypatch
):
    def killed(*_):
        raise SystemError("killed")

    path, arguments = Path(outcome["file"]), (STATION, "--only", "cells,levels,leak")
    before, whole = path.read_bytes(), read_calibration(path)
    with monkeypatch.context() as patch:
        patch.setitem(routines.ROUTINES, "leak", replace(routines.ROUTINES["leak"], run=killed))
        with pytest.raises(SystemError):
            calibrate(*arguments)
    assert path.read_bytes() == before

    for name in ("cells", "levels"):
        monkeypatch.setitem(routines.ROUTINES, name, replace(routines.ROUTINES[name], run=killed))
    with monkeypatch.context() as patch:
        patch.setattr(jobs, "run_checks", killed)
        with pytest.raises(SystemError):
            calibrate(*arguments)
    assert path.read_bytes() == before

    monkeypatch.setitem(routines.ROUTINES, "leak", replace(routines.ROUTINES["leak"], run=killed))
    assert calibrate(*arguments)["holds"]
    assert not path.with_suffix(".partial.json").exists()
    assert read_calibration(path).leak.curves.times == pytest.approx(whole.leak.curves.times)


@pytest.mark.usefixtures("no_page")
def test_what_was_measured_on_other_circuits_is_not_resumed(outcome, calibrate, monkeypatch):
    def killed(*_):
        raise SystemError("killed")

    fewer = STATION.replace("32-383", "2-383")
    with monkeypatch.context() as patch:
        patch.setitem(routines.ROUTINES, "leak", replace(routines.ROUTINES["leak"], run=killed))
        with pytest.raises(SystemError):
            calibrate(fewer, "--only", "levels,leak")
    more = STATION.replace("32-383", "3-383")
    assert calibrate(more, "--only", "levels,leak")["circuits"][0]["dead"] == []


@pytest.mark.usefixtures("no_page")
def test_circuits_that_the_file_calls_dead_are_counted_and_measured_again(outcome, calibrate):
    calibrate(STATION.replace("32-383", "30-383"), "--only", "leak")
    assert calibrate(STATION, "--verify", "--only", "leak")["circuits"][0]["dead"] == [30, 31]
    assert calibrate(STATION, "--only", "leak")["circuits"][0]["dead"] == []


@pytest.mark.usefixtures("no_page")
def test_a_twin_keeps_its_calibration_apart_from_its_originals(outcome, calibrate):
    path = Path(outcome["file"])
    original = replace(read_calibration(path), date="2020-01-01")
    write_calibration(path, original)
    add_stations({"bench": {"address": "usb:X1", "chip": original.chip}})
    twin = STATION.replace("11", "bench", 1)

    def used(station):
        with closing(open_board(station)) as board:
            return board.identity.chip, board.identity.calibration.chip

    name = f"twin of {original.chip}"
    with VirtualBoard(twin).on_usb() as wired:
        assert used(twin) == used(wired) == (name, original.chip)
        calibrate(twin, "--only", "leak")
        assert used(twin) == used(wired) == (name, name)
        # The twin is now another chip than the one that was measured.
        write_calibration(path, replace(original, date="2999-01-01"))
        assert used(twin) == used(wired) == (name, original.chip)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["emulator:ideal"], "takes no calibration"),
        (["emulator:7?dead_neurons=0-383"], "leaves out every neuron"),
        (["emulator:7", "--verify"], "no calibration to verify"),
        (["emulator:7", "--only", "colour"], "no routine 'colour'; choose from cells"),
        (["emulator:7", "--verify", "--restart"], "--verify stores nothing"),
    ],
)
def test_mistakes_are_named(calibrate, arguments, cause):
    with pytest.raises(pyhal.PyHALError, match=cause):
        calibrate(*arguments)


def test_another_chips_file_is_refused(outcome):
    with pytest.raises(pyhal.StationError, match=r"calibration of seed 11.*has seed 12"):
        open_board(f"emulator:12?calibration={outcome['file']}")


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda content: content.update(version=99), "version 99"),
        (lambda content: content.pop("chip"), "chip is missing"),
        (lambda content: content["leak"].pop("lowest"), r"leak\.lowest is missing"),
        (lambda content: content["levels"]["reset"].pop(), r"levels\.reset is damaged"),
        (lambda content: content["drivers"]["height"][0].__setitem__(9, -1), "holds -1"),
        (lambda content: content["leak"]["curves"]["times"][0].reverse(), "times must fall"),
    ],
)
def test_a_damaged_file_is_refused(outcome, damage, cause):
    path = Path(outcome["file"])
    damage(content := json.loads(path.read_text(encoding="utf-8")))
    path.write_text(json.dumps(content), encoding="utf-8")
    with pytest.raises(pyhal.FileFormatError, match=cause):
        open_board(STATION)


@pytest.mark.filterwarnings("ignore::pyhal.MappingWarning")
@pytest.mark.parametrize(("tau_m", "outside"), [(10.0, False), (2.0, True)])
def test_a_request_outside_the_measured_range_is_a_finding(outcome, tau_m, outside):
    network = pyhal.Network()
    network.add_neurons(4, tau_m=tau_m)
    with pyhal.Experiment(network, STATION) as experiment:
        codes = {each.code for each in experiment.check().findings}
    assert bool(codes & {"outside-calibration", "time-constant-clipped"}) == outside
