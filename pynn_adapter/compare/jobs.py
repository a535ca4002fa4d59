"""Runs a script in another process, so that a target that crashes or hangs harms no other."""

import json
import os
import re
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterable
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from multiprocessing import Pipe
from pathlib import Path
from typing import NamedTuple

from pyhal.origin import Origin
from pyhal.outcome import Failure, Outcome, Recorded
from pyhal.outcome_bytes import from_bytes
from pyhal.report import Finding
from pynn_adapter.scripts import Script

# NEURON's first start compiles.
_START_SECONDS = 600
_GRACE_SECONDS = 2
_LAST_WORDS = 300


class Place(NamedTuple):
    """A target, and for a simulator the station whose weights it is to have, if any."""

    target: str
    realised_on: str | None = None


@dataclass(frozen=True)
class Runs:
    """A target's outcomes, seed by seed, up to its first failure."""

    outcomes: tuple[Outcome, ...]
    failure: Failure | None

    @property
    def warnings(self) -> list[Finding]:
        findings = self.outcomes[0].findings if self.outcomes else ()
        return [each for each in findings if each.severity == "warning"]

    def populations(self) -> dict[tuple[int, int], list[list[Recorded]]]:
        """By set-up and position: for each seed, the segments."""
        found: dict[tuple[int, int], list[list[Recorded]]] = {}
        for number, outcome in enumerate(self.outcomes):
            for each in outcome.recorded:
                key = each.setup, each.position
                found.setdefault(key, [[] for _ in self.outcomes])[number].append(each)
        return found


class Runner:
    """After any failure the next run gets a new process. ``timeout`` is in seconds, for each."""

    def __init__(self, script: Script, timeout: float) -> None:
        self._script, self._timeout = script, timeout
        self._resources = ExitStack()
        self._process: subprocess.Popen[bytes] | None = None

    def runs(self, place: Place, seeds: Iterable[int]) -> Runs:
        outcomes: list[Outcome] = []
        for seed in seeds:
            if (outcome := self._run(place, seed)).failure:
                self.close()
                return Runs(tuple(outcomes), outcome.failure)
            outcomes.append(outcome)
            if place.target == "neuron":
                # PyNN leaves old cells in NEURON, which would go on simulating them.
                self.close()
        return Runs(tuple(outcomes), None)

    def close(self) -> None:
        self._resources.close()
        self._process = None

    def _run(self, place: Place, seed: int) -> Outcome:
        process = self._process = self._process or self._start()
        try:
            self._line.send_bytes(json.dumps(place._asdict() | {"seed": seed}).encode())
            for seconds in (_START_SECONDS, self._timeout):
                if not self._line.poll(seconds):
                    # It writes down where it stands, and ends.
                    process.send_signal(signal.SIGUSR1)
                    message = f"it had not ended after {seconds:g} s; a longer timeout may help"
                    return Outcome(failure=Failure("timed out", message, self._last_place(process)))
                answer = self._line.recv_bytes()
        except (EOFError, OSError):
            origin, status = self._last_place(process), process.returncode or 0
            cause = f"status {status}" if status >= 0 else repr(signal.strsignal(-status))
            last = _last_line(self._folder / "output.txt")
            message = f"its process ended with {cause}" + f"; the last output: {last}" * bool(last)
            return Outcome(failure=Failure("crashed", message, origin))
        return from_bytes(answer)

    def _start(self) -> "subprocess.Popen[bytes]":
        hold = self._resources.enter_context
        self._folder = Path(hold(tempfile.TemporaryDirectory(prefix="pyhal-")))
        (self._line, line), (lifeline, kept) = Pipe(), Pipe(duplex=False)
        hold(kept)
        with line, lifeline, (self._folder / "output.txt").open("wb") as output:
            ends = [line.fileno(), lifeline.fileno()]
            # -P keeps a user's files from hiding modules.
            command = [sys.executable, "-P", "-u", "-m", "pynn_adapter.compare.worker"]
            process = subprocess.Popen(
                [*command, *map(str, ends), self._folder / "stack.txt"],
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                pass_fds=ends,
                # A script that walks through a set must do so in one order everywhere.
                env=os.environ | {"PYTHONHASHSEED": "0"},
                start_new_session=True,
            )
        self._resources.callback(_end, process)
        hold(self._line)
        script = self._script
        order = {"path": str(script.path), "arguments": script.arguments, "dialect": script.dialect}
        with suppress(OSError):
            self._line.send_bytes(json.dumps(order).encode())
        return process

    def _last_place(self, process: "subprocess.Popen[bytes]") -> Origin | None:
        with suppress(subprocess.TimeoutExpired):
            process.wait(_GRACE_SECONDS)
        return _place_in(str(self._script.path), self._folder / "stack.txt")


def _end(process: "subprocess.Popen[bytes]") -> None:
    """With all that the script has started."""
    try:
        with suppress(subprocess.TimeoutExpired):
            process.wait(_GRACE_SECONDS)
    finally:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


def _place_in(script: str, stack: Path) -> Origin | None:
    text = stack.read_text(errors="replace") if stack.exists() else ""
    name = script.encode("ascii", "backslashreplace").decode()
    match = re.search(rf'File "{re.escape(name)}", line (\d+)', text)
    return Origin(script, int(match[1])) if match else None


def _last_line(path: Path) -> str:
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - _LAST_WORDS))
        return file.read().decode(errors="replace").strip().rpartition("\n")[2]
