"""The serial link's frames, and its two ends with a bad line between them."""

import binascii
import itertools
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from firmware_stubs.fpga import SoftwareFpga
from firmware_stubs.serial_bridge import SerialBridge
from pyhal.errors import BoardError, StationError
from pyhal.transport.driver import Driver, Settings
from pyhal.transport.exchanges import Command, transfer
from pyhal.transport.registers import CARRIERS
from pyhal.transport.serial_frames import Frame, FrameReader, Greeting, Kind
from pyhal.transport.serial_link import SerialLink, open_serial
from tests.reference_data import ROOT
from tests.transport.wires import EchoChip, Line, program, run

quick = settings(max_examples=60, derandomize=True, deadline=None)
awkward_bytes = st.lists(st.sampled_from(b"\0\1\xc0\xdb\xdc\xdd")).map(bytes) | st.binary()
frames = st.builds(
    Frame,
    st.sampled_from(Kind),
    st.integers(0, 2**32 - 1),
    awkward_bytes,
    st.integers(0, 2) | st.integers(0, 2**16 - 1),
    st.integers(0, 2) | st.integers(0, 2**16 - 1),
)
STATUS = transfer(Command.READ_STATUS)


def connected(most_packets=1025, timeout=0.02):
    chip = EchoChip()
    line = Line(SerialBridge(SoftwareFpga(chip, CARRIERS[2]), "B000001", most_packets))
    return SerialLink(line, timeout), line, chip


def flipped(data, bit):
    return (int.from_bytes(data, "big") ^ 1 << bit % (8 * len(data))).to_bytes(len(data), "big")


def test_the_documents_example_is_what_the_two_ends_exchange(monkeypatch):
    monkeypatch.setattr("secrets.randbelow", lambda _: 0xBF)
    seen = []
    line = Line(SerialBridge(SoftwareFpga(EchoChip(), CARRIERS[2]), "B000001", 8))
    line.to_board = line.to_host = lambda data: seen.append(data) or data
    SerialLink(line, 1).exchange(STATUS, 512)
    page = (ROOT / "docs" / "serial-link.md").read_text(encoding="utf-8")
    assert [data.hex(" ") for data in seen if data.hex(" ") not in page] == []
    body = bytes.fromhex("02 000000c0 0001 0001 00000005")
    whole = body + binascii.crc32(body).to_bytes(4, "big")
    assert seen[2] == b"\xc0" + whole.replace(b"\xc0", b"\xdb\xdc") + b"\xc0"


@quick
@given(st.lists(frames, max_size=4), st.integers(1, 40))
def test_frames_survive_any_cutting_of_the_stream(sent, size):
    stream, reader = b"".join(frame.encoded() for frame in sent), FrameReader()
    pieces = (stream[at : at + size] for at in range(0, len(stream), size))
    assert [frame for piece in pieces for frame in reader.feed(piece)] == sent


def test_no_flipped_bit_and_no_cut_gives_another_frame_or_spoils_the_next():
    frame = Frame(Kind.REPLY, 0xC0DB, b"\xdb\xdc\xc0 data", 1)
    data = frame.encoded()
    damaged = [flipped(data, bit) for bit in range(8 * len(data))]
    damaged += [data[:end] for end in range(len(data))] + [data[at:] for at in range(len(data))]
    for each in damaged:
        *before, last = FrameReader().feed(each + data)
        assert last == frame
        assert set(before) <= {None, frame}


def test_an_endless_frame_takes_bounded_memory():
    reader, found = FrameReader(), []
    tracemalloc.start()
    for _ in range(300):
        found += reader.feed(b"x" * 2**16)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 3 * 2**20
    assert set(found) == {None}


@quick
@given(awkward_bytes | awkward_bytes.map(b"\1\0\0\1".__add__))
def test_any_greeting_is_sound_or_our_error(payload):
    try:
        greeting = Greeting.decoded(payload)
    except BoardError:
        return
    assert greeting.serial.isprintable()
    assert greeting.most_packets > 0


@quick
@given(st.lists(awkward_bytes | frames.map(Frame.encoded), max_size=5))
def test_the_board_survives_any_bytes(pieces):
    _, line, _ = connected()
    for piece in pieces:
        line.bridge.receive(piece)
    assert SerialLink(line, 1).exchange(STATUS, 512)[8:12].hex() == "00003010"


