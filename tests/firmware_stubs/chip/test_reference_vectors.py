"""The programs of the lab's software, and the records that it accepted."""

import numpy as np
import pytest

from firmware_stubs.chip import ChipController
from pyhal.chip.revision import REVISIONS
from pyhal.chip.words.record import decode
from pyhal.emulator.chips import EmulatedChip
from tests.chip.words.vectors import cases, text_of, words


def controller(revision="5"):
    return ChipController(EmulatedChip(revision=REVISIONS[revision], noise=False))


def played(chip, name):
    """Our record and the lab's, both decoded."""
    session = cases("sessions")[name]
    program = words(session["playback"])
    execution = chip.execute(program, {})
    assert execution.faults == (), name
    return decode(execution.record, program), decode(words(session["record"]), program)


def spikes_of(reply):
    return sorted(zip(reply.spikes.addresses.tolist(), reply.spikes.times.tolist(), strict=True))


@pytest.mark.parametrize("revision", ["4", "5"])
def test_initialising_leaves_the_same_record(revision):
    chip, session = controller(revision), cases("sessions")[f"init-rev{revision}"]
    record = chip.execute(words(session["playback"]), {}).record
    assert record.tolist() == words(session["record"]).tolist()
    played(chip, f"chain-rev{revision}")


def test_registers_runs_and_the_event_loopback():
    chip = controller()
    for name in (
        "init-rev5",
        "registers",
        "run-empty",
        "run-decorr",
        "loopback-on",
        "run-loopback",
    ):
        ours, theirs = played(chip, name)
        assert ours.results.tolist() == theirs.results.tolist(), name
        assert spikes_of(ours) == spikes_of(theirs), name
    assert len(ours.spikes) == 600


def test_a_configuration_reads_back_and_its_faults_are_reported():
    chip, case = controller(), cases("configs")["config-random-rev5-cal503"]
    played(chip, "init-rev5")
    wait, signs = chip.execute(words(text_of(case["words"]).split()), {}).faults
    assert f"not given the {case['refresh_cycles']} cycles of one refresh" in wait
    assert "both excitatory and inhibitory" in signs
    ours, theirs = played(chip, "read-weights")
    assert ours.results.tolist() == theirs.results.tolist()
    assert not np.any(played(chip, "read-flags")[0].results >> np.uint64(28))
    # These circuits are active and learn, where the lab's model had none.
    ours, theirs = played(chip, "run-stdp")
    assert ours.results[:131].tolist() == theirs.results[:131].tolist()
