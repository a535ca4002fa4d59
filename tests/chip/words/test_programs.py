"""The words of programs, against values worked out by hand from the layout."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pyhal.chip.config import ChipConfig
from pyhal.chip.revision import REVISION_5
from pyhal.chip.words import synapses
from pyhal.chip.words.layout import DUMMY
from pyhal.chip.words.parameters import RefreshList
from pyhal.chip.words.program import NO_WORDS, lasting, wait
from pyhal.chip.words.sequencer import revision_from
from pyhal.errors import BoardError, ParameterError
from tests.chip.words.configs import random_config
from tests.chip.words.vectors import initialised


def cycles(words):
    return sum(1 if word & 3 == 0 else (word >> 4 & 0xFFFF) + 1 for word in words.tolist())


def commands(words):
    """(unit, payload) of each."""
    return [(word >> 7 & 15, word >> 11) for word in words.tolist() if word & 3 == 0]


def memory_writes(words):
    return {
        payload >> 4 & 0xFFFFFF: payload >> 28
        for unit, payload in commands(words)
        if unit == 8 and payload & 15 == 3
    }


@settings(derandomize=True, max_examples=30, deadline=None)
@given(st.one_of(st.integers(2, 10**7), st.sampled_from([65535, 65536, 65537, 65538, 131073])))
def test_a_wait_of_any_length_takes_just_that_long(length):
    assert cycles(wait(length)) == length
    assert cycles(lasting(DUMMY, length)) == length
    assert wait(length).max() < 2**20


def test_a_weight_lands_in_its_nibble():
    config = ChipConfig()
    config.weights[200, 130] = 0xA
    config.weights[256 + 200, 2] = 0x5
    written = memory_writes(initialised().digital_part(config))
    weights = {address: data for address, data in written.items() if data and address < 2**16}
    assert weights == {200 * 64 + 2: 0xA00005}


def test_only_what_has_changed_is_sent_again():
    chip, config = initialised(), random_config(0)
    assert len(chip.analog_part(config)) > 5000
    assert len(chip.digital_part(config)) == 34436
    assert len(chip.analog_part(config)) == len(chip.digital_part(config)) == 0

    # In place, so that a sequencer that kept no copy would see no change.
    config.weights[256 + 17, 5] ^= 1
    config.row_config[9] ^= 0x80
    assert len(chip.analog_part(config)) == 0
    assert set(memory_writes(chip.digital_part(config))) == {
        2**16 + 9 * 64,
        *range(17 * 64, 18 * 64),
    }
    config.vout[1, 3] ^= 1
    assert len(chip.digital_part(config)) == 0
    assert len(chip.analog_part(config)) > 5000


@pytest.mark.parametrize(("blocks", "entries"), [((0, 1), 2940), ((1,), 1532)])
def test_the_refresh_list_names_each_cell_once_and_rises_and_falls(blocks, entries):
    config = random_config(1)
    cells = RefreshList.of(config, blocks)
    assert len(set(cells.addresses.tolist())) == len(cells.addresses) == entries
    top = cells.codes.argmax()
    assert (np.diff(cells.codes[: top + 1]) >= 0).all()
    assert (np.diff(cells.codes[top:]) <= 0).all()
    codes = dict(zip(cells.addresses.tolist(), cells.codes.tolist(), strict=True))
    assert codes[4 * 300 + 2] == config.drvirise[300]
    assert codes[2048 + 4 * 383 + 1] == config.icb[383]
    assert codes[3584 + 64 + 2 * 16] == config.vout[1, 16]


def test_new_analog_values_get_a_whole_round_and_the_first_get_ten():
    chip = initialised()
    for config, rounds in ((random_config(2), 10), (random_config(3), 1)):
        one = RefreshList.of(config, REVISION_5.blocks).cycles
        assert one > 65536
        assert cycles(chip.analog_part(config)) - rounds * one == pytest.approx(8 * 2940, abs=30)


def test_a_run_without_input_lasts_as_long_as_asked():
    short, long = (cycles(initialised().run(NO_WORDS, until)) for until in (32_000, 32_000_000))
    assert long - short == 999_000


def test_flags_survive_their_nibbles():
    flags = np.random.default_rng(0).random((2, 2, 3, 192)) < 0.5
    data = np.stack([synapses.packed_flags(kind)[:, ::4] for kind in flags], axis=-1)
    assert np.array_equal(synapses.flags_from(data.astype(np.uint64).ravel() << 28), flags)


def test_a_timing_that_overflows_its_field_is_refused():
    with pytest.raises(ParameterError, match=r"tsense is 2555 ns.*2550 ns"):
        initialised().digital_part(ChipConfig(tsense=2555))


@pytest.mark.parametrize(
    ("results", "cause"), [([0, 0x20, 0], "revision 3"), ([0, 0x40, 0x7D << 36], "no known")]
)
def test_a_chip_of_no_known_revision_is_refused(results, cause):
    with pytest.raises(BoardError, match=cause):
        revision_from(np.array(results, np.uint64))
