"""The software oscilloscope, as seen by pyvicp and lecroyscope."""

import socket
import threading

import lecroyscope
import numpy as np
import pytest
import pyvicp

from firmware_stubs.scope.instrument import Instrument
from firmware_stubs.scope.server import ScopeServer
from pyhal import PyHALError
from pyhal.scope import read_trace
from tests.scope.rig import frame

SHOT = "CHDR OFF;C1:VDIV 0.2;OFST -1;TDIV 5US;MSIZ 50K;TRDL -25E-6S;TRSE EDGE,SR,EX;EX:TRLV 0.5"
SIGNALS = {"C1": lambda t: 1 + 0.5 * np.sin(3e5 * t), "EX": lambda t: 1.0 * (t >= 0)}


@pytest.fixture
def server():
    with ScopeServer(Instrument()) as server:
        yield server


class Client(pyvicp.Client):
    def raw(self, message):
        self.send(message.encode() + b"\r\n")
        return bytes(self.receive())

    def ask(self, message):
        reply = self.raw(message).decode()
        assert reply.endswith("\n")
        return reply[:-1]


@pytest.fixture
def client(server):
    client = Client(server.host, server.port, timeout=30)
    yield client
    client.close()


def shoot(server, client, more="*CLS", signals=SIGNALS):
    assert client.ask(f"{SHOT};{more};TRMD SINGLE;CMR?;EXR?;INR?") == "0;0;8192"
    server.instrument.present(signals)
    assert client.ask("INR?;INR?;TRMD?") == "1;0;STOP"


@pytest.mark.parametrize(
    ("message", "reply"),
    [
        ("*IDN?", "*IDN LECROY,WR44XI,PYHAL-VIRTUAL,1.0.0"),
        ("CFMT?;CORD?;WFSU?", "CFMT DEF9,WORD,BIN;CORD HI;WFSU SP,0,NP,0,FP,0,SN,0"),
        ("c2:volt_div  200 mv ;\tVDIV?", "C2:VDIV 200E-3 V"),
        ("CHDR LONG;MSIZ 10K;MSIZ?", "MEMORY_SIZE 10E+3 SAMPLE"),
        ("CHDR OFF;TDIV 2.5US;TDIV?;*STB?;*STB?", "2E-6;4;0"),
        ("CHDR OFF;MSIZ 2.5MA;MSIZ?;MSIZ 25MA;MSIZ?", "2.5E+6;12.5E+6"),
        ("CHDR OFF;C1:VDIV 50MV;OFST -2.41;OFST?;VDIV 1;OFST -2.41;OFST?", "-1;-2.41"),
        ("CHDR OFF;TDIV 1E-9;TRDL -1S;TRDL?;TDIV 1;*RST;TDIV?", "-10E-6;50E-9"),
        ("BWL C2,200MHZ;BWL?", "BWL C1,OFF,C2,200MHZ,C3,OFF,C4,OFF"),
        ("CHDR OFF;*CLS;HELLO?;CMR?;*ESR?;CMR?", "1;32;0"),
        ("CHDR OFF;C5:VDIV 1;CMR?;TDIV X;CMR?;TDIV 1Q;CMR?;CORD UP;CMR?", "2;3;4;5"),
        ("CHDR OFF;*CLS;TDIV;EXR?;TDIV 1,2;EXR?;SEQ ON,5;EXR?;*ESR?", "27;25;26;16"),
        ("CHDR OFF;TRMD SINGLE;INR?;ARM;INR?;TRMD?", "8192;8193;STOP"),
        ("CHDR OFF;FRTR;INR?;ARM;WAIT 0.01;INR?;FRTR;INR?", "0;8192;1"),
        (
            "ALST?",
            "ALST STB,000000,ESR,000128,INR,000000,DDR,000000,CMR,000000,EXR,000000,URR,000000",
        ),
    ],
)
def test_commands(client, message, reply):
    assert client.ask(message) == reply


def test_replies_carry_the_requests_number_across_its_wrap(client):
    client.send(b"*IDN?")
    assert {client.ask("*OPC?") for _ in range(300)} == {"*OPC 1"}


