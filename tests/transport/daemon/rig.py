"""Real daemons and clients in processes of their own, and a board that does as it is told."""

import logging
import multiprocessing
import os
import secrets
import signal
import sys
import time
import traceback
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from pyhal.chip.board import Identity, Record, Samples, Trial
from pyhal.chip.config import COLUMN_MONITOR, COLUMN_SPIKE_OUTPUT, ChipConfig
from pyhal.chip.events import Events
from pyhal.chip.revision import REVISION_5
from pyhal.errors import BoardError
from pyhal.stations import open_board
from pyhal.stations.shared import daemon_status, sources_of
from pyhal.transport.daemon import wire
from pyhal.transport.daemon.access import Access
from pyhal.transport.daemon.boards import Source
from pyhal.transport.daemon.limits import Limits
from pyhal.transport.daemon.server import serve

# No account has these. Only root can become them.
OPERATOR, ALICE, BOB, LAB = 61001, 61002, 61003, 61100
IS_ROOT = os.geteuid() == 0
PATIENCE = 120

_FORK = multiprocessing.get_context("fork")
_IDLE = ChipConfig()

# What a puppet does with a trial, by its seed.
ECHO, WAIT, FAIL, CRASH, BUG, SLEEP, LARGE = range(7)


class Puppet:
    """Its record has the trial's duration as its spike, and when its latest jobs ended."""

    def __init__(self, folder):
        self._folder = Path(folder)
        if (self._folder / "unplugged").exists():
            raise BoardError("the cable is out")
        chip = self._folder / "chip"
        name = chip.read_text() if chip.exists() else "puppet"
        self.identity = Identity("puppet", True, REVISION_5, name, False)
        self._ends, self._volts = [], np.empty(0, np.float32)

    def run_trial(self, trial):
        while trial.seed == WAIT and not (self._folder / "go").exists():
            time.sleep(0.005)
        if trial.seed == FAIL:
            raise BoardError("the FPGA does not answer")
        if trial.seed == CRASH:
            os.kill(os.getpid(), signal.SIGKILL)
        if trial.seed == BUG:
            raise KeyError("register")
        if trial.seed == SLEEP:
            time.sleep(trial.duration / 1000)
        if trial.seed == LARGE and len(self._volts) != trial.duration:
            self._volts = np.arange(trial.duration, dtype=np.uint32).view(np.float32)
        self._ends = [*self._ends[-99:], time.monotonic_ns()]
        samples = Samples.of_adc(self._volts if trial.seed == LARGE else None)
        spike = Events(np.zeros(1, np.int16), np.array([trial.duration]))
        return Record(spike, samples, np.array(self._ends))

    def read_cells(self, config, cells):
        return cells / 10

    def temperature(self):
        return 36.5

    def close(self):
        with suppress(OSError):
            (self._folder / "closed").touch()


def puppet(folder="/nonexistent", twin_key=None):
    return Source("puppet", lambda: Puppet(folder), lambda identity: identity, twin_key)


def told(what=ECHO, number=0):
    return Trial(_IDLE, Events.none(), number, seed=what)


def seeded_trial(seed):
    """20 ms of random input to random weights, with one membrane."""
    rng, config = np.random.default_rng(seed), ChipConfig()
    config.column_config[:8] = COLUMN_SPIKE_OUTPUT
    config.column_config[0] |= COLUMN_MONITOR
    config.drviout[:32] = config.drvifall[:32] = 400
    config.weights[:32, :8] = rng.integers(0, 16, (32, 8))
    events = Events(rng.integers(0, 32, 100).astype(np.int16), np.sort(rng.integers(0, 6400, 100)))
    return Trial(config, events, 6400, pin=0, seed=seed)


def content(record):
    """Everything in it, by other means than the wire format."""
    samples = record.samples
    arrays = record.spikes.addresses, record.spikes.times, record.input_times, samples.pin_volts
    return samples.origin, *((each.dtype.str, each.shape, each.tobytes()) for each in arrays)


