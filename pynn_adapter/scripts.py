"""Runs a user's unchanged script with its simulator replaced."""

import os
import runpy
import sys
import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

from pyhal.origin import Origin

SIMULATORS = ("nest", "neuron", "brian2", "arbor", "mock", "spiNNaker")


def replace_simulators(backend: ModuleType) -> None:
    """From now on, importing any simulator's back-end gives ``backend``."""
    package, utility = import_module("pyNN"), import_module("pyNN.utility")
    for name in SIMULATORS:
        sys.modules[f"pyNN.{name}"] = backend
        setattr(package, name, backend)
    original = utility.get_simulator

    def get_simulator(*arguments: Any) -> Any:
        if not {*SIMULATORS, "hardware"} & set(sys.argv[1:]):
            sys.argv.insert(1, SIMULATORS[0])
        return original(*arguments)

    utility.get_simulator = get_simulator  # type: ignore[attr-defined]


def run_script(script: Path, arguments: Sequence[str]) -> BaseException | None:
    """As ``python script`` would, but without windows. Returns what made it fail, if anything."""
    os.environ["MPLBACKEND"] = "agg"
    if "matplotlib" in sys.modules:
        sys.modules["matplotlib"].use("agg")
    before, folder = (sys.argv, list(sys.path)), Path.cwd()
    sys.argv = [str(script), *arguments]
    sys.path.insert(0, str(script.resolve().parent))
    try:
        runpy.run_path(str(script), run_name="__main__")
    except SystemExit as error:
        return error if error.code else None
    except Exception as error:
        return error
    finally:
        sys.argv, sys.path[:] = before
        os.chdir(folder)
    return None


def describe_failure(error: BaseException, script: Path) -> tuple[str, Origin]:
    """The error in one line, and the last place in the user's own files that led to it."""
    if isinstance(error, SyntaxError) and error.filename:
        return f"SyntaxError: {error.msg}", Origin(error.filename, error.lineno or 1)
    folder, origin = script.resolve().parent, Origin(str(script), 1)
    for frame in traceback.extract_tb(error.__traceback__):
        file = Path(frame.filename).resolve()
        if frame.filename == str(script) or (file.is_file() and file.parent == folder):
            origin = Origin(frame.filename, frame.lineno or 1)
    return f"{type(error).__name__}: {error}", origin


@contextmanager
def output_to_stderr() -> Iterator[None]:
    """Also that of C code and child processes, so that standard output holds the report alone."""
    sys.stdout.flush()
    streams, saved = (sys.stdout, sys.stderr), os.dup(1)
    os.dup2(2, 1)
    # A stream of its own, which the script may close or replace.
    sys.stdout = own = os.fdopen(os.dup(2), "w", 1, streams[1].encoding, "backslashreplace")
    try:
        yield
    finally:
        own.close()
        sys.stdout, sys.stderr = streams
        sys.stdout.flush()
        os.dup2(saved, 1)
        os.close(saved)
