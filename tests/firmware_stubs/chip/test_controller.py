"""The software chip controller obeys good programs and reports bad ones."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from firmware_stubs.chip import ChipController
from firmware_stubs.chip.faults import Faults
from firmware_stubs.chip.input_buffers import firings_of
from firmware_stubs.chip.schedule import schedule_of
from pyhal.chip import adc, dac
from pyhal.chip.config import COLUMN_MONITOR, COLUMN_SPIKE_OUTPUT, Cell, ChipConfig
from pyhal.chip.link import RUN_START, InputLink
from pyhal.chip.revision import REVISIONS
from pyhal.chip.words import synapses
from pyhal.chip.words.layout import Synapses, Unit, as_words, command, synapse_command
from pyhal.chip.words.program import NO_WORDS, joined, lasting, program, wait
from pyhal.chip.words.record import decode
from pyhal.chip.words.sequencer import Sequencer, revision_from
from pyhal.emulator.chips import EmulatedChip
from pyhal.errors import BoardError
from tests.chip.link import chip_model
from tests.chip.link.streams import poisson
from tests.chip.words.vectors import closed

NEURON, PIN = 198, 6


class Bench:
    def __init__(self, config=None, revision="5", noise=False):
        chip = EmulatedChip(revision=REVISIONS[revision], mismatch=False, noise=noise)
        self.controller, self.host = ChipController(chip), Sequencer(chip.revision)
        self.first_reply = self.ask(self.host.initialise())
        if config:
            self.ask(program(self.host.analog_part(config), self.host.digital_part(config)))

    def execute(self, words):
        return self.controller.execute(closed(words), {})

    def ask(self, words):
        self.last = self.execute(words)
        assert self.last.faults == ()
        return decode(self.last.record, words)


def self_active():
    config = ChipConfig()
    config.vout[:, Cell.E_LEAK : Cell.E_LEAK + 2] = dac.nearest_code(1.3)
    config.vout[:, Cell.RESET : Cell.RESET + 2] = dac.nearest_code(0.7)
    config.ileak[NEURON] = dac.nearest_code(0.5, inverted=True)
    config.column_config[NEURON] = COLUMN_MONITOR | COLUMN_SPIKE_OUTPUT
    return config


def group(*slots, cycles=2, mask=None):
    """One header and one word, from (driver, clock) pairs."""
    word = sum(
        (driver << 12 | clock % 256 << 4) << 1 + 21 * k for k, (driver, clock) in enumerate(slots)
    )
    return as_words([(mask or 2 ** len(slots) - 1) << 28 | 1 << 20 | cycles - 1 << 4 | 2, word | 1])


def memory(address, cycles=40, **options):
    return lasting(synapse_command(Synapses.MEMORY, address, **options), cycles)


SYNC = lasting(command(Unit.SYNC, 6), 112)
SWEEP = synapse_command(Synapses.SWEEP_AND_CLOSE, 0, 1)
CLOSE = lasting(synapse_command(Synapses.CLOSE), 2)


@pytest.mark.parametrize(
    ("parts", "rule"),
    [
        ([SYNC, group((0, 300))[1:]], "outside a group"),
        ([SYNC, group((0, 300))[:1]], "fewer words than its header says"),
        ([SYNC, group((0, 300), cycles=1)], "too short for its words"),
        ([SYNC, group((0, 0), mask=2)[:1], as_words(1)], "mask is invalid"),
        ([SYNC, group((0, 300), (64, 300), mask=1)], "unused slot"),
        ([SYNC, group((0, 300), (1, 302))], "one input buffer"),
        ([SYNC, group((0, 300), (64, 320))], "same 16 clocks"),
        ([SYNC, group((0, 230))], "256 clocks late"),
        ([SYNC, group((0, 300)), group((1, 300))], "256 clocks late"),
        ([group((0, 300))], "outside a run"),
        ([command(Unit.SYNC, 6), wait(80), CLOSE], "under 88 cycles"),
        ([lasting(command(Unit.SYNC, 100), 112)], "other than 0"),
        ([SYNC, *[wait(2**16)] * 2048], "times wrap"),
        ([SYNC, memory(0)], "during a run"),
        ([memory(0), memory(64)], "still open"),
        ([memory(0), SWEEP], "still open"),
        ([memory(0, 11), CLOSE], "synapses unit is still busy"),
        ([SWEEP, wait(298), CLOSE], "synapses unit is still busy"),
        ([lasting(command(Unit.PARAMETERS, [1, 1]), 6)], "parameters unit is still busy"),
        ([lasting(command(Unit.CHAINS, [0, 1]), 79)], "chains unit is still busy"),
        ([memory(2**15)], "no such address"),
        ([memory(2**17, read=True)], "cannot be read"),
        ([memory(2**16, data=0x0C00)], "both excitatory and inhibitory"),
        ([synapse_command(Synapses.SWEEP, 5, 256)], "rows do not exist"),
        ([command(Unit.SYNAPSES, 8 << 4)], "continuous"),
        ([command(Unit.SYNAPSES, 9)], "no such operation"),
        ([command(Unit.PARAMETERS, 3072 << 4)], "has 3072 entries"),
        ([command(Unit.PARAMETERS, 2050 << 16)], "no analog cell"),
        ([command(Unit.CONTROL, 1)], "no such register"),
        ([command(Unit.CHAINS, 2)], "no such read-out chain"),
        ([command(Unit.EVENT_LOOPBACK, read=True)], "cannot be read"),
        ([as_words(0x180)], "error flag"),
        ([as_words(0x104)], "time field"),
    ],
)
def test_each_broken_rule_is_reported_and_no_other(parts, rule):
    (fault,) = Bench().execute(joined(*parts)).faults
    assert rule in fault


def test_an_odd_length_and_a_chip_that_was_not_initialised_are_reported():
    controller = ChipController(EmulatedChip())
    faults = " ".join(controller.execute(joined(SYNC, group((0, 300)), wait(9)), {}).faults)
    assert all(rule in faults for rule in ("odd", "in reset", "clocks are off"))


def test_a_read_that_comes_too_early_is_answered_with_the_error_flag():
    words = program(memory(0, 5, read=True), memory(1, read=True))
    with pytest.raises(BoardError, match="still busy when read 1"):
        decode(Bench().execute(words).record, words)


def test_a_chip_from_before_revision_4_gives_itself_away():
    with pytest.raises(BoardError, match="revision 3 or older"):
        revision_from(Bench(revision="2009").first_reply.results)


@pytest.mark.parametrize("disorder", [False, True])
def test_drivers_fire_as_in_the_plain_model_of_the_input_buffers(disorder):
    link = InputLink(keep_words=True)
    link.send(*poisson(25, 3000, both_blocks=True))
    words = link.finish()
    if disorder:
        events = np.flatnonzero(words & np.uint64(1))
        words[events[::50]] ^= np.uint64(0x80 << 5)
    faults = Faults()
    fired = firings_of(schedule_of(closed(words), faults).events, -114, faults)
    expected = chip_model.play(words)
    assert (
        list(zip(fired.addresses.tolist(), fired.times.tolist(), strict=True)) == expected.firings
    )
    assert bool(faults.lines()) == bool(expected.broken_demands) == disorder


def test_a_run_shows_on_the_record_the_pin_and_the_adc_alike():
    bench = Bench(self_active())
    spikes = bench.ask(bench.host.run(NO_WORDS, RUN_START + 64_000)).spikes
    assert bench.last.triggered
    assert set(spikes.addresses.tolist()) == {NEURON}
    ns = spikes.times[spikes.times > RUN_START + 1000][:-1] * 0.3125
    assert len(ns) > 5
    before, after = bench.last.pin_volts(PIN, ns - 15), bench.last.pin_volts(PIN, ns + 15)
    assert (before - after > 0.25).all()

    samples = range(63_000, 64_000)
    seen = bench.last.pin_volts(PIN, np.array(samples) / 0.096 - 80)
    assert adc.pin_volts(bench.last.adc_counts(PIN, samples)) == pytest.approx(seen, abs=4e-4)
    for other in (None, PIN - 1):
        assert set(bench.last.adc_counts(other, samples).tolist()) == {3233}
    assert not bench.execute(wait(9)).triggered


def test_no_spike_leaves_while_neurons_or_output_buffers_are_in_reset():
    bench = Bench(self_active())
    long = wait(RUN_START // 32 + 2000)
    assert len(bench.ask(program(SYNC, long)).spikes) > 5
    hold, release = (lasting(command(Unit.SYNAPSES, bit << 9), 2) for bit in (0, 1))
    assert not bench.ask(program(hold, SYNC, long, release)).spikes
    own_buffer_in_reset = 0x7D << 32 | 1 << 26 + NEURON // 64 | 0b111 << 7
    assert not bench.ask(
        program(command(Unit.CONTROL, own_buffer_in_reset << 4), SYNC, long)
    ).spikes


def test_noise_follows_the_seed_and_differs_from_run_to_run():
    def traces():
        bench = Bench(self_active(), noise=True)
        runs = (bench.execute(bench.host.run(NO_WORDS, RUN_START + 9000)) for _ in range(2))
        return [run.adc_counts(PIN, range(63_000, 63_100)).tolist() for run in runs]

    first, second = traces()
    assert first != second
    assert traces() == [first, second]


def test_a_sweep_between_runs_uses_up_the_flags_of_the_last():
    config, row = self_active(), range(3, 4)
    config.weights[256 + 3, NEURON - 192] = 7
    bench = Bench(config)
    until = RUN_START + 320_000
    spikes = bench.ask(bench.host.run(NO_WORDS, until)).spikes.times
    # Shortly before each of its spikes; the row's current is too small to move them much.
    times = spikes[spikes > RUN_START + 3200] - 800
    link = InputLink(keep_words=True)
    link.send(np.full(len(times), 256 + 3), times)
    bench.ask(bench.host.run(link.finish(), until))

    def flagged():
        flags = synapses.flags_from(bench.ask(program(synapses.read_flags(row))).results)
        return np.argwhere(flags).tolist()

    assert flagged() == [[1, 1, 0, NEURON - 192]]
    words = program(
        synapses.write_table(config.stdp_table), synapses.sweep(row), synapses.read_weights(row)
    )
    assert synapses.weights_from(bench.ask(words).results)[1, 0, NEURON - 192] == 8
    assert flagged() == []


# Random 64 bits would hardly ever be a command that a unit knows.
likely_commands = st.builds(
    lambda unit, read, selector, rest: rest << 15 | selector << 11 | unit << 8 | read << 6,
    st.integers(0, 7),
    st.integers(0, 1),
    st.integers(0, 8),
    st.one_of(st.integers(0, 3), st.integers(0, 2**49 - 1)),
)
short_headers = st.builds(
    lambda n, mask: mask << 28 | n << 20 | 0x52, st.integers(0, 2), st.integers(0, 7)
)
any_words = st.one_of(likely_commands, short_headers, st.integers(0, 2**64 - 1), st.just(0x3000))


@settings(derandomize=True, max_examples=80, deadline=None)
@given(st.lists(any_words, max_size=25))
def test_any_words_give_a_result_and_a_reset_chip_works_again(words):
    bench = Bench()
    execution = bench.controller.execute(np.array(words, np.uint64), {})
    assert execution.cycles <= 65536 * len(words)
    assert len(execution.record) <= 7 * len(words)
    assert np.isfinite(bench.controller.test_pin_volts({}))
    bench.controller.reset()
    assert revision_from(bench.ask(Sequencer(REVISIONS["5"]).initialise()).results) == "5"
