import tracemalloc
from contextlib import suppress
from datetime import datetime

import lecroyscope
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pyhal import FileFormatError
from pyhal.scope import read_trace
from tests.reference_data import reference_file
from tests.scope.blocks import FORMS, block_of, counted, patched

# As lecroyscope 1.0.0 and readTrc read them: shape, interval, first and last time, and the first,
# last, lowest, highest and mean volts.
REAL = {
    "wr64xi_pulse": (
        (502,),
        (9.999999717e-10, -1.207450066e-07, 3.802549792e-07),
        (-0.0239590406, 0.0720371194, -1.33590656, 2.50393984, 0.00701979986),
    ),
    "wr64xi_sequence": (
        (20, 502),
        (9.999999717e-10, -3.645793679e-07, 1.36420618e-07),
        (0.00803967938, 0.0400383994, -1.43190272, 2.56793728, 0.0086930397),
    ),
    "wr104xi_probe100": (
        (10002,),
        (1.999999988e-08, -4.782133533e-09, 2.000152167e-04),
        (-6.39974415, 23.6790534, -40.3183882, 28.7988487, -5.92606583),
    ),
    "wr104xi_clipped": (
        (50001,),
        (1.999999988e-08, -4.000120214e-04, 5.999879725e-04),
        (-0.00519987219, -0.0147994885, -0.411583628, 0.381984651, -0.00596949003),
    ),
}
RAMP = block_of(np.arange(-128, 128) * 256)


def real(name):
    return reference_file(f"oscilloscope/{name}.trc")


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("name", REAL)
def test_real_files_in_every_form(name, form):
    content, (shape, times, volts) = real(name).read_bytes(), REAL[name]
    trace = read_trace(counted(FORMS[form](content[11:])))
    v, first_segment = trace.volts.ravel(), np.atleast_2d(trace.times)[0]
    assert trace.times.shape == trace.volts.shape == shape
    assert (trace.interval, *first_segment[[0, -1]]) == pytest.approx(times, rel=1e-8, abs=0)
    assert (v[0], v[-1], v.min(), v.max(), v.mean()) == pytest.approx(volts, rel=1e-8)
    assert np.array_equal(trace.volts, lecroyscope.Trace(content).voltage)
    assert np.flatnonzero(trace.clipped).tolist() == [27013] * (name == "wr104xi_clipped")


def test_a_real_sequence_has_an_axis_for_each_segment():
    trace = read_trace(real("wr64xi_sequence"))
    starts = [-3.64579367851e-07, -3.64328560216e-07, -3.64268942007e-07]
    assert trace.times[[0, 1, 19], 0] == pytest.approx(starts, rel=1e-10, abs=0)
    assert trace.trigger_times[[0, 1, 19]] == pytest.approx([0, 0.00745839774919, 0.19549792869])
    assert (trace.instrument, trace.channel, trace.units) == ("LECROYWR64Xi-A", 2, ("s", "V"))
    assert trace.taken == datetime(2022, 11, 9, 9, 26, 40, 329165)


@settings(derandomize=True, deadline=None, max_examples=60)
@given(
    codes=st.lists(st.integers(-128, 127), min_size=1, max_size=30),
    segments=st.integers(1, 4),
    text=st.binary(max_size=160),
    form=st.sampled_from(sorted(FORMS)),
    prefix=st.sampled_from([b"", b"#9000000000", b"C1:WAVEFORM ALL,#9000000000", b"\xff\xfe"]),
    kind=st.sampled_from([bytes, bytearray, memoryview]),
)
def test_any_block_gives_gain_times_code_minus_offset(codes, segments, text, form, prefix, kind):
    codes, starts = np.tile(codes, (segments, 1)) * 256, -np.arange(1.0, segments + 1)
    triggers = np.column_stack([np.arange(segments), starts]) if segments > 1 else ()
    block = block_of(codes, gain=0.25, offset=3, interval=2, start=-1, text=text, triggers=triggers)
    trace = read_trace(kind(prefix + FORMS[form](block) + b"\n"))
    assert trace.volts.ndim == trace.times.ndim == 1 + (segments > 1)
    assert np.array_equal(np.atleast_2d(trace.volts), codes / 4 - 3)
    assert np.array_equal(
        np.atleast_2d(trace.times), starts[:, None] + 2 * np.arange(len(codes[0]))
    )
    assert np.array_equal(np.atleast_2d(trace.clipped), np.isin(codes, (-32768, 32512)))
    assert trace.step == 64


