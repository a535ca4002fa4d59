"""Against the words that the lab's software wrote and read."""

import copy

import numpy as np
import pytest

from pyhal.chip.link import Packer, Sweeps
from pyhal.chip.revision import REVISIONS
from pyhal.chip.words import synapses
from pyhal.chip.words._record import split
from pyhal.chip.words._scan import total_cycles
from pyhal.chip.words.chains import clear_chain, select_cell
from pyhal.chip.words.parameters import RefreshList
from pyhal.chip.words.program import NO_WORDS, program
from pyhal.chip.words.record import decode
from pyhal.chip.words.sequencer import Sequencer, revision_from
from tests.chip.words.vectors import (
    after_random_config,
    cases,
    closed,
    initialised,
    lab_config,
    text_of,
    with_wrapped_waits,
    words,
)


def assert_is_the_labs(ours, name):
    session = cases("sessions")[name]
    assert closed(ours).tolist() == words(session["playback"]).tolist()
    return session, decode(words(session["record"]), ours)


def stream_of(events, sweeps=None):
    packer = Packer(keep_words=True, sweeps=sweeps)
    packer.send(*np.array(events, int).reshape(-1, 2).T)
    return packer.finish()


def as_lab_events(neurons, times):
    return np.column_stack([neurons + neurons // 192 * 64, times]).tolist()


def by_neuron(array):
    """From [block, row, column] to [row][neuron]."""
    return np.hstack(array).tolist()


@pytest.mark.parametrize("revision", ["4", "5"])
def test_initialising_and_telling_the_revision(revision):
    _, reply = assert_is_the_labs(
        Sequencer(REVISIONS[revision]).initialise(), f"init-rev{revision}"
    )
    assert revision_from(reply.results) == revision


@pytest.mark.parametrize("name", ["4", "5"])
def test_selecting_voltage_cells(name):
    revision = REVISIONS[name]
    selections = (select_cell(revision, 1, cell) for cell in (0, 1, 16, 24))
    assert_is_the_labs(program(clear_chain(revision, 0), *selections), f"chain-rev{name}")


@pytest.mark.parametrize("name", ["decorr-rev5", "decorr-rev4-cal400", "random-rev5-cal503"])
def test_a_full_configuration_differs_only_in_waiting_as_long_as_the_lab_meant_to(name):
    case = cases("configs")[f"config-{name}"]
    chip, config = initialised(case["revision"]), lab_config(case)
    ours = program(chip.analog_part(config), chip.digital_part(config))
    theirs = words(text_of(case["words"]).split())
    assert closed(with_wrapped_waits(ours)).tolist() == theirs.tolist()

    refresh = case["refresh_cycles"]
    assert RefreshList.of(config, REVISIONS[str(case["revision"])].blocks).cycles == refresh
    missing = total_cycles(ours) - total_cycles(with_wrapped_waits(ours))
    assert missing == 10 * refresh // 65536 * 65536


def test_a_configuration_without_analog_cells():
    case = cases("configs")["config-small-rev5"]
    ours = program(initialised().digital_part(lab_config(case)))
    assert closed(ours).tolist() == words(text_of(case["words"]).split()).tolist()


def test_after_a_run_only_the_changed_parts_are_sent():
    case = cases("configs")["config-decorr-rev5-again"]
    chip, config = initialised(), lab_config(case)
    earlier = copy.deepcopy(config)
    earlier.icb[7] += 1
    earlier.column_config[300] ^= 2
    chip.analog_part(earlier), chip.digital_part(earlier), chip.run(NO_WORDS)
    ours = program(chip.analog_part(config), chip.digital_part(config))
    theirs = words(text_of(case["words"]).split())
    assert closed(with_wrapped_waits(ours)).tolist() == theirs.tolist()


@pytest.mark.parametrize("name", ["run-empty", "run-decorr", "run-loopback"])
def test_runs(name):
    events = cases("sessions")[name]["events"]
    session, reply = assert_is_the_labs(initialised().run(stream_of(events)), name)
    assert as_lab_events(reply.spikes.addresses, reply.spikes.times) == session["spikes"]
    assert reply.results.tolist() == [1, 2, 3]


def test_a_run_with_sweeps():
    session = cases("sessions")["run-stdp"]
    events, table = session["events"], session["stdp"]["table"]
    sweeps = Sweeps(first_row=254, last_row=255, table=table, until=events[-2][1])
    chip, _ = after_random_config()
    ours = chip.run_with_sweeps(stream_of(events, sweeps), range(254, 256))
    _, reply = assert_is_the_labs(ours, "run-stdp")
    expected = cases("sessions")["read-weights"]["weights"]
    assert by_neuron(synapses.weights_from(reply.results[:128])) == expected
    assert by_neuron(synapses.weights_from(reply.results[131:])) == expected


def test_reading_weights():
    ours = program(synapses.read_weights(range(254, 256)))
    session, reply = assert_is_the_labs(ours, "read-weights")
    assert by_neuron(synapses.weights_from(reply.results)) == session["weights"]


def test_reading_flags():
    session, reply = assert_is_the_labs(program(synapses.read_flags(range(10, 12))), "read-flags")
    acausal, causal = synapses.flags_from(reply.results)
    assert by_neuron(acausal + 2 * causal) == session["flags"]


def test_answers_are_paired_with_reads_of_every_unit():
    session = cases("sessions")["registers"]
    reply = decode(words(session["record"]), words(session["playback"]))
    assert reply.results.tolist() == words(session["results"]).tolist()


def test_records_split_into_the_labs_events_and_answers():
    assert len(cases("decoder")) == 9
    for name, case in cases("decoder").items():
        neurons, times, answers = split(words(case["words"]))
        assert as_lab_events(neurons, times) == case["events"], name
        found = [[word >> 7 & 15, f"{word >> 11:014x}"] for word in answers.tolist()]
        assert found == case["answers"], name
