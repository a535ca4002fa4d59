"""``pyhal show`` tells a file's kind by its content."""

import numpy as np
import pytest

from pyhal.chip import lab_text
from pyhal.chip.config import ChipConfig
from pyhal.chip.events import Events
from pyhal.cli.show import _drawn, show
from pyhal.errors import FileFormatError
from pyhal.pictures.train import draw_train


def titles(figure):
    return [axes.get_title() for axes in figure.axes]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("write", [lab_text.write_config, lambda path, config: config.save(path)])
def test_a_configuration_of_either_kind_is_drawn_under_any_name(tmp_path, write, encoding):
    config, file = ChipConfig(), tmp_path / "spiketrain.in"
    config.weights[300, :7] = 9
    write(file, config)
    file.write_text(file.read_text(), encoding, newline="\r\n")
    assert "Block 1: 7 synapses" in titles(_drawn(file))


def test_a_train_is_drawn_in_biological_time(tmp_path):
    lab_text.write_train(file := tmp_path / "x.out", Events(np.array([3, 300]), np.array([0, 640])))
    assert _drawn(file).axes[0].lines[0].get_xydata().tolist() == [[0, 3], [2, 300]]
    show(file, tmp_path / "x.svg")
    assert "events: 2; addresses in use: 2" in (tmp_path / "x.svg").read_text()


def test_the_end_event_is_told_from_a_spike(tmp_path):
    for duration, labels in ((None, []), (700, ["end event"])):
        lab_text.write_train(tmp_path / "x", Events(np.array([255]), np.array([640])), duration)
        assert [text.get_text() for text in _drawn(tmp_path / "x").axes[0].texts] == labels


def test_an_empty_train_is_drawn_and_a_long_one_as_counts():
    assert titles(draw_train(Events.none(), ""))[0].startswith("events: 0;")
    index = np.arange(60_000)
    (image,) = draw_train(Events(index % 5, 100 * index), "").axes[0].images
    assert image.get_array().sum(axis=1).tolist() == [12_000] * 5


@pytest.mark.parametrize("content", [b"", b"hello", b"\x89PNG\r\n\x1a\n"])
def test_another_kind_of_file_is_told_what_can_be_drawn(tmp_path, content):
    (tmp_path / "x").write_bytes(content)
    with pytest.raises(FileFormatError, match=r"none of the kinds.*spikeyconfig\.out"):
        show(tmp_path / "x")
