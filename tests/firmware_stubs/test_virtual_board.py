"""Whole experiments through the real driver, on a virtual board."""

import signal
import subprocess
import sys
import threading
from contextlib import ExitStack, closing
from dataclasses import asdict
from functools import cache

import numpy as np
import pytest
import usb.util
import wire
from typer.testing import CliRunner

from firmware_stubs.board import VirtualBoard
from pyhal import Experiment, MappingError
from pyhal.chip.calibration import Calibration
from pyhal.chip.calibration_file import read_calibration, write_calibration
from pyhal.cli import build_app
from pyhal.errors import BoardError, StationError
from pyhal.stations import calibrations, open_board
from pyhal.stations.entries import add_stations, resolve
from pyhal.stations.wired import attached

OLD_CHIP = wire.CHIP + "&revision=4"


@cache
def direct(kind, chip=wire.CHIP):
    return wire.outcome_of(kind, chip + "&trials=1")


def works(station):
    return not wire.differences(wire.outcome_of("static", station), direct("static"))


@pytest.fixture
def board():
    return VirtualBoard(wire.CHIP)


@pytest.mark.parametrize("kind", wire.KINDS)
@pytest.mark.parametrize(
    ("way", "chip"), [("on_usb", wire.CHIP), ("on_terminal", wire.CHIP), ("on_usb", OLD_CHIP)]
)
def test_the_wire_changes_no_spike_weight_or_sample(kind, way, chip):
    expected = direct(kind, chip)
    assert expected["spikes"].shape[1] > 50
    assert expected["change of weights"].any() == (kind == "STDP")
    with getattr(VirtualBoard(chip), way)() as station:
        assert not wire.differences(wire.outcome_of(kind, station), expected)


def test_a_url_reaches_it_too(board):
    with board.on_socket() as station:
        assert station.startswith("serial:socket://127.0.0.1:")
        assert works(station)


def test_it_is_a_real_board_to_a_script_but_the_result_says_what_it_was(board):
    network, neurons, _ = wire.network_of("static")
    neurons.record("gsyn_exc")
    with board.on_usb() as station, Experiment(network, station) as experiment:
        assert experiment.provenance.emulated
        assert experiment.provenance.chip == board.chip.identity("").chip
        with pytest.raises(MappingError, match="needs-emulator"):
            experiment.run(10)


def test_spoilt_usb_replies_never_give_wrong_data():
    tally = wire.campaign(wire.USB_FAULTS, every=100)
    assert not [fault for fault in wire.USB_FAULTS if tally[fault, "wrong"]]
    assert tally["flipped bit", "right"] + tally["flipped bit", "error"]
    assert tally["time-out", "error"]


@pytest.mark.parametrize("verify", [0, 1])
def test_only_verifying_saves_a_trace_from_a_corrupt_reply(board, verify):
    answer, spoilt = board.fpga.answer, []

    def spoil(request):
        reply = answer(request)
        if request[3:5] != b"\3\x08" or spoilt:
            return reply
        spoilt.append(request)
        return reply[:100] + bytes(8) + reply[108:]

    board.fpga.answer = spoil
    with board.on_usb() as station:
        found = wire.outcome_of("membrane", station + "&verify=0" * (not verify))
    assert wire.differences(found, direct("membrane")) == ["trace"] * (not verify)


@pytest.mark.parametrize("way", ["on_usb", "on_terminal"])
def test_unplugging_during_a_run_is_an_error_and_the_next_run_works(board, way):
    with ExitStack() as plug:
        station, unplugged = plug.enter_context(getattr(board, way)()), threading.Event()
        board.on_trigger.append(lambda _: (plug.close(), unplugged.set()))
        with pytest.raises(BoardError, match="unplugged"):
            wire.outcome_of("membrane", station)
        assert unplugged.wait(30)
    board.on_trigger.clear()
    with getattr(board, way)() as station:
        assert works(station)


@pytest.mark.parametrize("way", ["on_usb", "on_terminal"])
@pytest.mark.parametrize(
    ("right", "wrong", "cause"),
    [
        ("revision=5", "revision=4", "is of revision 5, but the station says 4"),
        ("board=2", "board=1", "version 2|cannot take"),
        ("board=2", "taps=5", "delay of 5 taps"),
        ("calibration=0", "calibration=1", "no calibration for seed 7"),
    ],
)
def test_a_wrong_station_is_refused_and_leaves_the_board_free(board, way, right, wrong, cause):
    with getattr(board, way)() as station:
        with pytest.raises(StationError, match=cause):
            open_board(station.replace(right, wrong))
        open_board(station).close()


