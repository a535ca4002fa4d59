"""The process that runs the script, so that a crash or a hang does not take the page with it."""

import gc
import logging
import os
import pickle
import queue
import signal
import sys
import threading
import warnings
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import lru_cache
from importlib import import_module
from pathlib import Path
from typing import Any, BinaryIO

from pyhal.errors import MappingWarning, PyHALError
from pyhal.outcome import Failure, Outcome
from pyhal.report import Report
from pynn_adapter.constants import TunableScript, Value
from pynn_adapter.explore.observer import Observer
from pynn_adapter.explore.scenes import Scene, scenes_of

# The process ends what a run has printed with this.
END_OF_OUTPUT = b"\0\0pyhal: end of output\0\0"
LENGTH_BYTES = 8


@dataclass(frozen=True)
class Job:
    """``values`` has the constants that differ from the script's; ``edition`` counts its saves."""

    script: str
    arguments: tuple[str, ...]
    dialect: str | None
    target: str | None
    seed: int
    values: dict[str, Value] = field(default_factory=dict)
    edition: int = 0

    def load(self) -> TunableScript:
        return _loaded(self.script, self.arguments, self.dialect, self.edition)


@lru_cache(1)
def _loaded(path: str, arguments: tuple[str, ...], dialect: str | None, _: int) -> TunableScript:
    return TunableScript(Path(path), arguments, dialect)


@dataclass(frozen=True)
class Answer:
    """``report`` is of the last set-up, or of the refusal. A simulator has none."""

    failure: Failure | None = None
    scenes: tuple[Scene, ...] = ()
    report: Report | None = None
    station: str = ""
    membrane_added: bool = False
    output: str = ""


def framed(message: object) -> bytes:
    """Only ever for the private pipes between the command and its own child."""
    data = pickle.dumps(message)
    return len(data).to_bytes(LENGTH_BYTES) + data


def answer_to(job: Job) -> Answer:
    from pynn_adapter.targets.running import failure_of, run_script

    observer = Observer()
    try:
        script = job.load().with_values(job.values)
        with warnings.catch_warnings():
            # The page has the report.
            warnings.simplefilter("ignore", MappingWarning)
            outcome = run_script(script, job.target, job.seed, observer=observer)
    except SyntaxError as error:
        outcome = Outcome(failure=failure_of(error, Path(job.script)))
    except (PyHALError, OSError) as error:
        outcome = Outcome(failure=Failure("failed", str(error)))
    finally:
        if pyplot := sys.modules.get("matplotlib.pyplot"):
            pyplot.close("all")
    return Answer(
        outcome.failure,
        () if outcome.failure else scenes_of(outcome.recorded),
        observer.report and replace(observer.report, findings=outcome.findings),
        outcome.provenance.station if outcome.provenance else job.target or "",
        observer.membrane_added,
    )


def main() -> None:
    """Jobs come on standard input and answers go to standard output, both hidden from scripts."""
    requests, answers, output = (
        os.fdopen(os.dup(0), "rb"),
        os.fdopen(os.dup(1), "wb"),
        os.fdopen(os.dup(2), "wb", 0),
    )
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    jobs: queue.SimpleQueue[Job] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests, jobs), daemon=True).start()
    _restore_streams(output)
    _warm_up(sys.argv[1])
    answer = Answer()
    while True:
        _restore_streams(output)
        output.write(END_OF_OUTPUT)
        answers.write(framed(answer))
        answers.flush()
        answer = answer_to(jobs.get())


def _restore_streams(output: BinaryIO) -> None:
    """A script may have closed or replaced them."""
    for number, name in ((1, "stdout"), (2, "stderr")):
        with suppress(Exception):
            getattr(sys, name).flush()
        os.dup2(output.fileno(), number)
        setattr(sys, name, os.fdopen(number, "w", 1, "utf-8", "backslashreplace", closefd=False))


def _warm_up(target: str) -> None:
    """So that the time limit is the script's alone."""
    from pynn_adapter.targets.names import simulator_name
    from pynn_adapter.targets.simulators import load_simulator

    # The page names the station.
    logging.getLogger("pyhal").setLevel(logging.ERROR)
    import_module("pynn_adapter.targets.running")
    import_module("pynn_adapter.hardware")
    if name := simulator_name(target):
        # The first run tells of it.
        with suppress(PyHALError):
            load_simulator(name)
    # A full collection would walk through all these modules in the middle of a run.
    gc.freeze()


def _listen(requests: BinaryIO, jobs: Any) -> None:
    """Ends the process and the script's children once the command has gone, even in a hang."""
    while head := requests.read(LENGTH_BYTES):
        jobs.put(pickle.loads(requests.read(int.from_bytes(head))))
    if hasattr(os, "killpg"):
        with suppress(OSError):
            os.killpg(os.getpid(), signal.SIGKILL)
    os._exit(0)
