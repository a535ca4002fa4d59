"""``pyhal daemon`` and ``pyhal queue``."""

import json
import shlex
import signal
import subprocess
import sys
from pathlib import Path

import pytest
import typer
from typer.testing import CliRunner

from pyhal.cli.daemon import daemon
from pyhal.cli.queue import queue
from pyhal.errors import StationError
from pyhal.transport.daemon import rendezvous, server
from tests.transport.daemon import rig
from tests.transport.daemon.rig import puppet, told

UNIT = Path(__file__).parents[3] / "docs" / "pyhal-daemon@.service"


def invoke(command, *arguments):
    app = typer.Typer()
    app.command()(command)
    return CliRunner().invoke(app, list(arguments), catch_exceptions=False)


def test_the_command_prints_its_address_serves_and_ends_on_sigterm(lab):
    options = "--name", lab.name.upper(), "--user", str(rig.ALICE), "--jobs-per-user", "3"
    command = [sys.executable, "-m", "pyhal", "daemon", *options, "emulator:ideal", "emulator:2"]
    with subprocess.Popen(command, stdout=-1, stderr=-1, text=True) as process:
        try:
            assert process.stdout.readline() == f"{lab.address}\n"
            assert len(lab.client(rig.seeded_trial(1), rig.ALICE).heard().input_times) == 100
            assert lab.status().limits.jobs_per_user == 3
        finally:
            process.send_signal(signal.SIGTERM)
        _, log = process.communicate()
    assert process.returncode == 0
    assert "board 1 (emulator:2) is open" in log
    assert "Traceback" not in log


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["emulator"] * 17, "up to 16 boards, not 17"),
        (["emulator", "emulator?noise=2"], "noise must be 0 or 1"),
        (["emulator", "emulater"], "no station 'emulater'"),
        (["usb:B000000", "usb:B000000?chip=2"], "are the same board"),
        (["usb:B000000?tap=3"], "no option 'tap'"),
        (["daemon:other"], "is another daemon"),
        (["emulator", "--group", "no such group"], "names no group"),
        (["emulator", "--name", "../up"], "a daemon's name is"),
    ],
)
def test_a_mistake_is_found_before_it_serves(lab, arguments, cause):
    with pytest.raises(StationError, match=cause):
        invoke(daemon, "--name", lab.name, *arguments)


@pytest.mark.parametrize("value", ["0", "nan", "inf"])
def test_a_time_limit_is_a_time(lab, value):
    assert invoke(daemon, "--name", lab.name, "emulator", "--job-seconds", value).exit_code == 2


def test_the_systemd_unit_starts_the_daemon(monkeypatch):
    served = []
    monkeypatch.setattr(server, "serve", lambda *arguments: served.append(arguments))
    monkeypatch.setattr("pyhal.cli.daemon._log_to_stderr", lambda: None)
    line = next(each for each in UNIT.read_text().splitlines() if each.startswith("ExecStart="))
    line = line.replace("%i", "lab").replace("$PYHAL_DAEMON", "--group 61100 emulator:ideal")
    _, command, *arguments = shlex.split(line)
    assert (command, invoke(daemon, *arguments).exit_code) == ("daemon", 0)
    assert (served[0][0], served[0][2].gids) == ("lab", {61100})


def test_the_queue_shows_boards_health_users_and_jobs(lab, tmp_path, monkeypatch):
    (tmp_path / "unplugged").touch()
    lab.serve(puppet(), puppet(tmp_path))
    lab.open("?hold=1")
    waiting = lab.client(told(), rig.ALICE)
    lab.until_waiting(1)
    status = json.loads(invoke(queue, lab.address, "--json").output)
    assert [each["state"] for each in status["boards"]] == ["held", "withdrawn"]
    me, other = status["boards"][0]["user"], status["waiting"][0]["user"]

    monkeypatch.setattr(rendezvous, "running_daemons", lambda: [lab.name])
    for arguments in ([lab.name], []):
        text = " ".join(invoke(queue, *arguments).output.split())
        assert f"0 puppet held ({me}) puppet, revision 5 no 2 0 0" in text
        assert "Last failure of board 1: the cable is out" in text
        assert f"{other} {waiting.pid} trial 0" in text

    monkeypatch.setattr(rendezvous, "running_daemons", lambda: ["a", "b"])
    with pytest.raises(StationError, match="name one of the daemons: a, b"):
        invoke(queue)
    monkeypatch.setenv("PYHAL_STATION", f"{lab.address}/0?hold=1")
    assert invoke(queue).output.startswith(lab.address)


def test_all_else_works_where_the_modules_of_unix_are_missing():
    script = """
import sys
sys.modules.update(dict.fromkeys(["posix_ipc", "fcntl", "grp", "pwd"]))
import pyhal.cli.daemon, pyhal.cli.queue
from pyhal.stations import StationError, open_board
open_board("emulator:ideal")
for sys.platform in ("linux", "win32"):
    try:
        open_board("daemon:never-reached")
    except StationError as error:
        print(error)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stderr == ""
    assert "pip install posix_ipc" in done.stdout
    assert "open the board directly" in done.stdout
