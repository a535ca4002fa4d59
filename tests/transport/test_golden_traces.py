"""The driver, through pyusb, against the traffic of the lab's software: byte for byte."""

from contextlib import suppress

import numpy as np
import pytest

from pyhal.errors import BoardError, ParameterError, StationError
from pyhal.transport import usb_link
from pyhal.transport.driver import Driver, Settings
from pyhal.transport.fast_adc import Pattern
from pyhal.transport.registers import CARRIERS
from tests.transport.traces import RecordedBoard, progression, read_trace, words_of

# How many exchanges of each trace the driver repeats, and how many it leaves out on purpose.
TRACES = {
    "framing": (2, 56, 5),
    "startup-v1": (1, 55, 0),
    "startup-v2": (2, 75, 0),
    "analog-v1": (1, 49, 3),
    "analog-v2": (2, 67, 3),
    "experiment-v1": (1, 40, 0),
    "experiment-v2": (2, 44, 0),
    "fast-adc": (2, 20, 0),
    "playback": (2, 73, 2),
    "link": (2, 104, 0),
}


def entries_of(words):
    return words[0::2].astype(np.uint64) | words[1::2].astype(np.uint64) << np.uint64(32)


def payload(operation, command, side):
    """The words that the operation writes to memory, or reads from it."""
    parts = [
        words_of(exchange[side])[3 : 3 + words_of(exchange[0])[2]]
        for exchange in operation.exchanges
        if words_of(exchange[0])[0] == command
    ]
    return np.concatenate(parts)


class Operations:
    """Each method does what the trace's operation of that name did, and checks its result."""

    def __init__(self, driver, board):
        self.driver, self.bus, self.board = driver, driver.bus, board
        self.clear, self.start, self.replay = driver.clear, driver.start, driver.replay
        self.wait_idle, self.close = driver.playback.wait_idle, driver.close
        self.adc_trigger, self.adc_off = driver.adc.trigger, driver.adc.switch_off
        self.chip_delay, self.reg_write = driver.chip_link.set_chip_delay, self.bus.write
        self.trigger_out, self.status_write = driver.set_trigger_out, self.bus.write_status

    def perform(self, operation):
        self.operation = operation
        self.result = [_value(text) for text in operation.result]
        getattr(self, operation.name)(*map(_value, operation.arguments))

    def status_read(self):
        assert [self.bus.read_status()] == self.result

    def reg_read(self, address):
        if self.result != [0]:
            assert [self.bus.read(address)] == self.result
            return
        with pytest.raises(BoardError, match="not ready in 11 attempts"):
            self.bus.read(address)
        self.bus.failure = ""

    def fpga_version(self):
        self.reg_read(0x300B)

    def reg_write_many(self, address, first, count):
        self.bus.burst([(address, first + index) for index in range(count)])

    def sdram_write(self, address, count, first, step):
        self.bus.write_memory(address, progression(first, step, count))

    def sdram_read(self, address, count):
        assert self.bus.read_memory(address, count)[[0, -1]].tolist() == self.result

    def startup(self, *_):
        self.driver.start_up()

    def load(self):
        entries = entries_of(payload(self.operation, 4, 0))
        self.driver.load(entries[: np.flatnonzero(entries == 0x3F2)[-1]])

    def fetch(self):
        if self.result == ["error"]:
            state = words_of(self.operation.exchanges[0][1])[2] >> 24
            cause = {0x39: "memory is full", 0x71: "underrun", 0xB1: "overflow"}[state]
            with pytest.raises(BoardError, match=cause):
                self.driver.fetch()
        else:
            assert np.array_equal(self.driver.fetch(), entries_of(payload(self.operation, 3, 1)))

    def chip_init(self):
        for step in (self.load, self.start, self.wait_idle, self.fetch):
            step()
        self.trigger_out(False)

    def dac(self, name, value):
        self.driver.set_dac(name, value)

    def mux(self, pin):
        self.driver.select_output(None if pin == "ground" else pin)

    def slow_adc(self, channel):
        slow = self.driver.slow_parts
        volts = slow.read_test_pin() if channel else slow.supply_volts() / 2
        assert [volts] == pytest.approx(self.result, abs=1e-6)

    def temperature(self):
        degrees = self.driver.temperature()
        assert not self.result or [degrees] == pytest.approx(self.result, abs=1e-4)

    def adc_setup(self, microseconds, pattern):
        assert [self.driver.set_up_adc(microseconds, Pattern(pattern)) / 2] == self.result

    def adc_read(self, words):
        counts, sent = self.driver.read_adc(range(2 * words)), payload(self.operation, 3, 1)
        assert np.array_equal(counts[0::2], sent >> 16 & 0xFFF)
        assert np.array_equal(counts[1::2], sent & 0xFFF)

    def adc_window(self):
        assert self.driver.adc.window() == range(*self.result)

    def link_sweep_head(self):
        self.driver.start_up()
        self.driver.chip_link.prepare_test()
        self.driver.temperature()
        sent = [int(words_of(request)[4]) for request, _ in self.operation.exchanges[-18:]]
        assert self.driver.chip_link.faulty_lines(1, [sent[:4], sent[9:13]]) == 0


