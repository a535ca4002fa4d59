import multiprocessing
import os
import time

from pyhal.outcome import Failure, Outcome
from pyhal.outcome_bytes import from_bytes
from pyhal.sweeps.workers import in_workers


def name_process(point):
    return Outcome(failure=Failure("failed", str(os.getpid())))


def test_a_worker_is_replaced_after_its_lifetime():
    finished = dict(filter(None, in_workers([name_process], range(5), None, lifetime=2)))
    a, b, c, d, e = (from_bytes(finished[point]).failure.message for point in range(5))
    assert a == b != c == d != e


def test_a_hanging_worker_ends_with_a_killed_sweep():
    context = multiprocessing.get_context("fork")
    ours, theirs = context.Pipe()

    def hang(point):
        theirs.send("started")
        time.sleep(60)

    sweep = context.Process(target=lambda: list(in_workers([hang], [0], None)))
    sweep.start()
    theirs.close()
    ours.recv()
    sweep.kill()
    # Only the end of the worker closes the pipe.
    assert ours.poll(30)
    sweep.join()
