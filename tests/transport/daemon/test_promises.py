import signal

import pytest

from pyhal.errors import BoardError, StationError
from pyhal.transport.daemon.control import Outcome
from tests.transport.daemon import scenarios


def test_each_result_in_a_crowd_is_the_one_obtained_alone(lab):
    seen = scenarios.crowd(lab, boards=16, clients=32, jobs=64)
    assert seen.equal == seen.distinct == sum(seen.run_by_each) == 64
    assert seen.clients_of_each == [2] * 16


@pytest.mark.parametrize("in_a_job", [False, True])
def test_a_killed_holder_frees_the_board_without_waiting_for_the_lease(lab, in_a_job):
    limits = {"lease_seconds": 1000.0, "grace_seconds": 0.1}
    seen = scenarios.lost_holder(lab, signal.SIGKILL, in_a_job=in_a_job, **limits)
    assert seen.record.spikes.times == [7]
    assert lab.status().boards[0].failures == 0


@pytest.mark.parametrize("in_a_job", [False, True])
def test_a_frozen_holder_loses_the_board_and_is_refused(lab, in_a_job):
    limits = {"lease_seconds": 2.0, "grace_seconds": 0.1}
    seen = scenarios.lost_holder(lab, signal.SIGSTOP, in_a_job=in_a_job, **limits)
    assert seen.record.spikes.times == [7]
    assert isinstance(seen.old_handle, StationError)
    assert "lapsed after 2 s without a sign of life" in str(seen.old_handle)


def test_a_killed_daemon_fails_every_job_and_leaves_nothing(lab):
    seen = scenarios.killed_daemon(lab, boards=2, clients=6)
    assert [type(each) for each in seen.errors] == [BoardError] * 6
    assert all("the daemon has gone" in str(each) for each in seen.errors)
    assert seen.workers == 2
    assert len(seen.memory_before) >= 4
    assert [each for each in seen.memory_before if not each.endswith("(deleted)")] == []
    assert seen.memory_left == []
    assert seen.after_restart.spikes.times == [7]


def test_another_user_waits_one_turn_of_a_flood(lab, second_users):
    assert max(scenarios.flood(lab, clients=8, tries=20)) == 1


def test_a_bad_request_fails_alone(lab):
    seen = scenarios.bad_requests(lab, cuts=8)
    assert {each.outcome for each in seen.faults} == {Outcome.BAD_REQUEST}
    assert seen.recovered == len(seen.faults) > 20
    assert seen.bystander.spikes.times == [300]
    assert seen.board_failures == 0
    causes = " ".join(each.cause for each in seen.faults)
    for words in ("is cut off", "the limit is 1 MB", "did not arrive", "sealed", "follow its end"):
        assert words in causes
