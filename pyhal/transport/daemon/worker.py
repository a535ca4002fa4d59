"""The process that has one board open. A crash or a hang in it costs no other board a job.

It alone reads a job's data: the daemon only passes the shared memory on.
"""

import ctypes
import gc
import logging
import os
import signal
import socket
from collections.abc import Callable
from contextlib import closing, suppress
from io import FileIO
from typing import Any

import numpy as np

from pyhal.chip import adc
from pyhal.chip.board import Board, Trial
from pyhal.chip.calibration import CELLS_PER_BLOCK
from pyhal.chip.geometry import BLOCKS, DRIVERS, PINS
from pyhal.chip.timing import BIN_NS
from pyhal.errors import PyHALError
from pyhal.transport.daemon import parcels, wire
from pyhal.transport.daemon.control import LONGEST_RESULT, Action, Outcome, Reply, Request
from pyhal.transport.daemon.limits import LONGEST_TRIAL_SECONDS, Limits
from pyhal.transport.daemon.messages import CellQuery, Description, Reading

_PR_SET_PDEATHSIG = 1
_SAMPLE_BYTES = 4

_log = logging.getLogger("pyhal.daemon")


def start(open_board: Callable[[], Board], limits: Limits) -> tuple[int, socket.socket]:
    """The new process, and the socket on which it describes its board and then takes requests.

    The daemon has no threads, so it can fork, which spares each board the imports.
    """
    ours, theirs = socket.socketpair(socket.AF_UNIX, socket.SOCK_SEQPACKET)
    daemon = os.getpid()
    with theirs:
        try:
            if process := os.fork():
                return process, ours
        except OSError:
            ours.close()
            raise
        status = 1
        try:
            _leave(daemon, theirs)
            _serve(open_board, theirs, limits)
            status = 0
        except Exception:
            _log.exception("a board's process has failed")
        finally:
            os._exit(status)


def _leave(daemon: int, kept: socket.socket) -> None:
    # It must not keep the board once the daemon is gone, even in the middle of a job.
    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))
    if os.getppid() != daemon:
        os._exit(1)
    signal.set_wakeup_fd(-1)
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    # The daemon's objects must never be collected here: they would close reused descriptors.
    gc.freeze()
    os.closerange(3, kept.fileno())
    os.closerange(kept.fileno() + 1, os.sysconf("SC_OPEN_MAX"))


def _serve(open_board: Callable[[], Board], daemon: socket.socket, limits: Limits) -> None:
    try:
        board = open_board()
    except Exception as error:
        parcels.send(daemon, Reply(0, Outcome.BOARD_FAILED, _failure(0, error).cause))
        return
    with suppress(EOFError, PyHALError, OSError), closing(board):
        description = Description(board.identity, hasattr(board, "temperature"))
        with parcels.pack(wire.encode(description)) as parcel:
            parcels.send(daemon, Reply(0, Outcome.DATA), parcel)
        while _serve_one(board, daemon, limits):
            pass


def _serve_one(board: Board, daemon: socket.socket, limits: Limits) -> bool:
    """False once the board must be opened again."""
    request, files = parcels.receive(daemon, Request)
    try:
        pieces = wire.encode(_result(board, request.action, files, limits))
        limits.check_size("the result", size := sum(map(len, pieces)))
        parcel = parcels.pack(pieces) if size > LONGEST_RESULT else None
    except Exception as error:
        parcels.send(daemon, reply := _failure(request.number, error))
        return reply.outcome < Outcome.BOARD_FAILED
    else:
        if parcel is None:
            parcels.send(daemon, Reply(request.number, result=b"".join(pieces)))
        else:
            files.append(parcel)
            parcels.send(daemon, Reply(request.number, Outcome.DATA), parcel)
        return True
    finally:
        parcels.close(files)


def _result(board: Any, action: Action, files: list[FileIO], limits: Limits) -> Any:
    if action is Action.TEMPERATURE:
        if not hasattr(board, "temperature"):
            raise ValueError("the board has no thermometer")
        return Reading(np.array([board.temperature()]))
    job: Any = parcels.unpack(files[0], Trial if action is Action.TRIAL else CellQuery)
    if isinstance(job, CellQuery):
        _check_numbers("cells", job.cells, BLOCKS * CELLS_PER_BLOCK)
        return Reading(board.read_cells(job.config, job.cells))
    _check(job, limits)
    return board.run_trial(job)


def _check(trial: Trial, limits: Limits) -> None:
    """The configuration is left to the board, which checks it for any caller."""
    _check_numbers("the events' addresses", trial.events.addresses, DRIVERS)
    times = trial.events.times
    if times.shape != trial.events.addresses.shape:
        raise ValueError("the events must have a time for each address")
    if trial.duration < 0 or trial.seed < 0:
        raise ValueError("neither the duration nor the seed may be negative")
    seconds = max(trial.duration, int(times.max(initial=0))) * BIN_NS / 1e9
    if seconds > LONGEST_TRIAL_SECONDS:
        raise ValueError(
            f"the trial takes {seconds:,.1f} s on the chip; the limit is {LONGEST_TRIAL_SECONDS} s"
        )
    if trial.pin is not None:
        if not 0 <= trial.pin < PINS:
            raise ValueError(f"the pin must be from 0 to {PINS - 1}, not {trial.pin}")
        limits.check_size("the result", len(adc.samples_of_run(trial.duration)) * _SAMPLE_BYTES)


def _check_numbers(name: str, numbers: Any, count: int) -> None:
    if numbers.ndim != 1 or numbers.min(initial=0) < 0 or numbers.max(initial=0) >= count:
        raise ValueError(f"{name} must be a row of numbers from 0 to {count - 1}")


def _failure(number: int, error: Exception) -> Reply:
    if isinstance(error, OSError):
        return Reply(number, Outcome.BOARD_FAILED, str(error))
    if isinstance(error, PyHALError | ValueError):
        return Reply.of_error(number, error)
    _log.error("an unforeseen error on a board", exc_info=error)
    return Reply(number, Outcome.CRASHED, f"{type(error).__name__}: {error}")
