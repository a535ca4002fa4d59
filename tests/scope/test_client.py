from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pytest

from firmware_stubs.scope.instrument import Instrument
from firmware_stubs.scope.interpreter import Interpreter
from pyhal import ScopeError
from pyhal.scope.client import Oscilloscope, Shot
from pyhal.scope.vicp import Connection
from tests.scope.rig import SpoilingServer

SHOT = Shot(655e-6, 755e-6, 1e-8, {2: (0.2, 0.7)}, "D50", "EX", 0.3)


def sine(seconds):
    return 0.9 + 0.4 * np.sin(2e5 * seconds)


SIGNALS = {"C2": sine, "EX": lambda seconds: 1.0 * (seconds >= 0)}


@pytest.fixture
def server():
    with SpoilingServer(Instrument(noise=False)) as server:
        yield server


@contextmanager
def armed(server, shot=SHOT, trigger_timeout=0.05):
    with Connection(server.host, server.port, 20) as connection:
        scope = Oscilloscope(connection, trigger_timeout)
        scope.set_up(shot)
        scope.arm()
        yield scope


def captured(server, shot=SHOT, signals=SIGNALS):
    with armed(server, shot) as scope:
        server.instrument.present(signals)
        return scope.fetch()[2]


@pytest.mark.parametrize("length", [0, 1e-7, 9.8e-5, 1e-4, 3e-3])
@pytest.mark.parametrize("interval", [1e-8, 1.04e-8, 3e-8, 1e-6])
def test_the_settings_follow_from_the_shot(server, length, interval):
    shot = replace(SHOT, stop=SHOT.start + length, interval=interval)
    trace = captured(server, shot)
    assert trace.times[0] <= shot.start <= shot.stop <= trace.times[-1]
    assert trace.interval <= interval * (1 + 1e-6)
    assert len(trace.times) <= max(502, 2.6 * 2.5**2 * length / interval)
    assert trace.step == pytest.approx(0.5 / 250, rel=1e-3)
    assert np.abs(trace.volts - sine(trace.times) / 2).max() < 0.51 * trace.step


def test_what_the_last_user_left_does_not_matter(server):
    left = (
        "CHDR LONG;WFSU SP,7,NP,9,FP,3;C2:TRA OFF;CPL GND;VDIV 5;EX:TRSL NEG;TRMD SINGLE;NONSENSE"
    )
    with Connection(server.host, server.port, 20) as connection:
        connection.query(f"{left};*OPC?")
    trace = captured(server)
    assert np.abs(trace.volts - sine(trace.times) / 2).max() < 0.51 * trace.step


def altering(monkeypatch, header, change):
    legal = Interpreter._legal
    monkeypatch.setattr(
        Interpreter,
        "_legal",
        lambda self, name, value, channel: (
            change(value) if name == header else legal(self, name, value, channel)
        ),
    )


def test_an_instrument_that_rounds_the_gain_down_gets_the_next_step(server, monkeypatch):
    altering(monkeypatch, "VDIV", lambda value: 0.05 if value < 0.075 else 0.1)
    trace = captured(server)
    assert trace.step == pytest.approx(0.0032, rel=1e-3)


def test_a_time_base_that_does_not_cover_the_run_is_an_error(server, monkeypatch):
    altering(monkeypatch, "TDIV", lambda value: value / 4)
    with pytest.raises(ScopeError, match=r"covers .* but the run lasts"):
        captured(server)


def test_without_a_trigger_the_last_capture_does_not_come_back(server):
    captured(server)
    with pytest.raises(ScopeError, match=r"no trigger came .* EX"):
        captured(server, signals={"C2": sine})
    assert server.instrument.mode == "STOP"


def test_a_trigger_before_the_run_is_an_error(server, monkeypatch):
    arm = server.instrument.arm
    monkeypatch.setattr(
        server.instrument, "arm", lambda mode: (arm(mode), server.instrument.present(SIGNALS))
    )
    with pytest.raises(ScopeError, match="triggered before the run"):
        captured(server)


def test_an_overload_and_a_refused_command_are_named(server):
    with pytest.raises(ScopeError, match=r"input C2 .* overloaded"):
        captured(server, signals=SIGNALS | {"C2": lambda seconds: seconds * 0 + 12})
    with pytest.raises(ScopeError, match=r"refused 'C2:TRA ON;C2:CPL D75.*CMR 5"):
        captured(server, replace(SHOT, coupling="D75"))


def test_another_instrument_is_left_alone(server, monkeypatch):
    monkeypatch.setattr(Interpreter, "execute", lambda *_: b"ACME,VOLTMETER,1,1\n")
    with pytest.raises(ScopeError, match="no LeCroy, but 'ACME"):
        captured(server)
