"""Leases, and users among each other."""

import fcntl
import os
import signal
import time

import pytest

from pyhal.errors import StationError
from pyhal.stations import open_board
from pyhal.transport.daemon.access import Access
from pyhal.transport.daemon.control import Action, Outcome, Reply
from pyhal.transport.daemon.limits import MOST_CLIENTS
from tests.transport.daemon import rig
from tests.transport.daemon.rig import ALICE, BOB, LAB, OPERATOR, puppet, told
from tests.transport.daemon.scenarios import RawClient, encoded


def test_a_live_holder_keeps_the_board_between_jobs(lab):
    lab.serve(puppet(), lease_seconds=1.5)
    holder = lab.open()
    with holder.lease():
        other = lab.client(told())
        lab.until_waiting(1)
        with holder.lease():
            holder.run_trial(told())
        time.sleep(2)
        assert len(holder.run_trial(told()).input_times) == 2
    assert len(other.heard().input_times) == 3
    assert len(holder.run_trial(told()).input_times) == 4


def test_a_lease_lapses_when_another_has_waited_too_long(lab):
    lab.serve(puppet(), hold_seconds=0.1)
    holder = lab.open()
    with holder.lease():
        time.sleep(0.3)
        holder.run_trial(told())
        assert lab.client(told(number=7)).heard().spikes.times == [7]
        with pytest.raises(StationError, match=r"another client had waited for 0\.1 s"):
            holder.run_trial(told())
    with holder.lease():
        assert holder.run_trial(told(number=8)).spikes.times == [8]


def test_a_holders_child_does_not_keep_the_board(lab):
    lab.serve(puppet(), lease_seconds=1000.0)

    def script(say):
        board = open_board(f"{lab.address}?hold=1")
        if child := os.fork():
            say((child, board.identity.chip))
        time.sleep(rig.PATIENCE * 2)
        os._exit(0)

    holder = lab.start(script)
    child, _ = holder.heard()
    try:
        holder.signal(signal.SIGKILL)
        assert lab.client(told(number=7)).heard().spikes.times == [7]
    finally:
        os.kill(child, signal.SIGKILL)


def test_new_clients_avoid_a_held_board(lab):
    lab.serve(puppet(), puppet())
    lab.open("?hold=1")
    assert {lab.open().identity.station for _ in range(3)} == {f"{lab.address}/1"}


def test_users_alternate_and_each_users_jobs_keep_their_order(lab, tmp_path, second_users):
    lab.serve(puppet(tmp_path))
    jobs = [lab.client(told(rig.WAIT), ALICE)]
    lab.until_board("busy")
    for user in (ALICE, ALICE, ALICE, BOB, BOB):
        jobs.append(lab.client(told(), user))
        lab.until_waiting(len(jobs) - 1)
    status = lab.status()
    assert [(each.name, each.running, each.waiting) for each in status.users] == [
        (str(ALICE), 1, 3),
        (str(BOB), 0, 2),
    ]
    assert [each.process for each in status.waiting] == [each.pid for each in jobs[1:]]
    (tmp_path / "go").touch()
    assert [len(each.heard().input_times) for each in jobs] == [1, 3, 5, 6, 2, 4]


def test_a_request_that_has_come_is_read_before_the_next_turn(lab, tmp_path, second_users):
    lab.serve(puppet(tmp_path))
    client = RawClient(lab)
    lab.client(told(rig.WAIT), ALICE)
    lab.until_board("busy")
    second = lab.client(told(), ALICE)
    lab.until_waiting(1)
    # So that the daemon finds the end of the job and the new request at once.
    lab.daemon.signal(signal.SIGSTOP)
    (tmp_path / "go").touch()
    time.sleep(0.2)
    client.send(1, encoded(told()))
    lab.daemon.signal(signal.SIGCONT)
    assert len(second.heard().input_times) == 3
    client.channel.close()


def test_access_goes_by_the_kernels_user_and_groups(lab, second_users):
    lab.serve(puppet(), user=OPERATOR, access=Access(frozenset({ALICE}), frozenset({LAB})))

    def attempt(user, groups=(), call=lambda: open_board(lab.address).identity.chip):
        def script(say):
            try:
                return call()
            except StationError as error:
                return str(error)

        return lab.start(script, user, groups).heard()

    many_groups = [*range(LAB - 400, LAB + 1)]
    assert attempt(ALICE) == attempt(OPERATOR) == attempt(LAB) == "puppet"
    assert attempt(BOB, [LAB]) == attempt(BOB, many_groups) == "puppet"
    assert f"the user {BOB} has no access" in attempt(BOB, [LAB + 1])
    assert "has no access" in attempt(BOB, call=lab.status)


def test_a_client_can_insist_on_who_runs_the_daemon(lab, second_users):
    lab.serve(puppet(), user=BOB)
    assert lab.open(f"?owner={BOB}").identity.chip == "puppet"
    with pytest.raises(StationError, match=f"is run by {BOB}, not by {OPERATOR}"):
        lab.open(f"?owner={OPERATOR}")


def test_the_numbers_of_anothers_job_and_lease_are_of_no_use(lab, tmp_path):
    lab.serve(puppet(tmp_path), grace_seconds=0)

    def script(say):
        return open_board(f"{lab.address}?hold=1").run_trial(told(rig.WAIT, 7))

    def meddle(say):
        client = RawClient(lab)
        for number in range(4):
            client.send(number, action=Action.CANCEL)
        client.put(Reply(2, Outcome.REFUSED, "no").to_bytes())
        replies = [client.reply()]
        client.send(2, encoded(told()), lease=1)
        return [*replies, client.reply()]

    owner = lab.start(script, ALICE)
    lab.until(lambda status: any(each.running for each in status.users))
    answer, borrowed = lab.start(meddle, BOB).heard()
    assert answer.outcome is Outcome.BAD_REQUEST
    assert (borrowed.outcome, "never given" in borrowed.cause) == (Outcome.REFUSED, True)
    assert lab.status().boards[0].state == "held"
    (tmp_path / "go").touch()
    assert owner.heard().spikes.times == [7]


def test_the_limits_on_clients_fit_a_default_linux(lab, machines_queues, second_users):
    fcntl.flock(machines_queues, fcntl.LOCK_EX)
    lab.serve(puppet(), user=OPERATOR)

    def fill(say):
        boards = []
        try:
            while len(boards) <= MOST_CLIENTS:
                boards.append(open_board(lab.address))
        except StationError as error:
            say((len(boards), str(error)))
        time.sleep(rig.PATIENCE)

    alice, bob, operator = (lab.start(fill, user).heard() for user in (ALICE, BOB, OPERATOR))
    assert (alice[0], bob[0], operator[0]) == (48, 48, 4)
    assert f"the user {BOB} has 48 clients already" in bob[1]
    assert "has 100 clients already" in operator[1]


def test_a_client_has_one_job_at_a_time_and_must_read_its_replies(lab):
    lab.serve(puppet(), grace_seconds=0)
    client = RawClient(lab)
    client.send(1, encoded(told(rig.WAIT)))
    client.send(2, encoded(told()))
    assert client.reply() == Reply(2, Outcome.REFUSED, "a client has one job at a time")
    for _ in range(3):
        client.put(b"nonsense")
    lab.until(lambda status: not status.users)
    client.channel.close()
    assert lab.open().run_trial(told(number=7)).spikes.times == [7]
