"""What a script sees."""

import gc
import os
import signal
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from pyhal import Experiment, Network, ParameterError, StationError
from pyhal.chip.board import HoldingBoard
from pyhal.chip.calibration import Calibration, LevelFits, Verdict
from pyhal.chip.calibration_file import write_calibration
from pyhal.chip.config import ChipConfig
from pyhal.chip.events import Events
from pyhal.chip.geometry import NEURONS
from pyhal.stations import open_board
from pyhal.stations.calibrations import calibration_path
from pyhal.stations.entries import add_stations
from pyhal.stations.shared import daemon_boards
from pyhal.transport.daemon.control import LONGEST_RESULT
from tests.transport.daemon import rig
from tests.transport.daemon.rig import puppet, told


def test_a_script_changes_only_its_station(lab):
    def run(station):
        network = Network()
        neurons = network.add_neurons(6)
        network.connect(network.add_poisson_sources(30, rate=60.0), neurons, 0.003)
        neurons.record("spikes")
        neurons.record("v", 0)
        with Experiment(network, station, seed=1) as experiment:
            result = experiment.run(200)
        return result.spikes(neurons).times.tolist(), result.trace(neurons).values.tolist()

    lab.serve("emulator")
    spikes, volts = run(lab.address)
    assert len(spikes) > 10
    assert (spikes, volts) == run("emulator?trials=1")


def test_the_client_is_the_daemons_board(lab):
    station = "emulator:3?revision=4&dead_neurons=200"
    lab.serve(station, puppet())
    shared, alone = lab.open("/0"), open_board(station)
    assert shared.identity == replace(alone.identity, station=f"{lab.address}/0")
    assert not isinstance(shared, HoldingBoard)
    query = ChipConfig(), np.arange(25, 50)
    assert shared.read_cells(*query).tolist() == alone.read_cells(*query).tolist()
    assert not hasattr(shared, "temperature")
    assert lab.open("/1").temperature() == 36.5


def test_a_board_is_named_by_number_or_station(lab):
    add_stations({"Left": {"address": "emulator:1"}})
    lab.serve("emulator:ideal", "left", "emulator:2?noise=0", "emulator:2?noise=0")
    assert lab.open("/LEFT").identity.station.endswith("/1")
    assert daemon_boards(lab.address) == [f"{lab.address}/{number}" for number in range(4)]
    twins = daemon_boards(f"{lab.address.upper()}/emulator:2?hold=1")
    assert twins == [f"{lab.address}/2?hold=1", f"{lab.address}/3?hold=1"]
    with pytest.raises(StationError, match=r"no board '4', only 0 \(emulator:ideal\), 1 \(left\)"):
        lab.open("/4")


def test_only_a_twin_takes_over_the_jobs_of_a_busy_board(lab, tmp_path):
    lab.serve(puppet(tmp_path, "a"), puppet(tmp_path, "b"), puppet(tmp_path, "a"))
    of_a, of_b = lab.open(), lab.open()
    for number in "01":
        lab.client(told(rig.WAIT), rest=f"/{number}")
        lab.until_board("busy", int(number))
    of_a.run_trial(told())
    with ThreadPoolExecutor() as threads:
        later = threads.submit(of_b.run_trial, told())
        lab.until_waiting(1)
        (tmp_path / "go").touch()
        later.result()
    lab.until(lambda status: [each.jobs_done for each in status.boards] == [1, 2, 1])


