import json
import struct
from contextlib import suppress
from dataclasses import dataclass, fields, replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

from pyhal.arrays import Floats, Ints
from pyhal.chip.board import Capture, Record, Samples, Trial
from pyhal.chip.events import Events
from pyhal.transport.daemon import parcels
from pyhal.transport.daemon.control import LONGEST_MESSAGE, Action, Outcome, Reply, Request
from pyhal.transport.daemon.wire import WireError, decode, encode
from tests.transport.daemon.rig import seeded_trial
from tests.transport.daemon.scenarios import encoded

quick = settings(max_examples=80, derandomize=True, deadline=None, database=None)


@dataclass
class Sample:
    counts: Ints
    volts: Floats | None = None
    name: str = ""
    pins: frozenset[int] = frozenset()
    span: tuple[float, float] = (0.0, np.inf)


def framed(outline, data=b"", version=1):
    text = json.dumps(outline).encode()
    head = b"PyHL" + struct.pack("<HI", version, len(text)) + text
    return head + bytes(-len(head) % 16) + data


def test_version_1_stays_as_it_is():
    sample = decode(framed({"counts": ["<i2", 2], "name": "µ"}, b"\x01\x00\xfe\xff"), Sample)
    assert (sample.counts.tolist(), sample.name, sample.volts) == ([1, -2], "µ", None)
    assert Request(2, Action.HOLD, 5).to_bytes() == b"PyHL\1\0Q\3\2\0\0\0\0\0\0\0\5\0\0\0\0\0\0\0"
    assert Reply.from_bytes(b"PyHL\1\0R\3\7" + bytes(15) + b"no") == Reply(7, Outcome.REFUSED, "no")


@quick
@given(
    arrays.arrays(arrays.integer_dtypes(), arrays.array_shapes(min_dims=0, min_side=0)),
    st.none() | arrays.arrays(arrays.floating_dtypes(), arrays.array_shapes(min_side=0)),
    st.text(),
    st.frozensets(st.integers(-(2**63), 2**64 - 1)),
)
def test_values_come_back(counts, volts, name, pins):
    back = decode(encoded(Sample(counts.T, volts, name, pins)), Sample)
    assert (back.name, back.pins, back.span) == (name, pins, (0, np.inf))
    assert back.counts.shape == counts.T.shape
    np.testing.assert_array_equal(back.counts, counts.T)
    np.testing.assert_array_equal(back.volts, volts)


def test_every_field_of_a_trial_and_a_record_is_carried():
    trial = replace(seeded_trial(1), seed=np.uint64(2**63), scope_pins=frozenset({1, 5}))
    back = decode(encoded(trial), Trial)
    for each in fields(Trial):
        assert each.name == "events" or getattr(back, each.name) == getattr(trial, each.name)
    assert back.events.times.tolist() == trial.events.times.tolist()

    capture = Capture(1, 2, np.arange(3.0), 0.1, 2.0, -1e-6, 1e-9, 5.0, 0)
    record = Record(Events.none(), Samples.of_adc(None), np.arange(2), captures=(capture,))
    assert repr(decode(encoded(record), Record)) == repr(record)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"\x80\x04K\x01.", "not in PyHAL's wire format"),
        (framed({}, version=2), "wire format 2"),
        (framed({}), "counts is missing"),
        (framed([]), "expected Sample, not list"),
        (framed({"counts": ["|O8", 0]}), "counts: expected an array"),
        (framed({"counts": ["<f8", 0]}), "counts: expected an array"),
        (framed({"counts": ["<i8", -1]}), "shape is damaged"),
        (framed({"counts": ["<i8", 0, 2**63]}), "shape is damaged"),
        (framed({"counts": ["<i8", 10**12]}), "cut off"),
        (framed({"counts": ["<i8", 0]}, b"!"), "follow its end"),
        (framed({"counts": ["<i8", 0], "colour": 1}), "no field 'colour'"),
        (framed({"counts": ["<i8", 0], "pins": [True]}), "pins: expected int, not bool"),
        (framed({"counts": ["<i8", 0], "pins": [2**64]}), "more than 64 bits"),
        (framed({"counts": ["<i8", 0], "span": [1]}), "span: expected 2 values"),
        (b"PyHL\1\0" + struct.pack("<I", 10**5) + b"[" * 10**5, "outline is damaged"),
        (b"PyHL\1\0\xff\xff\xff\xff", "outline has 4,294,967,295 bytes"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_wrong_is_named(data, cause):
    with pytest.raises(WireError, match=cause):
        decode(data, Sample)


def test_a_value_of_the_wrong_kind_is_not_sent():
    with pytest.raises(WireError, match="counts: expected an array like int64, not object"):
        encode(Sample(np.array([print])))
    with pytest.raises(WireError, match="name: expected str, not int"):
        encode(Sample([], name=1))


_JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.sampled_from(["<i8", "<f4", ""]),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.just("counts"), inner),
    max_leaves=5,
)


@quick
@given(st.sampled_from([each.name for each in fields(Sample)]), _JSON)
def test_any_outline_gives_a_value_or_a_wire_error(name, value):
    with suppress(WireError):
        sample = decode(framed({"counts": ["<i8", 0], name: value}), Sample)
        assert sample.counts.dtype.kind in "iu"
        assert type(sample.name) is str
        assert {type(each) for each in sample.pins} <= {int}


def test_a_long_cause_is_cut_to_fit_a_queue():
    data = Reply(1, Outcome.BOARD_FAILED, "µ" * 5000).to_bytes()
    assert len(data) == LONGEST_MESSAGE
    assert Reply.from_bytes(data).cause.startswith("µµµ")


@pytest.mark.parametrize("count", [10, 10**6])
def test_a_parcel_cannot_be_changed_and_each_reader_has_its_own_arrays(count):
    with parcels.pack(encode(Sample(np.arange(count)))) as parcel:
        with pytest.raises(PermissionError):
            parcel.truncate(0)
        first, second = (parcels.unpack(parcel, Sample).counts for _ in range(2))
    first[:] = 0
    assert np.array_equal(second, np.arange(count))


def test_a_parcel_holds_more_arrays_than_one_write_takes():
    @dataclass
    class Many:
        samples: tuple[Sample, ...]

    with parcels.pack(encode(Many(tuple(Sample([k]) for k in range(1500))))) as parcel:
        assert [each.counts[0] for each in parcels.unpack(parcel, Many).samples] == [*range(1500)]
