"""spikeyconfig.out and spiketrain.in."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pyhal.chip import lab_text
from pyhal.chip.config import ChipConfig
from pyhal.chip.events import Events
from pyhal.chip.lab_config_text import parse_settings, settings_text
from pyhal.errors import FileFormatError
from tests.chip.words.configs import random_config
from tests.chip.words.vectors import text_of
from tests.reference_data import reference_file

CONFIG = f"""anything may stand here
SpikeyConfig
ud_rowconfig 1
synapse 2 config 00001001  # holds up to 510
synapse 511 config 11110100
end
ud_param 0
synapse 0 drviout 2 adjdel 2 drvifall 2 drvirise 2
end
ud_dac 1
vm 0.35 irefdac 25 vcasdac 1.6 vstart 0.25 vrest 0
ud_weight 1
w 193 0 f{" 0" * 254}
end
EndSpikeyConfig
"""
TRAIN = "2\n255\t2097472\n3\t2097152\n"


def saved(folder, text, encoding="utf-8"):
    (folder / "file").write_bytes(text.encode(encoding))
    return folder / "file"


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (CONFIG, "utf-8"),
        (CONFIG.replace("\n", "\r\n").upper(), "utf-16"),
        (CONFIG.replace(" ", ";").replace(".", ","), "cp1252"),
        (CONFIG.replace(" ", ","), "utf-8-sig"),
    ],
    ids=["plain", "windows", "decimal commas", "commas"],
)
def test_a_configuration_is_read_however_it_was_saved(tmp_path, text, encoding):
    expected = ChipConfig(vm=0.35)
    expected.row_config[:] = [0, 0, *[0b1001] * 509, 0b11110100]
    expected.weights[256 + 1, 1] = 15
    assert lab_text.read_config(saved(tmp_path, text, encoding)) == expected


@pytest.mark.parametrize("irefdac", [25.0, 17.3, 59.0])
def test_every_code_survives_the_file(tmp_path, irefdac):
    config = replace(random_config(0), irefdac=irefdac, vm=0.123456)
    config.drviout[:], config.adjdel[:] = np.arange(1024).reshape(2, -1)
    config.drvirise[:] = np.arange(512) + 512 * (irefdac == 25)
    lab_text.write_config(tmp_path / "file", config)
    assert lab_text.read_config(tmp_path / "file") == config


def test_values_are_physical_and_as_plain_as_their_codes_allow(tmp_path):
    lab_text.write_config(tmp_path / "file", ChipConfig())
    lines = (tmp_path / "file").read_text().splitlines()
    assert lines[6:10] == [
        "synapse 0 drviout 0.05 adjdel 2.5 drvifall 0.05 drvirise 0.05",
        "end",
        "neuron 0 ileak 0.05 icb 0.2",
        "end",
    ]


@pytest.mark.parametrize("name", ["spikeyconfig_random.out.gz", "spikeyconfig_decorrnetwork.out"])
def test_the_labs_files_are_written_back_byte_for_byte(name):
    text = text_of(name)
    assert settings_text(parse_settings(text)).splitlines(True) == text.splitlines(True)


def test_the_labs_train_is_written_back_byte_for_byte(tmp_path):
    original = reference_file("chip-protocol/spiketrain_decorrnetwork.in")
    lab_text.write_train(tmp_path / "file", lab_text.read_train(original))
    lab_text.write_train(tmp_path / "anew", Events.none(), duration=10_000 * 320)
    for name in ("file", "anew"):
        assert (tmp_path / name).read_bytes() == original.read_bytes()


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("EndSpikeyConfig", "", "cut off.*EndSpikeyConfig is missing"),
        ("\nSpikeyConfig", "", "SpikeyConfig is missing"),
        ("synapse 511", "synapse 512", "line 5: the index after synapse must be from 0 to 511"),
        ("synapse 511", "synapse 1", "must rise"),
        ("00001001", "00001002", "config must be from 0 to 11111111"),
        ("0 f", "0 10", "line 13: a weight must be from 0 to f; found '10'"),
        ("0 f", "f", "a weight must be.*found 'end'"),
        ("0.35", "nan", "vm needs a number"),
        ("0.35", "1e999", "vm needs a number"),
        ("0.35", "-1", "vm is -1"),
        ("vm 0.35", "", "expected vm"),
        ("ud_weight", "ud_wait", "expected one of ud_chip"),
    ],
)
def test_a_damaged_configuration_names_the_fault(tmp_path, old, new, cause):
    with pytest.raises(FileFormatError, match=cause):
        lab_text.read_config(saved(tmp_path, CONFIG.replace(old, new)))


@pytest.mark.parametrize("text", [TRAIN, "# a note\r\n" + TRAIN.replace("\t", ";").rstrip()])
def test_a_train_counts_from_the_start_of_the_run(tmp_path, text):
    train = lab_text.read_train(saved(tmp_path, text))
    assert (train.addresses.tolist(), train.times.tolist()) == ([255, 3], [320, 0])
    lab_text.write_train(tmp_path / "again", train)
    assert (tmp_path / "again").read_text() == TRAIN


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "is empty"),
        ("3\n1 2\n", "announces 3 events.*2 numbers follow"),
        ("9" * 18, "announces"),
        ("1\n512 2\n", "address 512"),
        ("1\n\n1 2.5\n", "line 3.*'.5'"),
        ("1\n1 -2\n", "line 2"),
        ("1\n1 " + "9" * 30, "line 2"),
    ],
)
def test_a_damaged_train_names_the_fault(tmp_path, text, cause):
    with pytest.raises(FileFormatError, match=cause):
        lab_text.read_train(saved(tmp_path, text))


@settings(derandomize=True, max_examples=150, deadline=None)
@given(
    st.integers(0, 350),
    st.integers(0, 1000),
    st.one_of(st.binary(max_size=6), st.text("0129 .-e,\n#", max_size=6).map(str.encode)),
)
def test_random_and_cut_off_bytes_give_our_error_or_a_sound_result(
    tmp_path_factory, start, gap, noise
):
    path = tmp_path_factory.getbasetemp() / "fuzzed"
    for read, text in ((lab_text.read_config, CONFIG), (lab_text.read_train, TRAIN)):
        data, cut = text.encode(), start % len(text)
        path.write_bytes(data[:cut] + noise + data[cut + gap :])
        try:
            result = read(path)
        except FileFormatError as error:
            assert str(path) in str(error)  # noqa: PT017
            continue
        largest = (
            result.weights.max() / 15 if text is CONFIG else result.addresses.max(initial=0) / 511
        )
        assert largest <= 1