def test_a_new_client_gets_the_calibration_that_the_daemon_has_now(lab, monkeypatch, tmp_path):
    lab.serve("emulator:3")
    earlier = lab.open()
    chip = earlier.identity.chip
    path = calibration_path(chip, "5")
    verdicts = np.where(np.arange(NEURONS) == 9, Verdict.DEAD, Verdict.GOOD)
    levels = LevelFits(np.full(NEURONS, 0.25), np.zeros(NEURONS), verdicts)
    write_calibration(path, Calibration(chip, "5", "2026-01-02", "a test", levels=levels))
    monkeypatch.setenv("PYHAL_HOME", str(tmp_path))

    identity = lab.open().identity
    assert earlier.identity.calibration is None
    assert identity.calibration.levels.threshold.tolist() == [0.25] * NEURONS
    assert identity.dead_neurons == {9}
    assert lab.status().boards[0].calibrated == "2026-01-02"
    raw = lab.open("?calibration=0").identity
    assert (raw.calibration, raw.dead_neurons) == (None, set())

    path.write_text("{")
    with pytest.raises(StationError, match="not a whole PyHAL calibration"):
        lab.open()
    assert path.name in lab.status().boards[0].last_failure


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"duration": 33 * 10**9}, "takes 10.3 s on the chip; the limit is 10 s"),
        ({"duration": 32 * 10**6, "pin": 0}, "the result has 3.8 MB; the limit is 1 MB"),
        ({"events": Events(np.zeros(10**5, int), np.zeros(10**5, int))}, "the job has 1.7 MB"),
        ({"events": Events(np.array([512]), np.array([0]))}, "numbers from 0 to 511"),
        ({"events": Events(np.array([0, 0]), np.array([0]))}, "a time for each address"),
        ({"config": replace(ChipConfig(), icb=np.zeros(3, int))}, "icb has shape"),
        ({"duration": -1}, "negative"),
        ({"duration": 0.5}, "duration: expected int"),
        ({"pin": 8}, "from 0 to 7"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_job_is_refused_with_its_cause(lab, change, cause):
    lab.serve("emulator:ideal", megabytes=1)
    board = lab.open()
    with pytest.raises(ParameterError, match=cause):
        board.run_trial(replace(told(), **change))
    assert board.read_cells(ChipConfig(), np.arange(2)).shape == (2,)
    assert lab.status().boards[0].failures == 0


def test_a_large_result_arrives_whole_and_one_too_large_does_not(lab):
    lab.serve(puppet(), megabytes=10)
    board = lab.open()
    volts = board.run_trial(told(rig.LARGE, 2_000_000)).samples.pin_volts
    assert np.array_equal(volts[:, 0].view(np.uint32), np.arange(2_000_000))
    assert "memfd:pyhal" in Path("/proc/self/maps").read_text()
    del volts
    gc.collect()
    assert "memfd:pyhal" not in Path("/proc/self/maps").read_text()
    with pytest.raises(ParameterError, match=r"the result has 12\.0 MB"):
        board.run_trial(told(rig.LARGE, 3_000_000))


def test_results_around_the_size_of_a_queues_message_arrive_whole(lab):
    lab.serve(puppet())
    board = lab.open()
    for count in range(LONGEST_RESULT // 8 - 20, LONGEST_RESULT // 8 + 1):
        volts = board.read_cells(ChipConfig(), cells := np.arange(count) % 50)
        assert np.array_equal(volts, cells / 10)
        assert volts.flags.writeable


def test_ctrl_c_cancels_the_job_and_the_next_gets_its_own_result(lab):
    lab.serve(puppet(), grace_seconds=0.1)

    def script(say):
        signal.signal(signal.SIGINT, signal.default_int_handler)
        board = open_board(lab.address)
        with pytest.raises(KeyboardInterrupt):
            board.run_trial(told(rig.WAIT, 1))
        return board.run_trial(told(number=2))

    process = lab.start(script)
    lab.until_board("busy")
    process.signal(signal.SIGINT)
    assert process.heard().spikes.times == [2]


def test_threads_may_share_a_board_but_processes_may_not(lab):
    lab.serve(puppet())
    board = lab.open()
    with ThreadPoolExecutor(4) as threads:
        records = list(threads.map(lambda number: board.run_trial(told(number=number)), range(40)))
    assert [each.spikes.times[0] for each in records] == list(range(40))
    child = lab.start(lambda say: (rig.outcome(board, told()), board.close()))
    assert "opened by another process" in str(child.heard()[0])
    assert board.run_trial(told(number=1)).spikes.times == [1]


def test_a_closed_or_forgotten_board_leaves_nothing_open(lab):
    def open_files(process):
        return len(list(Path(f"/proc/{process}/fd").iterdir()))

    lab.serve(puppet())
    gc.collect()
    processes = os.getpid(), lab.daemon.pid, *lab.workers()
    before, threads = list(map(open_files, processes)), threading.active_count()
    with lab.open().lease():
        pass
    closed = lab.open("?hold=1")
    closed.run_trial(told())
    lab._boards.clear()
    closed.close()
    closed.close()
    with pytest.raises(StationError, match="has been closed"):
        closed.run_trial(told())
    rig.until(lambda: list(map(open_files, processes)) == before)
    rig.until(lambda: threading.active_count() <= threads)


@pytest.mark.parametrize(
    ("rest", "cause"),
    [
        ("", "no daemon 'test-[0-9a-f]+' runs"),
        (" two", "a daemon's name is"),
        ("?hold=maybe", "hold must be 0 or 1"),
        ("?noise=0", "no option 'noise'"),
        ("?owner=no such user", "owner names no user"),
    ],
)
def test_a_wrong_address_is_an_error(lab, rest, cause):
    with pytest.raises(StationError, match=cause):
        lab.open(rest)
