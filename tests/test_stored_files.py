import json
from dataclasses import fields

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pyhal import ChipConfig, FileFormatError
from pyhal.storage import replacing


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    config, random = ChipConfig(vm=0.123456789), np.random.default_rng(0)
    for each in fields(config):
        if "largest" in each.metadata:
            array = getattr(config, each.name)
            array[:] = random.integers(0, each.metadata["largest"] + 1, array.shape)
    config.row_config &= 0b11110111
    config.save(path := tmp_path_factory.mktemp("stored") / "chip.json")
    return config, path


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_configuration_comes_back_whole(saved, tmp_path, encoding):
    config, path = saved
    (copy := tmp_path / "copy.json").write_text(path.read_text(), encoding, newline="\r\n")
    assert ChipConfig.load(copy) == config != ChipConfig()
    assert ChipConfig.load(copy).weights.dtype == config.weights.dtype


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 99}, "version 99.*upgrade"),
        ({"format": "other"}, "not a PyHAL configuration"),
        ({"icb": [1024] * 384}, "icb must hold whole numbers from 0 to 1023"),
        ({"ileak": [1, 2]}, "ileak has shape"),
        ({"weights": ["0x"]}, "weights is damaged"),
    ],
)
def test_damage_is_named(saved, tmp_path, change, message):
    (path := tmp_path / "bad.json").write_text(
        json.dumps(json.loads(saved[1].read_text()) | change)
    )
    with pytest.raises(FileFormatError, match=message):
        ChipConfig.load(path)


JSON = st.recursive(st.none() | st.integers() | st.floats() | st.text(), st.lists, max_leaves=4)


@settings(derandomize=True, deadline=None, max_examples=30)
@given(
    st.sampled_from(["version", "weights", "vout", "vm"]), JSON, st.none() | st.integers(0, 10**5)
)
def test_any_damage_gives_our_error_or_a_valid_configuration(saved, name, value, cut):
    text = json.dumps(json.loads(saved[1].read_text()) | {name: value})
    (path := saved[1].with_name("fuzzed.json")).write_text(text[:cut])
    try:
        config = ChipConfig.load(path)
    except FileFormatError:
        return
    assert (config.weights == saved[0].weights).all()


def test_a_failed_write_keeps_the_old_file(tmp_path):
    (path := tmp_path / "file").write_text("old")

    def fail():
        with replacing(path) as aside:
            aside.write_text("half")
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        fail()
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]