class Process:
    """Calls ``work(say)`` in a fork, as ``user`` where that is possible."""

    def __init__(self, work, user=None, groups=()):
        self._pipe, theirs = _FORK.Pipe(duplex=False)
        self._process = _FORK.Process(target=_work_as, args=(work, theirs, user, groups))
        self._process.start()
        self.pid = self._process.pid
        theirs.close()

    def heard(self):
        """What it said next, or at last returned."""
        assert self._pipe.poll(PATIENCE), "the process says nothing"
        failed, value = self._pipe.recv()
        assert not failed, value
        return value

    def signal(self, number):
        if self._process.is_alive():
            os.kill(self.pid, number)

    def status(self):
        self._process.join(PATIENCE)
        return self._process.exitcode

    def end(self):
        self.signal(signal.SIGKILL)
        self._process.join()
        self._pipe.close()


def _work_as(work, pipe, user, groups):
    # pytest's own files do not outlive the fork of a board's process.
    logging.getLogger().handlers.clear()
    sys.stderr = sys.__stderr__
    try:
        if user is not None and IS_ROOT:
            os.environ["PYHAL_HOME"] = "/nonexistent"
            os.setgroups(groups)
            os.setgid(user)
            os.setuid(user)
        pipe.send((False, work(lambda value: pipe.send((False, value)))))
    except Exception:
        pipe.send((True, traceback.format_exc()))


class Lab:
    """Starts processes, and ends them all."""

    def __init__(self):
        self.name = f"test-{secrets.token_hex(6)}"
        self.address = f"daemon:{self.name}"
        self.daemon = None
        self._processes, self._boards = [], []

    def start(self, work, user=None, groups=()):
        self._processes.append(Process(work, user, groups))
        return self._processes[-1]

    def serve(self, *boards, user=None, access=None, **limits):
        sources = [sources_of([each])[0] if isinstance(each, str) else each for each in boards]
        access = access or Access(frozenset({ALICE, BOB}))
        arguments = self.name, sources, access, replace(Limits(), **limits)
        self.daemon = self.start(lambda say: serve(*arguments, lambda: say("ready")), user)
        assert self.daemon.heard() == "ready"

    def open(self, rest=""):
        self._boards.append(open_board(self.address + rest))
        return self._boards[-1]

    def client(self, trial, user=None, rest=""):
        """A process that runs one trial, and returns its record or its error."""
        return self.start(lambda say: outcome(open_board(self.address + rest), trial), user)

    def status(self):
        return daemon_status(self.address)

    def until(self, condition):
        """Waits until it holds of the daemon's status."""
        return until(lambda: condition(self.status()))

    def until_board(self, state, number=0):
        return self.until(lambda status: status.boards[number].state == state)

    def until_waiting(self, count):
        return self.until(lambda status: len(status.waiting) == count)

    def workers(self):
        pid = self.daemon.pid
        children = []
        for stat in Path("/proc").glob("[0-9]*/stat"):
            with suppress(OSError):
                if int(stat.read_text().rpartition(")")[2].split()[1]) == pid:
                    children.append(int(stat.parent.name))
        return children

    def close(self):
        for board in self._boards:
            board.close()
        # A daemon ends before the board whose port it has.
        for process in reversed(self._processes):
            process.end()


@contextmanager
def new_lab():
    _import_everything()
    lab = Lab()
    try:
        yield lab
    finally:
        lab.close()


@cache
def _import_everything():
    """Another user may not be able to read this Python's files."""
    import pyhal.transport.daemon.client  # noqa: F401

    wire.encode(open_board("emulator:1").run_trial(seeded_trial(0)))
    signal.strsignal(signal.SIGKILL)
    traceback.format_exc()
    _FORK.Pipe()


def outcome(board, trial):
    try:
        return board.run_trial(trial)
    except Exception as error:
        return error


def until(condition):
    """Returns the seconds that it took."""
    start = time.monotonic()
    while not condition():
        assert time.monotonic() - start < PATIENCE, "it never came about"
        time.sleep(0.01)
    return time.monotonic() - start


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False
