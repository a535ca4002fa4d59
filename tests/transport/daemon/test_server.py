"""Failing boards, starting and stopping."""

import resource
import signal
import time
from dataclasses import replace

import pytest

from pyhal.errors import BoardError, StationError
from pyhal.stations.shared import daemon_boards
from pyhal.transport.daemon import parcels, rendezvous
from pyhal.transport.daemon.access import Access
from pyhal.transport.daemon.control import Hello, Outcome, Reply
from pyhal.transport.daemon.limits import Limits
from pyhal.transport.daemon.server import serve
from tests.transport.daemon import rig
from tests.transport.daemon.rig import puppet, told


@pytest.mark.parametrize(
    ("what", "cause"),
    [
        (rig.FAIL, "the FPGA does not answer"),
        (rig.CRASH, "its process was ended by signal 9"),
        (rig.BUG, "KeyError: 'register'"),
        (rig.WAIT, "the job was stopped at the limit of 1.5 s"),
    ],
)
def test_a_failing_board_fails_its_job_and_is_opened_again(lab, what, cause):
    lab.serve(puppet(), puppet(), job_seconds=1.5)
    board, other = lab.open("/0?hold=1"), lab.open("/1")
    for each in (board, other):
        each.run_trial(told())
    with pytest.raises(BoardError, match=rf"board 0 \(puppet\) has failed: {cause}"):
        board.run_trial(told(what))
    assert len(board.run_trial(told()).input_times) == 1
    assert len(other.run_trial(told()).input_times) == 2
    health = lab.status().boards[0]
    assert (health.state, health.failures, cause in health.last_failure) == ("held", 1, True)


def test_a_board_that_stays_away_is_withdrawn_until_it_is_back(lab, tmp_path):
    lab.serve(puppet(tmp_path), puppet(), retry_seconds=0.1)
    board = lab.open("/0")
    (tmp_path / "unplugged").touch()
    with pytest.raises(BoardError, match="does not answer"):
        board.run_trial(told(rig.FAIL))
    for attempt in (lambda: board.run_trial(told()), lambda: lab.open("/0")):
        with pytest.raises(BoardError, match="is withdrawn: the cable is out"):
            attempt()
    assert (tmp_path / "closed").exists()
    assert daemon_boards(lab.address) == [lab.open().identity.station] == [f"{lab.address}/1"]
    (tmp_path / "unplugged").unlink()
    lab.until_board("free")
    assert board.run_trial(told(number=7)).spikes.times == [7]


@pytest.mark.parametrize(("what", "state"), [(rig.FAIL, "withdrawn"), (rig.CRASH, "free")])
def test_only_its_own_faults_get_a_board_withdrawn(lab, what, state):
    lab.serve(puppet())
    board = lab.open()
    assert {type(rig.outcome(board, told(what))) for _ in range(3)} == {BoardError}
    lab.until(lambda status: status.boards[0].state != "opening")
    assert lab.status().boards[0].state == state


def test_a_job_never_runs_on_another_chip(lab, tmp_path):
    lab.serve(puppet(tmp_path))
    board = lab.open()
    (tmp_path / "chip").write_text("spare")
    rig.outcome(board, told(rig.FAIL))
    with pytest.raises(BoardError, match="has another chip now"):
        board.run_trial(told())
    assert lab.open().identity.chip == "spare"


def test_it_starts_with_the_boards_that_open_but_not_with_none(lab, tmp_path):
    (tmp_path / "unplugged").touch()
    stuck = replace(puppet(), open=lambda: time.sleep(rig.PATIENCE))
    arguments = lab.name, [puppet(tmp_path), stuck], Access(), Limits(open_seconds=1.5), print
    with pytest.raises(AssertionError, match=r"the cable is out; it did not open within 1\.5 s"):
        lab.start(lambda say: serve(*arguments)).heard()
    lab.serve(puppet(tmp_path), puppet())
    assert [each.state for each in lab.status().boards] == ["withdrawn", "free"]


def test_sigterm_finishes_the_jobs_that_it_has_and_takes_no_more(lab, tmp_path):
    lab.serve(puppet(tmp_path), puppet())
    idle, holder = lab.open("/0"), lab.open("/1?hold=1")
    jobs = [lab.client(told(rig.WAIT, 1), rest="/0")]
    lab.until_board("busy")
    jobs += [lab.client(told(number=2), rest="/0"), lab.client(told(number=3), rest="/1")]
    lab.until_waiting(2)
    lab.daemon.signal(signal.SIGTERM)
    lab.until(lambda status: status.draining)
    for attempt in (lab.open, lambda: idle.run_trial(told()), lambda: holder.run_trial(told())):
        with pytest.raises(StationError, match="is stopping"):
            attempt()
    (tmp_path / "go").touch()
    assert [each.heard().spikes.times[0] for each in jobs] == [1, 2, 3]
    assert lab.daemon.status() == 0
    assert (tmp_path / "closed").exists()
    with pytest.raises(BoardError, match="the daemon has gone"):
        idle.run_trial(told())


def test_a_second_signal_stops_at_once(lab):
    lab.serve(puppet())
    job, workers = lab.client(told(rig.WAIT)), lab.workers()
    lab.until_board("busy")
    lab.daemon.signal(signal.SIGTERM)
    lab.daemon.signal(signal.SIGINT)
    assert lab.daemon.status() == 0
    assert "the daemon has gone" in str(job.heard())
    assert not any(map(rig.is_running, workers))


@pytest.mark.parametrize("in_folder", [False, True])
def test_a_name_has_one_daemon_and_is_free_after_a_kill(lab, monkeypatch, tmp_path, in_folder):
    # A socket's path is short, so it is given from the working folder.
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYHAL_DAEMONS", ".")
    if in_folder:
        (tmp_path / lab.name).mkdir()
    lab.serve(puppet())
    first = lab.daemon
    assert lab.name in rendezvous.running_daemons()
    assert (tmp_path / lab.name / "socket").exists() == in_folder
    with pytest.raises(AssertionError, match="runs already"):
        lab.serve(puppet())
    assert lab.open().identity.chip == "puppet"
    first.end()
    with pytest.raises(StationError, match="no daemon"):
        lab.open()
    lab.serve(puppet())
    assert lab.open().identity.chip == "puppet"
    lab.daemon.signal(signal.SIGTERM)
    assert lab.daemon.status() == 0
    assert lab.name not in rendezvous.running_daemons()


def test_a_silent_or_garbled_hello_holds_nobody_up(lab):
    lab.serve(puppet())
    with rendezvous.new_socket() as silent, rendezvous.new_socket() as newer:
        for each in (silent, newer):
            each.connect(rendezvous.socket_address(lab.name))
            assert parcels.receive(each, Reply)[0] == Reply()
        newer.send(Hello(True).to_bytes().replace(b"PyHL\1", b"PyHL\2"))
        reply, _ = parcels.receive(newer, Reply)
        assert (reply.outcome, "wire format 2" in reply.cause) == (Outcome.BAD_REQUEST, True)
        assert lab.open().run_trial(told(number=7)).spikes.times == [7]


def test_a_lack_of_queues_refuses_only_the_new_client(lab):
    lab.serve(puppet())
    board = lab.open()
    resource.prlimit(lab.daemon.pid, resource.RLIMIT_MSGQUEUE, (0, 0))
    with pytest.raises(StationError, match=r"no further message queue.*ulimit -q"):
        lab.open()
    assert board.run_trial(told(number=7)).spikes.times == [7]