@pytest.mark.parametrize("way", ["on_usb", "on_terminal"])
def test_a_board_has_one_user_at_a_time(board, way):
    with getattr(board, way)() as station:
        with closing(open_board(station)) as first:
            with pytest.raises(StationError, match="in use"):
                open_board(station)
            assert first.temperature() == pytest.approx(36.5, abs=0.01)
        open_board(station).close()


def test_without_a_serial_number_the_first_free_board_is_taken_and_tells_its_version(board):
    with board.on_usb(), VirtualBoard(OLD_CHIP).on_usb(), ExitStack() as opened:
        chips = [
            opened.enter_context(closing(open_board("usb:?calibration=0"))).identity
            for _ in range(2)
        ]
        assert [(each.chip, each.revision.name) for each in chips] == [
            ("board B000007", "5"),
            ("board 27", "4"),
        ]
        with pytest.raises(StationError, match=r"no free board.*in use"):
            open_board("usb:")


def test_a_stranger_with_the_same_ids_or_a_slow_port_gets_no_request():
    stranger = VirtualBoard(wire.CHIP, serial="FX2 kit")
    stranger.fpga.answer = pytest.fail
    with stranger.on_usb():
        with pytest.raises(StationError, match="board=1 or board=2"):
            open_board("usb:")
        stranger.usb.speed = usb.util.SPEED_FULL
        with pytest.raises(StationError, match="high-speed port"):
            open_board("usb:?board=2")


@pytest.mark.parametrize(
    ("address", "cause"),
    [
        ("usb:B1", "B1 is not on USB"),
        ("usb:?board=3", "from 1 to 2"),
        ("usb:?taps=1.5", "whole number"),
        ("usb:?timeout=nan", "a number from"),
        ("usb:?revision=2009", "4 or 5"),
        ("usb:?baud=9600", "no option 'baud'"),
        ("serial:", "name a port"),
    ],
)
def test_a_wrong_address_is_an_error_with_its_cause(address, cause):
    with pytest.raises(StationError, match=cause):
        open_board(address)


def test_a_listed_board_is_the_default_only_while_it_is_attached(board):
    add_stations(
        {
            "away": {"address": "usb:B000001"},
            "here": {"address": "usb:b000007", "calibration": 0},
        }
    )
    with board.on_usb(), closing(open_board(None)) as default:
        assert default.identity.station == "here"
    assert open_board(None).identity.station == "emulator"


def test_entries_without_a_serial_number_are_not_guessed_between(board):
    entries = {name: resolve("usb:") for name in ("one", "two")} | {"own": resolve("usb:B000007")}
    with board.on_usb():
        for listed, chosen in (("one", "one"), ("one two", None), ("one own", "own")):
            found = attached({name: entries[name] for name in listed.split()})
            assert found is entries.get(chosen)


def test_a_calibration_over_the_wire_is_the_direct_one(tmp_path):
    def cells_from(station, name):
        arguments = ["calibrate", station, "--only", "cells", "--out", str(tmp_path / name)]
        assert CliRunner().invoke(build_app(), arguments, catch_exceptions=False).exit_code == 0
        return read_calibration(tmp_path / name)

    # It has half as many cells to measure.
    with VirtualBoard(OLD_CHIP).on_terminal() as station:
        wired = cells_from(station, "wired.json")
    expected = cells_from(OLD_CHIP, "direct.json")
    assert wired.chip == expected.chip
    np.testing.assert_equal(asdict(wired.cells), asdict(expected.cells))


def test_the_address_finds_the_chips_calibration_and_its_dead_circuits():
    identity = VirtualBoard(wire.CHIP).chip.identity("")
    stored = Calibration(identity.chip, "5", "2020-01-01", "a test")
    write_calibration(calibrations.calibration_path(identity.chip, "5"), stored)
    with VirtualBoard("emulator:7?dead_neurons=3").on_usb() as station:
        assert "calibration=" not in station
        with closing(open_board(station)) as opened:
            assert opened.identity.calibration.made_by == "a test"
            assert opened.identity.dead_neurons == {3}


def test_the_command_prints_an_address_that_serves_until_it_is_stopped(tmp_path):
    command = [sys.executable, "-m", "pyhal", "virtual-board", "--chip", "emulator:7?noise=0"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, cwd=tmp_path, **pipes) as server:
        try:
            station = server.stdout.readline().strip()
            assert works(station)
            assert works(station)
        finally:
            server.send_signal(signal.SIGTERM)
        rest, complaints = server.communicate(timeout=60)
    assert (server.returncode, rest) == (0, "")
    assert "runs raw" in complaints
    with pytest.raises(StationError, match="cannot reach"):
        open_board(station)
