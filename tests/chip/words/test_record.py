"""Records: whole, damaged and random."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from firmware_stubs.chip.recording import spike_words
from pyhal.chip.events import Events
from pyhal.chip.words.program import NO_WORDS
from pyhal.chip.words.record import buffer_troubles, decode
from pyhal.errors import BoardError
from tests.chip.words.vectors import initialised

RUN = initialised().run(NO_WORDS)
# The answers that come before and after the spikes of a run.
STALE, AFTER = [0x140], [0x140, 1 << 11 | 0x340, 2 << 11 | 0x340, 3 << 11 | 0x340]
TWO_EMPTY_SLOTS = (2**42 - 1) << 22


def stamp(clock):
    return clock << 11


def spike(address, time):
    return TWO_EMPTY_SLOTS | (address << 12 | time & 0xFFF) << 1 | 1


def decoded(*words, program=RUN):
    return decode(np.array(words, np.uint64), program)


def pairs(events):
    return list(zip(events.addresses.tolist(), events.times.tolist(), strict=True))


def test_a_spike_takes_its_page_from_the_stamp_after_it():
    reply = decoded(*STALE, stamp(0x1205), spike(256, 0x11F37), spike(191, 0x12100), *AFTER)
    assert pairs(reply.spikes) == [(192, 0x11F37), (191, 0x12100)]
    assert reply.results.tolist() == [1, 2, 3]


def test_spikes_from_before_the_sync_are_left_out():
    assert not decoded(stamp(200_000), spike(1, 0), *STALE, spike(2, 0), *AFTER).spikes


@pytest.mark.parametrize("filler", [0, 0x100, 0x400, 2**64 - 2])
def test_a_filler_of_any_content_is_ignored(filler):
    assert decoded(*STALE, *AFTER, filler).results.tolist() == [1, 2, 3]


@pytest.mark.parametrize(
    ("after", "cause"),
    [
        (AFTER[:-1], "4 answers to 5 reads"),
        (AFTER * 2, "9 answers to 5 reads"),
        ([*AFTER[:-1], AFTER[-1] | 0x80], "still busy when read 3 came to its control unit"),
        ([*AFTER[:-1], 0x440], r"control unit \(6\), but unit 8 answered"),
    ],
)
def test_answers_that_do_not_fit_the_reads_are_an_error(after, cause):
    with pytest.raises(BoardError, match=cause):
        decoded(*STALE, *after)


def test_status_flags_name_their_buffers():
    status = np.array([0b0100 << 4, 0b1000 << 32, 0b0001 << 4], np.uint64)
    assert buffer_troubles(status) == [
        "input buffer 0 of clock phase 2 had an error",
        "output buffer 5 was full",
    ]


@settings(derandomize=True, max_examples=40, deadline=None)
@given(st.integers(0, 2**32), st.sampled_from([1, 30, 1000, 5000, 10**6]))
def test_any_train_comes_back_from_its_record(seed, mean_interval):
    rng = np.random.default_rng(seed)
    times = rng.exponential(mean_interval, 500).cumsum().astype(int)
    spikes = Events(rng.integers(384, size=500), times)
    found = decoded(*STALE, *spike_words(spikes)[0].tolist(), *AFTER).spikes
    # A stable sort by neuron also shows that each neuron's spikes are in order.
    assert pairs(found[np.argsort(found.addresses, kind="stable")]) == sorted(pairs(spikes))


@settings(derandomize=True, max_examples=150, deadline=None)
@given(st.binary(max_size=400), st.integers(0, 60))
def test_random_and_cut_off_records_give_our_error_or_sound_spikes(noise, kept):
    words = np.frombuffer(noise[: len(noise) // 8 * 8], "<u8").tolist()
    for record in (words, [*STALE, stamp(9), *words, *AFTER][:kept]):
        try:
            reply = decoded(*record)
        except BoardError:
            continue
        assert len(reply.results) == 3
        assert len(reply.spikes) <= 3 * len(record)
        assert all(0 <= neuron < 384 and 0 <= time < 2**32 for neuron, time in pairs(reply.spikes))
