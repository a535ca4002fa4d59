import numpy as np
import pytest

from pyhal.chip.link import LATEST_TIME, RUN_START, InputLink, Sweeps
from tests.chip.link.streams import TABLE

T = RUN_START
SWEEPS = {"first_row": 4, "last_row": 5, "table": TABLE, "until": T}


@pytest.mark.parametrize(
    ("drivers", "times", "message"),
    [
        ([0, 512], [T + 99, T + 99], "driver 512 of event 1 is outside 0 to 511"),
        ([-1], [T], "driver -1 of event 0"),
        ([0], [-5], "time -5 of event 0"),
        ([0], [LATEST_TIME + 1], f"time {LATEST_TIME + 1} of event 0"),
        ([0], np.array([2**64 - 1], np.uint64), f"times must be below .* not {2**64 - 1}"),
        ([0], [np.nan], "times must be integers, not float64"),
        ([True], [T], "drivers must be integers, not bool"),
        ([[0]], [[T]], r"drivers must have one dimension, not the shape \(1, 1\)"),
        ([0, 1], [T], "differ in length: 2 and 1"),
        ([0, 1], [T + 99, T + 98], f"not sorted: event 1 at {T + 98}"),
        ([0], [T - 1], f"time {T - 1} is before {T}, sent in an earlier call"),
    ],
)
def test_a_bad_call_names_the_value_and_sends_nothing(drivers, times, message):
    link, spared = InputLink(keep_words=True), InputLink(keep_words=True)
    for each in (link, spared):
        each.send([3], [T])
    with pytest.raises(ValueError, match=message):
        link.send(drivers, times)
    assert link.send([4], [T + 1]).tolist() == spared.send([4], [T + 1]).tolist()
    assert link.finish().tolist() == spared.finish().tolist()


def test_any_integer_array_will_do():
    times = (T + 1000 * np.arange(6, dtype=np.uint64))[::2]
    drivers = np.array([1, 300, 511], ">i2")
    times.flags.writeable = False
    assert InputLink().send(drivers, times).tolist() == times.tolist()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"first_row": -1}, "first_row .* not -1"),
        ({"last_row": 3}, "last_row .* from 4 to 255, not 3"),
        ({"until": float("inf")}, "until .* not inf"),
        ({"table": TABLE[:16]}, "32 entries, not 16"),
        ({"table": [16] * 32}, "table entry .* not 16"),
        ({"period_clocks": 0}, "period_clocks .* not 0"),
        ({"period_clocks": 601}, "period_clocks must be even"),
        ({"lead_clocks": 200_000}, "lead of 200000 clocks does not fit"),
    ],
)
def test_bad_sweeps(change, message):
    with pytest.raises(ValueError, match=message):
        InputLink(sweeps=Sweeps(**SWEEPS | change))


def test_a_bad_start():
    with pytest.raises(ValueError, match=r"start_cycle .* not -1"):
        InputLink(start_cycle=-1)


def test_finishing_needs_kept_words_and_ends_the_stream():
    with pytest.raises(RuntimeError, match="keep_words=True"):
        InputLink().finish()
    link = InputLink(keep_words=True)
    link.finish()
    with pytest.raises(RuntimeError, match="the stream has ended"):
        link.send([0], [T])


def test_a_program_that_outgrows_the_playback_memory_ends_the_stream(monkeypatch):
    monkeypatch.setattr("pyhal.chip.link._program.PLAYBACK_WORDS", 1000)
    link = InputLink(keep_words=True)
    with pytest.raises(ValueError, match="more than the 1000 words of the playback memory"):
        link.send([0], [LATEST_TIME])
    with pytest.raises(RuntimeError, match="an earlier call failed"):
        link.finish()