def _value(text):
    for kind in (lambda text: int(text, 0), float):
        with suppress(ValueError):
            return kind(text)
    return text


def left_out(operation):
    """The deliberate differences that docs/board-protocol.md lists, as far as they are whole."""
    call = " ".join([operation.name, *operation.arguments])
    return call in ("flash_id", "mux_original_8", "dac vrest 2.5", "reg_write_many 0x8001 0x100 63")


def empty_write(step):
    return step[0] == "exchange" and words_of(step[1])[[0, 2]].tolist() == [4, 0]


@pytest.fixture
def plug(monkeypatch):
    def plug(*serials):
        boards = [RecordedBoard(serial) for serial in serials]
        monkeypatch.setattr(usb_link, "stand_ins", boards)
        return boards

    return plug


@pytest.mark.parametrize("name", TRACES)
def test_the_driver_sends_what_the_labs_software_sent(name, plug, monkeypatch):
    version, repeated, omitted = TRACES[name]
    (board,) = plug("B201283")
    link = usb_link.open_usb("B201283", timeout=10)
    link.stand_in = False
    monkeypatch.setattr("time.sleep", lambda s: board.steps.append(("pause", round(s * 1e6))))
    carrier = CARRIERS[version]
    operations = Operations(Driver(link, Settings(carrier, carrier.usual_taps)), board)

    trace, compared = read_trace(name), 0
    for operation in (each for each in trace if not left_out(each)):
        expected = [step for step in operation.steps if step[0] != "usb" and not empty_write(step)]
        if operation.name == "adc_trigger":
            # The lab's tool leaves this wait, of twice the window, to its caller.
            expected.append(("pause", 2 * 699_050))
        board.steps.clear()
        board.replies.extend(step[2] for step in expected if step[0] == "exchange")
        compared += len(board.replies)
        operations.perform(operation)
        assert board.steps == expected, operation.name
    assert (compared, sum(len(each.exchanges) for each in trace) - compared) == (repeated, omitted)


def test_opening_takes_the_labs_steps_and_claims_again_after_the_reset(plug):
    first, wanted, missing = read_trace("open")
    for operation, serial, chosen in ((first, "", 0), (wanted, "B201283", 1)):
        boards = plug("B201298", "B201283")
        assert usb_link.open_usb(serial, timeout=10).serial == boards[chosen].serial
        steps = [s for s in operation.steps if not s[1].startswith(("open", "serial", "close"))]
        assert boards[chosen].steps == [*steps, ("usb", "claim 0")]
        assert not boards[1 - chosen].steps
    with pytest.raises(StationError, match=r"B000000 is not on USB .*B201298.*B201283"):
        usb_link.open_usb(missing.arguments[0], timeout=10)


def test_what_is_left_out_is_refused_or_split(plug):
    (board,) = plug("B201283")
    driver = Driver(usb_link.open_usb("", timeout=10), Settings(CARRIERS[2], 35))
    board.steps.clear()
    with pytest.raises(ParameterError, match="boot flash"):
        driver.bus.write(0x049F, 0)
    with pytest.raises(ParameterError, match=r"below 2\.5 V"):
        driver.set_dac("vrest", 2.5)
    with pytest.raises(ParameterError, match="pins 0 to 7"):
        driver.select_output(8)
    assert not board.steps

    whole = next(each for each in read_trace("framing") if each.arguments[-1:] == ["63"])
    board.replies.extend([bytes(512)] * 2)
    Operations(driver, board).perform(whole)
    first, second = (words_of(step[1]) for step in board.steps)
    assert (first[2], second[2]) == (124, 2)
    assert np.array_equal(np.r_[first[3:127], second[3:5]], payload(whole, 10, 0))
