import subprocess
import sys

import numpy as np
import pytest
from matplotlib.image import imread

from tests.processes import python
from tests.reference_data import ROOT


def test_demo_prints_a_rising_curve_and_draws(pyhal_command, tmp_path):
    done = pyhal_command("demo", "--trials", "1")
    assert done.returncode == 0
    assert done.stderr.count("runs on the emulator") == 1
    rates = np.loadtxt(done.stdout.splitlines()[4:23])
    assert rates[0, 1] == 0
    assert (np.diff(rates[6::4, 1]) > 2).all()
    assert imread(tmp_path / "pyhal-demo.png").std() > 0.05


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["demo", "--station", "nowhere"], "nowhere"),
        (["demo", "--out", "picture.doc"], "must end in .png"),
        (["show", "missing.json"], "cannot read missing.json"),
        (["check", "missing.py"], "no script missing.py"),
    ],
)
def test_mistakes_get_a_message(pyhal_command, arguments, cause):
    done = pyhal_command(*arguments)
    assert done.returncode == 2
    assert cause in done.stderr


def test_imports_are_cheap():
    code = "import sys, pyhal, pyhal.cli; print({'numpy', 'pyNN', 'scipy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


TESTED_ELSEWHERE = {"liquid_state_machine", "neo_analysis", "paper_anywhere"}
EXAMPLES = [p for p in sorted((ROOT / "examples").glob("*.py")) if p.stem not in TESTED_ELSEWHERE]


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda p: p.name)
def test_examples_run_without_warnings(example, tmp_path):
    # A user's own module of this name must not get in the way.
    (tmp_path / "calibration.py").write_text("raise SystemExit('the wrong module')")
    shortened = example.read_text(encoding="utf-8").replace("trials=20", "trials=2")
    (script := tmp_path / example.name).write_text(shortened, "utf-8")
    done = python(script, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert done.stdout
    assert "Warning" not in done.stderr
