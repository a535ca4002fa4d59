import io

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from pyhal.origin import Origin
from pyhal.outcome import Failure, Outcome, Recorded
from pyhal.outcome_bytes import from_bytes, to_bytes
from pyhal.report import Finding, Severity
from pyhal.result import Spikes, Trace
from pyhal.sweeps import reading
from pyhal.sweeps.journal import Journal
from pyhal.sweeps.plan import Plan
from pyhal.sweeps.writing import write_sweep

quick = settings(derandomize=True, max_examples=25, deadline=None)
texts = st.text(st.characters(exclude_categories=["Cs"], exclude_characters="\0"), max_size=12)


@quick
@given(st.lists(st.binary(min_size=1, max_size=30), min_size=1, max_size=6), st.data())
def test_a_journal_cut_anywhere_keeps_its_whole_records_and_goes_on(records, data):
    journal, ends = Journal(file := io.BytesIO(), 7), []
    for point, record in enumerate(records):
        journal.append(point, record)
        ends.append(file.tell())
    cut = data.draw(st.integers(0, ends[-1]))
    Journal(torn := io.BytesIO(file.getvalue()[:cut] + b"\0" * 40 * (cut in ends)), 7).append(
        6, b"x"
    )
    again = Journal(torn, 7)
    whole = [record for record, end in zip(records, ends, strict=True) if end <= cut]
    assert [again[point] for point in range(7) if point in again] == [*whole, b"x"]


@quick
@given(texts, st.integers(0, 5), st.integers(0, 5))
def test_an_outcome_comes_back_through_bytes_and_hdf5(text, spikes, samples):
    trace = Trace(np.array([0, 2]), 3, 0.5, np.arange(2 * samples, dtype="f4").reshape(-1, 2), "mV")
    fired = Spikes(np.arange(spikes) % 3, np.arange(spikes) / 3)
    recorded = Recorded(text, 3, False, 0, 1, 2, 10.0, np.arange(3), fired, {"v": trace})
    finding = Finding("code", Severity.INFO, text, "", text, Origin("a.py", 2), {"n": 1.5})
    outcome = Outcome((recorded,), (finding,), Failure("failed", text, Origin("a.py", 3)))
    plan = Plan({"name": [text], "trial": [0]}, 2**62, text, text)
    write_sweep(buffer := io.BytesIO(), plan, [from_bytes(to_bytes(outcome))])
    with reading.opened(buffer, "it") as file:
        back = file.outcome(0)
        assert file.plan == plan
    assert (back.findings, back.failure) == (outcome.findings, outcome.failure)
    (got,) = back.recorded
    assert (got.label, got.position, got.segment, got.duration) == (text, 1, 2, 10.0)
    np.testing.assert_array_equal(got.spikes, fired)
    np.testing.assert_array_equal(got.traces["v"].values, trace.values)
    np.testing.assert_array_equal(got.traces["v"].times, trace.times)
