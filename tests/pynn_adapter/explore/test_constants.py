import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pyhal.errors import ParameterError
from pynn_adapter.constants import TunableScript
from pynn_adapter.explore.constants import Constant, constants_of, slider_range, typed_number


@pytest.mark.parametrize(
    ("name", "value", "expected"),
    [
        ("rate", 5.0, (0, 10, 0.1)),
        ("w", 0.0005, (0, 0.001, 0.00001)),
        ("v_rest", -70.0, (-100, 0, 1)),
        ("cells", 100, (0, 200, 1)),
        ("n", 1, (0, 10, 1)),
        ("p_connect", 0.8, (0, 1, 0.01)),
        ("speed", 0.8, (0, 2, 0.01)),
        ("offset", 0.0, (0, 1, 0.01)),
        ("forever", float("inf"), None),
        ("huge", 10**400, None),
    ],
)
def test_sliders_have_round_ends_and_steps(name, value, expected):
    assert slider_range(name, value) == expected


@settings(max_examples=100, derandomize=True, deadline=None)
@given(st.floats(allow_nan=False) | st.integers())
def test_a_slider_holds_its_value_and_the_field_gives_it_back(value):
    if span := slider_range("x", value):
        first, last, step = span
        assert first <= value <= last
        assert 10 <= (last - first) / step <= 1000
    assert repr(typed_number(repr(value), value)) == repr(value)


@pytest.mark.parametrize(
    ("text", "like", "expected"),
    [(" 7 ", 1.0, 7.0), ("1e3", 1, 1000), ("2.5", 1, 2.5), ("−0,125", 1.0, -0.125)],
)
def test_typed_numbers_keep_the_constants_type_where_they_can(text, like, expected):
    assert repr(typed_number(text, like)) == repr(expected)


@pytest.mark.parametrize("text", ["", "fast", "nan", "1,000", "2*3", "9" * 5000])
def test_what_is_no_number_is_refused(text):
    with pytest.raises(ParameterError, match="is no number"):
        typed_number(text, 1)


@pytest.mark.parametrize(("encoding", "end"), [("utf-8", "\n"), ("utf-16", "\r\n")])
def test_a_comment_becomes_the_note(tmp_path, encoding, end):
    path = tmp_path / "script.py"
    path.write_text('# top\nw = 0.5  # µS\ntag = "#1"\n', encoding, newline=end)
    assert constants_of(TunableScript(path)) == (
        Constant("w", 0.5, "µS"),
        Constant("tag", "#1", ""),
    )