def test_it_agrees_with_lecroyscope():
    block = counted(patched(RAMP, 304, "BBBBh", 1, 1, 1, 1, 2020))
    ours, theirs = read_trace(block), lecroyscope.Trace(block)
    assert np.array_equal(ours.volts, theirs.voltage)
    assert ours.times == pytest.approx(theirs.time, rel=1e-12, abs=1e-20)


def test_sparsed_interleaved_and_padded_records():
    block = block_of([0, 1, 2, 3], interval=1, start=10)
    assert read_trace(patched(block, 132, "ii", 5, 3)).times.tolist() == [15, 18, 21, 24]
    assert read_trace(patched(block, 124, "ii", 1, 2)).valid == range(1, 3)
    sweeps = patched(block[:346], 52, "i", 16) + np.array([0.25, 1.5]).tobytes() + block[346:]
    assert read_trace(sweeps).times.tolist() == [0.25, 1.5, 2.25, 3.5]
    assert np.array_equal(read_trace(sweeps).volts, read_trace(block).volts)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (b"time,volts\n" * 100, "no LeCroy waveform"),
        (RAMP[:200], "cut off within its descriptor"),
        (RAMP[:-1], "cut off: its descriptor claims 858 bytes, and there are 857"),
        (RAMP.replace(b"2_3", b"1_0"), "template 'LECROY_1_0'"),
        (patched(RAMP, 32, "h", 2), "sample size"),
        (patched(RAMP, 40, "i", -4), "negative"),
        (patched(RAMP, 116, "i", 255), "claims 255 samples in 512 bytes"),
        (patched(RAMP, 144, "i", 3), "cannot be 3 segments"),
        (patched(RAMP, 144, "i", 4), "lacks the trigger times"),
        (patched(RAMP, 156, "f", np.nan), "gain"),
        (patched(RAMP, 176, "f", 0), "sampling interval"),
        (patched(RAMP, 180, "d", np.inf), "trigger's time"),
        (block_of([]), "nothing had been captured"),
        (patched(patched(RAMP, 60, "i", 2 * 10**9), 116, "i", 10**9), "claims 1,000,000,000"),
        (patched(RAMP, 40, "iii", *[2**31 - 1] * 3), "too large or damaged"),
        (patched(patched(RAMP, 60, "i", 10**8), 116, "i", 10**8 // 2), "cut off"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_damaged_file_is_refused_with_its_cause_in_little_memory(tmp_path, content, cause):
    (path := tmp_path / "C1Trace00000.trc").write_bytes(content)
    tracemalloc.start()
    try:
        with pytest.raises(FileFormatError, match=f"C1Trace00000.trc .*{cause}"):
            read_trace(path)
        assert tracemalloc.get_traced_memory()[1] < 2**23
    finally:
        tracemalloc.stop()


def test_a_missing_file_and_a_folder_are_named(tmp_path):
    for path in (tmp_path / "none.trc", tmp_path):
        with pytest.raises(FileFormatError, match=f"cannot read {path}"):
            read_trace(str(path))


@pytest.mark.filterwarnings("error")
def test_random_damage_gives_a_waveform_or_our_error():
    random, read = np.random.default_rng(1), 0
    sequence = block_of(np.zeros(64), triggers=np.ones((4, 2)))
    for block in (RAMP, sequence) * 500:
        damaged = np.frombuffer(block, np.uint8).copy()
        damaged[random.integers(16, 400, 4)] = random.choice([0, 1, 127, 128, 255], 4)
        with suppress(FileFormatError):
            trace = read_trace(damaged.tobytes())
            assert np.isfinite([trace.times, trace.volts]).all()
            assert trace.clipped.shape == trace.volts.shape
            read += 1
    assert 300 < read < 970
