"""Against the words that the lab's packer wrote."""

import json

import numpy as np
import pytest

from pyhal.chip.link import Packer, Sweeps
from tests.chip.link.chip_model import assert_kept_promises
from tests.chip.link.plain_packer import PlainPacker
from tests.reference_data import reference_file

ALL_DEFECTS = ("P1", "P2", "P3")


@pytest.fixture(scope="module")
def cases():
    return json.loads(reference_file("chip-protocol/packer.json").read_text())


def settings(case):
    stdp, sweeps = case["stdp"], None
    if stdp:
        # The lab's sweeps end with the last event before the one that marks the end.
        until = case["events"][-2][1] if len(case["events"]) > 1 else 0
        sweeps = Sweeps(
            first_row=stdp["first_row"],
            last_row=stdp["last_row"],
            table=stdp["table"],
            until=until,
            period_clocks=stdp["period"],
            lead_clocks=stdp["lead"],
            origin_clock=stdp["first"],
        )
    return {"start_cycle": case["start_cycle"], "sweeps": sweeps}


def pack(events, **options):
    packer = Packer(keep_words=True, **options)
    return packer.send(*np.array(events).T).tolist(), packer.finish().tolist()


def recorded_words(case):
    return [int(word, 16) for word in case["words"]]


def test_words_and_losses_are_the_labs_where_no_defect_is_hit(cases):
    unharmed = {name: case for name, case in cases.items() if case["same_after_repair"]}
    assert unharmed
    for name, case in unharmed.items():
        fired, words = pack(case["events"], **settings(case))
        outcomes = list(zip(case["events"], fired, strict=True))
        assert words == recorded_words(case), name
        assert [event for event, time in outcomes if time < 0] == case["lost"], name
        assert [[event[0], time] for event, time in outcomes if time >= 0] == case["sent"], name


def test_the_repairs_are_the_only_difference_elsewhere(cases):
    harmed = {name: case for name, case in cases.items() if not case["same_after_repair"]}
    assert harmed
    for name, case in harmed.items():
        faulty = PlainPacker(**settings(case), defects=ALL_DEFECTS)
        repaired = PlainPacker(**settings(case))
        faulty.pack(case["events"])
        fired, words = pack(case["events"], **settings(case))
        assert faulty.words == recorded_words(case) != words, name
        assert (fired, words) == (repaired.pack(case["events"]), repaired.words), name
        assert_kept_promises(words, *np.array(case["events"]).T, np.array(fired))


def test_the_labs_own_regression_vector_differs_only_by_the_repairs():
    lines = reference_file("chip-protocol/pbEvt-test1-in.dat").read_text().splitlines()[1:]
    events = [[int(part[2:], 16) for part in line.split()[1:]] for line in lines if line.strip()]
    memory = reference_file("chip-protocol/pbEvt-test1-out-sdram.dat").read_text().split()
    faulty, repaired = PlainPacker(90, defects=ALL_DEFECTS), PlainPacker(90)
    lab_fired = faulty.pack(events)
    fired, words = pack(events, start_cycle=90)
    assert faulty.words == [int(word, 16) for word in memory if int(word, 16)]
    assert (fired, words) == (repaired.pack(events), repaired.words)
    assert fired.count(-1) <= lab_fired.count(-1)