@pytest.mark.parametrize("size", ["BYTE", "WORD"])
def test_a_capture_has_8_bits_and_noise_and_lecroyscope_reads_it(server, client, size):
    shoot(server, client, f"CFMT DEF9,{size},BIN")
    big_endian, reply = client.raw("C1:WF? ALL"), client.raw("CORD LO;C1:WF?")
    assert reply.startswith(b"ALL,#9%09dWAVEDESC" % (len(reply) - 16))
    trace = lecroyscope.Trace(reply[4:-1])
    assert len(trace.time) == 50_002
    assert -1e-9 < trace.time[0] <= 0
    assert np.diff(np.unique(trace.voltage)) == pytest.approx(0.0064, rel=1e-3)
    error = (trace.voltage - SIGNALS["C1"](trace.time)) / 0.0064
    assert abs(error.mean()) < 0.01
    assert error.std() == pytest.approx(np.sqrt(1 / 12 + 0.25**2), rel=0.03)
    assert np.array_equal(read_trace(big_endian).volts, trace.voltage)
    sparse = read_trace(client.raw("WFSU SP,10,FP,3,NP,5;C1:WF?"))
    assert np.array_equal(sparse.volts, trace.voltage[3:53:10])
    assert sparse.times == pytest.approx(trace.time[3:53:10], rel=1e-9, abs=0)


def test_a_full_memory_is_25_mb_of_words_at_a_lower_rate(server, client):
    shoot(server, client, "TDIV 5MS;MSIZ 25MA", {"EX": SIGNALS["EX"]})
    trace = read_trace(client.raw("C2:WF?"))
    assert (len(trace.valid), trace.interval) == (12_500_002, pytest.approx(4e-9))
    assert client.ask("*OPC?") == "1"


@pytest.mark.parametrize(
    ("setting", "volts"),
    [("CPL D1M", 1.6), ("CPL D50", 0.8), ("CPL A1M;OFST 0", 0), ("VDIV 0.1", 1 + 127 * 0.0032)],
)
def test_couplings_and_clipping(server, client, setting, volts):
    shoot(server, client, f"C1:{setting}", SIGNALS | {"C1": lambda t: 0 * t + 1.6})
    assert read_trace(client.raw("C1:WF?")).volts.mean() == pytest.approx(volts, abs=0.003)


@pytest.mark.parametrize("setting", ["STOP", "EX:TRLV 2", "EX:TRSL NEG", "TRSE EDGE,SR,C4"])
def test_a_trigger_that_does_not_match_is_lost(server, client, setting):
    client.ask(f"{SHOT};TRMD SINGLE;{setting};INR?")
    server.instrument.present(SIGNALS)
    assert client.ask("INR?") == "0"
    assert len(client.raw("C1:WF?")) == len("ALL,#9000000346\n") + 346


def test_a_wait_ends_with_a_trigger_a_clear_or_the_connection(server, client):
    client.ask(f"{SHOT};TRMD SINGLE;INR?")
    threading.Timer(0.05, server.instrument.present, [SIGNALS]).start()
    assert client.ask("WAIT;INR?") == "1"
    client.send(b"ARM;WAIT;*IDN?")
    client.device_clear()
    assert client.ask("TRMD?") == "SINGLE"
    client.send(b"WAIT")
    client.send(b"*OPC?")
    client.close()
    following = Client(server.host, server.port, timeout=30)
    assert following.ask("TDIV?") == "5E-6"
    following.close()


@pytest.mark.parametrize("sent", [b"GET / HTTP/1.1\r\n"[:8], frame(b"", 1, length=2**31)])
def test_it_hangs_up_on_what_is_no_vicp_and_serves_the_next(server, sent):
    for request, reply in ((sent, b""), (frame(b"*OPC?", 9), frame(b"*OPC 1\n", 9))):
        with socket.create_connection((server.host, server.port), 30) as raw:
            raw.sendall(request)
            assert raw.recv(100) == reply


def test_no_message_brings_it_down(client):
    words = "C1: EX: TDIV TRDL MSIZ VDIV OFST ATTN WFSU BWL TRSE CFMT ARM FRTR SP, FP, C1,".split()  # noqa: SIM905
    words += ["?", ";", ";", ",", " ", " ", "0", "-1", "1E99", "9" * 400, "\xff", "WF?"]
    random = np.random.default_rng(0)
    for _ in range(400):
        text = "".join(random.choice(words, 6))
        client.send(f"{text};MSIZ 500;ARM;FRTR;C1:WF?;CHDR?".encode("latin-1"))
        assert client.receive().endswith(b"CHDR SHORT\n")


def test_a_port_in_use_is_named(server):
    with pytest.raises(PyHALError, match=f"cannot listen on port {server.port}"):
        ScopeServer(Instrument(), server.port)
