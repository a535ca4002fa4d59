"""Runs a program in a fork of a process that has only imported other projects' libraries.

That saves the two seconds which they take to load. PyHAL and PyNN start as they do for a user.
"""

import atexit
import multiprocessing
import os
import runpy
import sys
from pathlib import Path
from subprocess import CompletedProcess
from tempfile import TemporaryDirectory

_PATIENCE = 120
_SERVER = multiprocessing.get_context("forkserver")
_SERVER.set_forkserver_preload(["neo", "lazyarray", "matplotlib.pyplot", "typer", "xarray", "h5py"])


def python(*words, cwd):
    """As ``python -m MODULE ...`` or ``python SCRIPT ...``, with the output as text."""
    words = list(map(str, words))
    with TemporaryDirectory() as folder:
        streams = [Path(folder, name) for name in ("stdout", "stderr")]
        process = _SERVER.Process(target=_program, args=(words, cwd, dict(os.environ), streams))
        process.start()
        process.join(_PATIENCE)
        process.kill()
        process.join()
        return CompletedProcess(words, process.exitcode, *(p.read_text("utf-8") for p in streams))


def _program(words, cwd, environment, streams):
    os.chdir(cwd)
    os.environ.clear()
    os.environ.update(environment)
    for number, path in enumerate(streams, 1):
        os.dup2(os.open(path, os.O_WRONLY | os.O_CREAT), number)
    sys.path.insert(0, str(cwd))
    run, sys.argv = (runpy.run_module, words[1:]) if words[0] == "-m" else (runpy.run_path, words)
    try:
        run(sys.argv[0], run_name="__main__")
    finally:
        atexit._run_exitfuncs()