@quick
@given(awkward_bytes | frames)
def test_the_host_takes_no_other_answer_than_the_one_it_asked_for(answer):
    link, line, _ = connected(timeout=0.001)

    def forged(data):
        if isinstance(answer, bytes):
            return answer
        (real,) = FrameReader().feed(data)
        size = answer.packets + (answer.packets == 1)
        return Frame(answer.kind, real.sequence, answer.payload, size).encoded()

    line.to_host = forged
    with pytest.raises(BoardError):
        link.exchange(STATUS, 512)


@pytest.mark.parametrize("way", ["to_board", "to_host"])
@pytest.mark.parametrize(
    "fault",
    [
        lambda data: b"",
        lambda data: data[:-3],
        lambda data: data[5:],
        lambda data: flipped(data, 43),
        lambda data: b"boot\xc0" + flipped(data, 77) + b"\xdb",
    ],
    ids=["lost", "cut", "beheaded", "flipped", "noise"],
)
def test_when_every_frame_fails_once_each_request_is_still_executed_once(way, fault):
    link, line, chip = connected()
    executed, turns = [], itertools.cycle([fault, lambda data: data])
    fpga = line.bridge._fpga
    answer = fpga.answer
    fpga.answer = lambda request: executed.append(request) or answer(request)
    asked, exchange = [], link.exchange
    link.exchange = lambda request, size: asked.append(request) or exchange(request, size)
    setattr(line, way, lambda data: next(turns)(data))
    driver = Driver(link, Settings(CARRIERS[2], 35))
    driver.start_up()
    assert np.array_equal(run(driver, program(300)), program(300))
    assert executed == asked
    assert len(chip.programs) == 1
    assert link.retries >= len(asked) / 2


def test_a_doubled_request_is_executed_once_and_a_doubled_reply_is_dropped():
    link, line, chip = connected()
    line.to_board = line.to_host = lambda data: data * 2
    driver = Driver(link, Settings(CARRIERS[2], 35))
    driver.start_up()
    assert np.array_equal(run(driver, program(10)), program(10))
    assert len(chip.programs) == 1


def test_transfers_keep_to_the_boards_buffer_and_sequence_numbers_wrap(monkeypatch):
    monkeypatch.setattr("secrets.randbelow", lambda limit: limit - 20)
    link, _, _ = connected(most_packets=1, timeout=5)
    driver = Driver(link, Settings(CARRIERS[2], 35))
    driver.start_up()
    assert np.array_equal(run(driver, program(1000)), program(1000))
    with pytest.raises(BoardError, match="at most 1 packets"):
        link.exchange(transfer(Command.READ_MEMORY, 0, 200), 1024)


def test_a_line_that_stays_bad_is_an_error_with_its_cause():
    link, line, _ = connected()
    line.to_host = lambda data: flipped(data, 50)
    with pytest.raises(BoardError, match=r"corrupt.*baud"):
        link.exchange(STATUS, 512)
    line.to_host = lambda data: b""
    with pytest.raises(BoardError, match="did not answer"):
        link.exchange(STATUS, 512)
    line.read = lambda size: b"chatter"
    with pytest.raises(BoardError, match="did not answer"):
        link.exchange(STATUS, 512)


def test_a_restarted_board_or_a_second_host_is_noticed():
    link, line, chip = connected()
    SerialLink(line, 1)
    with pytest.raises(BoardError, match="another host"):
        link.exchange(STATUS, 512)
    line.bridge = SerialBridge(SoftwareFpga(chip, CARRIERS[2]), "B000001")
    with pytest.raises(BoardError, match="restarted"):
        link.exchange(STATUS, 512)


def test_a_board_of_a_later_version_is_refused_and_its_port_closed():
    _, line, _ = connected()
    line.to_host = lambda data: Frame(
        Kind.GREETING, FrameReader().feed(data)[0].sequence, b"\2whatever"
    ).encoded()
    with pytest.raises(BoardError, match="version 2 of the serial link"):
        SerialLink(line, 1)
    assert line.closed


@pytest.mark.parametrize(
    ("place", "cause"),
    [
        ("{folder}/absent", "no such port"),
        ("{folder}", "cannot open"),
        ("nonsense://x", "not known"),
        ("loop://", "no board greets"),
    ],
)
def test_a_port_without_a_board(place, cause, tmp_path):
    with pytest.raises(StationError, match=cause):
        open_serial(place.format(folder=tmp_path), 115_200, timeout=0.05)
