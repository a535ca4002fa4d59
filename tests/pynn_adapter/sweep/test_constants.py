import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pyhal import ParameterError
from pynn_adapter.constants import TunableScript
from pynn_adapter.sweep.values import parse_values

SCRIPT = """
import math
RATE: float = -5.0
n, label = 8, "a"
quarter = n // 4
a = b = 2 * 1e-3
angle = math.pi
n += 1
def f():
    inner = 1
if __name__ == "__main__":
    plot = False
"""


def test_constants_are_found_and_what_is_derived_follows(tmp_path):
    (path := tmp_path / "s.py").write_text(SCRIPT)
    script = TunableScript(path)
    found = {"RATE": -5.0, "n": 8, "label": "a", "quarter": 2, "a": 0.002, "b": 0.002}
    assert script.constants == found | {"plot": False}
    names, _ = script.with_values({"n": 20, "b": 1.0, "label": "'; x"}).execute()
    assert [names[k] for k in ("n", "quarter", "a", "b", "label")] == [21, 5, 0.002, 1.0, "'; x"]
    assert script.with_values({}).execute()[0]["quarter"] == 2
    assert script.name_for("rate") == "RATE"
    with pytest.raises(ParameterError, match=r"no top-level constant 'inner'.*RATE = -5.0, n = 8"):
        script.name_for("inner")


@pytest.mark.parametrize(
    ("text", "like", "values"),
    [
        ("0:0.3:0.1", 1.0, [0.0, 0.1, 0.2, 0.3]),
        (" 3:1, 1e1", 1, [3, 2, 1, 10]),
        ("1,2", 0.5, [1.0, 2.0]),
        ("-1:0.4:0.5", 7, [-1.0, -0.5, 0.0]),
        ("True,0", False, [True, False]),
        ("emulator:1, 2", "", ["emulator:1", "2"]),
    ],
)
def test_values_take_the_constants_type(text, like, values):
    assert repr(parse_values("x", text, like)) == repr(values)


@pytest.mark.parametrize("text", ["", "1,", "nan", "1:2:0", "2:1:1", "0:1e9", "1:2:3:4", "1e999"])
def test_bad_values_name_the_constant(text):
    with pytest.raises(ParameterError, match="rate"):
        parse_values("rate", text, 1.0)


@settings(derandomize=True, max_examples=50)
@given(st.integers(-999, 999), st.integers(-99, 99).filter(bool), st.integers(0, 50))
def test_a_range_includes_its_end(first, step, steps):
    last = first + steps * step
    values = parse_values("x", f"{first / 1000}:{last / 1000}:{step / 1000}", 1.0)
    assert values == [(first + k * step) / 1000 for k in range(steps + 1)]
