"""The software FPGA by itself: what it answers, and what it refuses."""

import struct
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from firmware_stubs.fpga import SoftwareFpga
from firmware_stubs.refusal import Refusal
from firmware_stubs.sdram import Sdram
from pyhal.errors import BoardError
from pyhal.transport.exchanges import transfer, transfer_bytes
from pyhal.transport.registers import CARRIERS
from tests.transport.traces import read_trace, words_of
from tests.transport.wires import EchoChip, Rig, program, run


def burst(*words):
    return transfer(10, 0, len(words), struct.pack(f">{len(words)}I", *words))


@pytest.mark.parametrize("version", [1, 2])
def test_it_takes_the_labs_own_requests_and_gives_replies_of_the_recorded_sizes(version):
    fpga = SoftwareFpga(EchoChip(), CARRIERS[version])
    names = [f"{name}-v{version}" for name in ("startup", "analog", "experiment")]
    names += ["fast-adc", *["playback", "link"] * (version == 2)]
    for name in names:
        for request, reply in (each for step in read_trace(name) for each in step.exchanges):
            assert len(fpga.answer(request)) == len(reply)
            # The recorded host polled for as long as its own board was busy.
            while fpga.engine.busy:
                fpga.engine.read(6)
    assert fpga.dac.outputs == pytest.approx(
        {"irefdac": 59, "vcasdac": 1.6, "vm": 0.0002, "vstart": 1.25, "vrest": 0}, abs=0.006
    )


def test_its_memory_and_status_word_answer_as_recorded():
    fpga = SoftwareFpga(EchoChip(), CARRIERS[2])
    steps = [step for step in read_trace("framing") if step.name.startswith(("sdram", "status"))]
    assert len(steps) == 24
    for request, reply in (each for step in steps for each in step.exchanges):
        assert fpga.answer(request) == reply


@pytest.mark.parametrize(
    ("request_", "reason"),
    [
        (b"\0" * 100, "less than a packet"),
        (transfer(11), "no command 11"),
        (transfer(5) * 2, "has 1024 bytes"),
        (transfer(4, 0, 200), "200 words has 512 bytes"),
        (transfer(3, 0, 2**17 + 1), "one exchange"),
        (transfer(3, 0x0400_0000, 1), "outside the memory"),
        (burst(0x8000_0406, 0), "boot flash"),
        (burst(0x8000_8009), "pairs"),
        (burst(0x8000_8009, 0x111), "no single output"),
        (burst(0x8000_F000, 0), "no register 0xf000"),
        (burst(0x8000_9006, 0), "cannot take"),
        (burst(0x8000_9001, 2**24), "cannot take"),
        (burst(0x8000_9000, 1), "without a reset"),
        (burst(0x8000_9000, 2, 0x8000_9000, 1), "record memory"),
        (burst(0x8000_A403, 0x10, 0x8000_AC00, 0), "reference is off"),
        (burst(0x8000_AC00, 0), "takes 4 bytes"),
        (transfer(7, 0x2CC1), "before it is set up"),
        (burst(0x8000_3008, 0xE8, 0x8000_3004, 3, 0x8000_3009, 1), "leaves the samples' memory"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_request_is_refused_and_reported(request_, reason):
    fpga, reasons = SoftwareFpga(EchoChip(), CARRIERS[2]), []
    fpga.on_refusal.append(reasons.append)
    with pytest.raises(Refusal, match=reason):
        fpga.answer(request_)
    assert len(reasons) == 1


def test_a_broken_rule_an_untrained_link_or_a_chip_in_reset_reaches_the_host(monkeypatch):
    rig = Rig(monkeypatch)
    rig.chip.faults = ("a wait is too short",)
    with pytest.raises(BoardError, match="breaks a rule: a wait is too short"):
        run(rig.driver, program(2))
    with pytest.raises(BoardError, match="delay of 3 taps"):
        run(Rig(monkeypatch, taps=3).driver, program(2))
    driver = Rig(monkeypatch).driver
    driver.bus.write(0x8000, 0x11)
    with pytest.raises(BoardError, match="MODE 0x11"):
        run(driver, program(2))


def test_each_start_up_resets_the_chip_once(monkeypatch):
    rig = Rig(monkeypatch)
    for _ in range(2):
        run(rig.driver, program(2))
    rig.driver.close()
    run(rig.open(), program(2))
    assert rig.chip.resets == 2


addresses = st.sampled_from(
    [0x1C00, 0x1C54, 0x2C00, 0x3000, 0x8000, 0x8800, 0x9000, 0xA400, 0xAC00, 0xC080, 0xC800]
)
pairs = st.tuples(addresses, st.integers(0, 11), st.booleans(), st.integers(0, 2**32 - 1))
requests = (
    st.binary(max_size=30).flatmap(lambda b: st.sampled_from([b, b.ljust(512, b"\0")]))
    | st.builds(transfer, st.integers(0, 11), st.integers(0, 2**32 - 1), st.integers(0, 2**32 - 1))
    | st.lists(pairs, max_size=3).map(
        lambda items: burst(*(w for a, o, write, v in items for w in (a + o | write << 31, v)))
    )
)


@settings(max_examples=80, derandomize=True, deadline=None)
@given(st.lists(requests, max_size=8))
def test_any_request_gets_a_reply_of_the_right_size_or_a_refusal(sequence):
    fpga = SoftwareFpga(EchoChip(), CARRIERS[2])
    for request in sequence:
        with suppress(Refusal):
            reply = fpga.answer(request)
            command, _, count = words_of(request)[:3].tolist()
            assert len(reply) == transfer_bytes(count if command == 3 else 0)


def test_the_sparse_memory_is_like_a_dense_one():
    rng, sparse, dense = np.random.default_rng(0), Sdram(), np.zeros(20_000, np.uint32)
    sparse.promise(range(3000, 9000), lambda part: 7 * np.array(part))
    dense[3000:9000] = 7 * np.arange(6000)
    for start, stop in np.sort(rng.integers(0, len(dense), (20, 2))).tolist():
        assert np.array_equal(sparse.read(start, stop - start), dense[start:stop])
        words = dense[start : (start + stop) // 2] = rng.integers(0, 2**32, (stop - start) // 2)
        sparse.write(start, words)
    assert np.array_equal(sparse.read(0, len(dense)), dense)
