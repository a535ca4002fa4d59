"""A daemon with the real driver, on a software board."""

import multiprocessing
import signal
import time

import pytest

from firmware_stubs.board import VirtualBoard
from pyhal.errors import BoardError
from tests.transport.daemon import rig
from tests.transport.daemon.rig import content, seeded_trial


def plug_in(lab):
    """The board's process, its address, and the count of the words that its chip was sent."""
    words = multiprocessing.RawValue("q")

    def be_a_board(say):
        virtual = VirtualBoard("emulator:ideal")
        execute = virtual.controller.execute

        def counting(entries, *rest):
            words.value += len(entries)
            return execute(entries, *rest)

        virtual.controller.execute = counting
        with virtual.on_terminal() as address:
            say(address)
            time.sleep(rig.PATIENCE)

    process = lab.start(be_a_board)
    return process, process.heard(), words


def test_only_what_differs_is_uploaded_and_the_result_is_the_same(lab):
    _, address, words = plug_in(lab)
    lab.serve(address)
    one, other = lab.open(), lab.open()

    def run(board, trial):
        before = words.value
        return content(board.run_trial(trial)), words.value - before

    alone, at_first = run(one, seeded_trial(1))
    again, for_the_same = run(other, seeded_trial(1))
    different, _ = run(other, seeded_trial(2))
    after_another, for_a_change = run(one, seeded_trial(1))
    assert alone == again == after_another != different
    assert for_the_same < for_a_change < at_first / 2
    assert 0 < one.temperature() < 100


def test_a_board_that_falls_silent_is_initialised_again_while_the_rest_go_on(lab):
    process, address, _ = plug_in(lab)
    lab.serve(f"{address}&timeout=3", "emulator:ideal")
    board = lab.open("/0")
    before = content(board.run_trial(seeded_trial(1)))
    process.signal(signal.SIGSTOP)
    with pytest.raises(BoardError, match=r"board 0 .* has failed: .*did not answer within 3 s"):
        board.run_trial(seeded_trial(2))
    assert lab.open().identity.station.endswith("/1")
    process.signal(signal.SIGCONT)
    assert content(board.run_trial(seeded_trial(1))) == before
