"""The driver on the software FPGA."""

import threading

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pyhal.errors import BoardError, ParameterError, PyHALError
from pyhal.transport import registers
from pyhal.transport.chip_link import random_probes, widest_window
from pyhal.transport.driver import Driver, Settings
from pyhal.transport.fast_adc import Pattern
from pyhal.transport.fpga import DAC_NAMES, LONGEST_ADC_MICROSECONDS, MOST_PROGRAM_ENTRIES
from pyhal.transport.registers import CARRIERS
from pyhal.transport.self_test import probe_link, self_test, sweep_link
from pyhal.transport.slow_parts import dac_code
from tests.transport.wires import Rig, program, run


@pytest.fixture(params=[1, 2], ids=["v1", "v2"])
def either(request, monkeypatch):
    return Rig(monkeypatch, request.param)


@pytest.fixture
def rig(monkeypatch):
    return Rig(monkeypatch, verify=True)


def requests_of(rig):
    """From now on."""
    seen, answer = [], rig.fpga.answer
    rig.fpga.answer = lambda request: seen.append(request) or answer(request)
    return seen


@pytest.mark.parametrize("length", [0, 1, 2, 65_535, 65_536, 70_001])
def test_a_program_arrives_with_its_closing_waits_and_its_record_comes_back(either, length):
    entries = program(length)
    record = run(either.driver, entries)
    (played,) = either.chip.programs
    assert played[length:].tolist() == ([0x3F2] if length % 2 else [0x3F2, 2])
    assert np.array_equal(record[:length], entries)
    assert len(record) == length + length % 2


def test_an_entry_travels_low_half_first(rig):
    seen = requests_of(rig)
    rig.driver.load(np.array([0x1122334455667788], np.uint64))
    assert seen[1][:20].hex() == "0000000400000000000000045566778811223344"


def test_programs_pile_up_and_the_last_is_replayed(either):
    driver, first, second = either.driver, program(4), program(6, seed=1)
    with pytest.raises(ParameterError, match="no program"):
        driver.replay()
    run(driver, first)
    driver.load(second)
    driver.start()
    assert np.array_equal(driver.fetch(), second)
    driver.clear()
    driver.replay()
    assert np.array_equal(driver.fetch(), second)
    assert len(either.chip.programs) == 3


def test_the_analog_parts_of_both_versions(either):
    driver, values = either.driver, dict(zip(DAC_NAMES, (25, 1.6, 0.3, 0.25, 2.4), strict=True))
    for name, value in values.items():
        driver.set_dac(name, value)
    assert either.fpga.dac.outputs == pytest.approx(values, rel=1e-3)
    either.chip.volts, either.fpga.sensor.degrees = 1.234, -7.5
    assert driver.read_test_pin() == pytest.approx(1.234, abs=2.5 / 4095 / 2)
    assert driver.temperature() == pytest.approx(-7.5, abs=0.01)
    driver.set_trigger_out(True)
    assert driver.set_up_adc(3) == 290
    for pin in range(8):
        driver.select_output(pin)
        run(driver, program(2))
        assert driver.read_adc(range(pin, 290)).tolist() == [100 * pin + k for k in range(pin, 290)]


def test_the_stations_own_adc_constants_give_the_volts(monkeypatch):
    driver = Rig(monkeypatch, adc_slope=-2.5, adc_offset=3000).driver
    assert driver.pin_volts(np.array([3000, 1750])) == pytest.approx([0, 1])


def test_the_converters_patterns(rig):
    rig.driver.set_up_adc(1, Pattern.ALTERNATING)
    rig.driver.adc.trigger()
    assert rig.driver.read_adc(range(3)).tolist() == [0x555, 0xAAA, 0x555]
    assert rig.driver.adc.window() == range(49)


@pytest.mark.parametrize(
    ("attempt", "cause"),
    [
        (lambda d: d.bus.write(0x0406, 0), "boot flash"),
        (lambda d: d.bus.read(0x0CC7), "boot flash"),
        (lambda d: d.bus.burst([(0x8009, 1), (0x0FFF, 0)]), "boot flash"),
        (lambda d: d.bus.write(0x1_0406, 0), "not the address"),
        (lambda d: d.bus.write(0x8000_0406, 0), "not the address"),
        (lambda d: d.bus.write(0x8009, 2**32), "32 bits"),
        (lambda d: d.bus.read_memory(0x03FF_FFFF, 2), "outside the board's memory"),
        (lambda d: d.load(np.broadcast_to(np.uint64(1), MOST_PROGRAM_ENTRIES + 1)), "has room"),
        (lambda d: d.set_up_adc(LONGEST_ADC_MICROSECONDS + 1), "shorter time"),
        (lambda d: d.read_adc(range(2)), "set up for 0 samples"),
        (lambda d: d.set_dac("vm", float("nan")), "vm is nan"),
        (lambda d: d.set_dac("vm", -0.1), "from 0"),
        (lambda d: d.set_dac("irefdac", 61), "60 µA"),
        (lambda d: d.select_output(-1), "pins 0 to 7"),
        (lambda d: d.chip_link.set_chip_delay(38, 0), "38 delay lines"),
    ],
)
def test_what_could_do_harm_is_refused_before_anything_is_sent(rig, attempt, cause):
    seen = requests_of(rig)
    with pytest.raises(ParameterError, match=cause):
        attempt(rig.driver)
    assert not seen
    assert len(run(rig.driver, program(2))) == 2


