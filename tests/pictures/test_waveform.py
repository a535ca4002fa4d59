import numpy as np

from pyhal.cli.show import show
from pyhal.pictures.waveform import draw_waveform
from pyhal.scope import read_trace
from tests.scope.blocks import block_of, counted, patched


def drawn(block):
    axes = draw_waveform(read_trace(block), "$x^").axes[0]
    return axes, [path.vertices for path in axes.collections[0].get_paths()]


def test_a_long_record_keeps_its_peaks_and_marks_what_is_clipped():
    codes = np.zeros(1_000_003)
    codes[[123_457, 1_000_001]] = 32512, -256
    axes, (line,) = drawn(block_of(codes, gain=1, offset=0, interval=1, start=0))
    assert len(line) < 21_000
    assert line[line[:, 1] != 0].tolist() == [[123_457, 32512], [1_000_001, -256]]
    assert axes.lines[0].get_xydata().tolist() == [[123_457, 32512]]


def test_a_sequence_has_a_line_for_each_segment_without_its_padding():
    block = block_of(np.arange(6), gain=1, offset=0, interval=1, triggers=[[0, 0], [9, 0.5]])
    _, lines = drawn(patched(block, 128, "i", 4))
    assert lines[0].tolist() == [[0, 0], [1, 1], [2, 2]]
    assert np.array_equal(lines[1], [[0.5, 3], [1.5, 4], [2.5, np.nan]], equal_nan=True)


def test_show_knows_a_waveform_by_its_content(tmp_path):
    (file := tmp_path / "C1 $x^.TRC").write_bytes(counted(block_of([0])))
    show(file, tmp_path / "out.svg")
    assert "1 sample " in (tmp_path / "out.svg").read_text()
