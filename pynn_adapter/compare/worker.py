"""The process that runs a script for a comparison, on one target and seed after another."""

import faulthandler
import json
import os
import signal
import sys
import threading
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path

from pyhal.errors import PyHALError
from pyhal.outcome import Failure, Outcome
from pyhal.outcome_bytes import to_bytes
from pyhal.ranks import leave_job


def work(line: Connection, stack_file: Path) -> None:
    """It answers each order twice: when the target is loaded, and with the outcome."""
    stack = stack_file.open("w")
    faulthandler.enable(stack)
    faulthandler.register(signal.SIGUSR1, stack, chain=True)
    leave_job()
    from pynn_adapter.scripts import Script
    from pynn_adapter.targets.names import simulator_name
    from pynn_adapter.targets.running import failure_of, run_script
    from pynn_adapter.targets.simulators import load_simulator

    script = Script.load(**json.loads(line.recv_bytes()))
    while True:
        order, outcome = json.loads(line.recv_bytes()), None
        try:
            if name := simulator_name(order["target"]):
                load_simulator(name)
        except PyHALError as error:
            outcome = Outcome(failure=Failure("failed", str(error)))
        line.send_bytes(b"")
        try:
            outcome = outcome or run_script(script, **order, same_input=True)
        except Exception as error:
            outcome = Outcome(failure=failure_of(error, script.path))
        line.send_bytes(to_bytes(outcome))


def _end_with_parent(lifeline: int) -> None:
    os.read(lifeline, 1)
    os.killpg(0, signal.SIGKILL)


if __name__ == "__main__":
    ends = int(sys.argv[1]), int(sys.argv[2])
    for end in ends:
        os.set_inheritable(end, False)
    threading.Thread(target=_end_with_parent, args=ends[1:], daemon=True).start()
    with suppress(EOFError):
        work(Connection(ends[0]), Path(sys.argv[3]))
