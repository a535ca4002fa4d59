import pytest

from pyhal.errors import PyHALError
from pynn_adapter.constants import TunableScript
from pynn_adapter.scripts import parse
from pynn_adapter.sweep.points import sweep_script
from pynn_adapter.sweep.source import overwriting_line


def sweep(script):
    unset = dict.fromkeys(["chips", "target", "timeout"])
    out = script.with_suffix(".h5")
    return sweep_script(TunableScript(script), ["x=1"], out, trials=1, seed=0, jobs=1, **unset)


@pytest.mark.parametrize(
    ("rest", "line"),
    [
        ("x = 2\nprint(x)", 2),
        ("y = 1\nx, y = int('2'), 3", 3),
        ("if __name__ == '__main__':\n    x: int = 2", 3),
        ("x = (\n2 * x)", None),
        ("x *= 2", None),
        ("print(x)\nx = 2", None),
        ("if input():\n    x = 2", None),
        ("def f():\n    x = 2", None),
    ],
)
def test_a_value_that_nothing_can_read_is_found(tmp_path, rest, line):
    (script := tmp_path / "s.py").write_text(f"x = 1\n{rest}\n")
    assert overwriting_line(parse(script), "x", 1) == line


def test_an_overwritten_constant_is_refused(tmp_path):
    (script := tmp_path / "s.py").write_text("x = 1\nx = 2\n")
    with pytest.raises(PyHALError, match=r"s\.py:2: x is assigned again"):
        sweep(script)


def test_a_file_is_not_resumed_with_another_module_or_default_station(tmp_path, monkeypatch):
    (script := tmp_path / "s.py").write_text("import model\nx = 1\n")
    (model := tmp_path / "model.py").write_text("w = 1\n")
    sweep(script)
    model.write_text("w = 1  # µS\n", encoding="utf-8")
    assert sweep(script).done.all()
    model.write_text("w = 2\n")
    monkeypatch.setenv("PYHAL_STATION", "emulator:ideal")
    with pytest.raises(PyHALError, match="its imported modules and default station"):
        sweep(script)