def test_the_longest_trace_ends_below_the_record_memory(rig):
    rig.driver.set_up_adc(LONGEST_ADC_MICROSECONDS)
    assert 0 <= 2**25 - rig.driver.adc.window().stop < 48


def test_a_dac_code_is_truncated():
    assert [dac_code("vm", volts) for volts in (0, 0.0003, 1.25, 2.4999)] == [0, 1, 8192, 16383]


@pytest.mark.parametrize(
    ("bit", "cause"), [(27, "memory is full"), (30, "underrun"), (31, "overflow")]
)
def test_an_error_bit_voids_the_run_but_not_the_next(rig, bit, cause):
    rig.fpga.engine.injected_errors = 1 << bit
    with pytest.raises(BoardError, match=cause):
        run(rig.driver, program(2))
    assert np.array_equal(run(rig.driver, program(4)), program(4))


def test_a_record_that_outgrows_its_memory_is_an_error(rig):
    rig.fpga.engine.record_end = registers.RECORD_AREA.start + 10
    assert len(run(rig.driver, program(10))) == 10
    with pytest.raises(BoardError, match="record fewer neurons"):
        run(rig.driver, program(12))


def test_a_program_that_does_not_end_meets_the_deadline_and_its_record_is_dropped(monkeypatch):
    rig, release = Rig(monkeypatch, timeout=0.05), threading.Event()
    rig.fpga.on_trigger.append(lambda _: release.wait(30))
    rig.driver.set_trigger_out(True)
    with pytest.raises(BoardError, match=r"still busy after 0\.05 s"):
        run(rig.driver, program(2))
    rig.driver.close()
    rig.settings = Settings(CARRIERS[2], 35)
    driver = rig.open()
    release.set()
    assert np.array_equal(run(driver, program(4, seed=1)), program(4, seed=1))


def test_a_late_result_is_waited_for_and_a_stale_one_does_not_shift_the_next_host(rig):
    rig.fpga.latency = 10
    assert len(run(rig.driver, program(2))) == 2
    rig.fpga.latency = 11
    with pytest.raises(BoardError, match="not ready"):
        run(rig.driver, program(2))
    with pytest.raises(BoardError, match=r"failed earlier.*open the station again"):
        rig.driver.clear()
    rig.driver.close()
    rig.fpga.latency = 0
    assert len(run(rig.open(), program(6))) == 6


def test_an_interrupt_between_request_and_reply_cannot_give_the_wrong_reply(rig, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(rig.usb, "bulk_read", interrupt)
        with pytest.raises(KeyboardInterrupt):
            rig.driver.bus.read(registers.MUX)
    with pytest.raises(BoardError, match="interrupted"):
        rig.driver.temperature()
    rig.driver.close()
    assert len(run(rig.open(), program(6))) == 6


def test_a_low_supply_is_reported_on_closing(rig, caplog):
    rig.fpga.slow_adc.supply_volts = 4.2
    rig.driver.close()
    rig.driver.close()
    assert caplog.text.count("gets only 4.20 V") == 1


def test_the_link_test_finds_the_window_and_leaves_the_board_working(either):
    taps = either.settings.taps
    either.fpga.pins.good_taps = range(taps - 1, taps + 4)
    faults = either.driver.test_link(range(taps - 3, taps + 6), probes=2)
    assert widest_window(faults) == list(range(taps - 1, taps + 4))
    assert faults[taps - 3] == 0b11 << 9 | 0b11
    assert len(run(either.driver, program(2))) == 2


def test_a_wrong_delay_is_named_with_the_right_one(rig):
    rig.fpga.pins.good_taps = range(10, 15)
    assert probe_link(rig.driver).status == "problem"
    assert "taps=12" in sweep_link(rig.driver, range(8, 18), probes=1).remedy
    assert "no delay is free" in sweep_link(rig.driver, range(20, 22), probes=1).detail


def test_probes_raise_the_control_line_only_in_a_first_symbol():
    probes = np.array(random_probes(100, seed=0))
    assert (probes >> 17 == 0).all()
    assert (probes >> 8 & 1 == [1, 0, 1, 0]).all()
    assert np.bitwise_or.reduce(probes, axis=None) == 2**17 - 1


def test_the_self_test_passes_a_sound_board_and_names_each_defect(rig, monkeypatch):
    assert [check.status for check in self_test(rig.driver)] == ["ok"] * 4
    rig.fpga.sensor.degrees, rig.fpga.slow_adc.supply_volts = 60, 4.0
    monkeypatch.setattr("firmware_stubs.fpga._HEALTHY", 0x3030)
    monkeypatch.setattr("firmware_stubs.sampler.ground", lambda samples: np.ones(len(samples), int))
    failed = [check.name for check in self_test(rig.driver) if check.status == "problem"]
    assert failed == ["memory", "fast ADC", "temperature", "supply"]


class NoiseLink:
    serial, stand_in, most_words = "noise", True, 2**17

    def __init__(self, seed):
        self.rng = np.random.default_rng(seed)

    def exchange(self, request, reply_bytes):
        return self.rng.bytes(reply_bytes)

    def close(self):
        pass


@settings(max_examples=100, derandomize=True, deadline=None)
@given(st.integers(0, 2**32), st.booleans())
def test_random_replies_never_pass_for_a_run(seed, verify):
    driver = Driver(NoiseLink(seed), Settings(CARRIERS[2], 35, verify=verify))
    with pytest.raises(PyHALError):
        run(driver, program(2))
    driver.close()
