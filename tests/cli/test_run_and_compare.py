import json

import pytest
from matplotlib.image import imread

from pynn_adapter.check.inspection import inspect
from pynn_adapter.compare import measures
from tests.pynn_adapter.scripted import EXAMPLES, ran, written

FIRING = """
import sys
from pyNN.pcsim import *
setup()
cells = Population(int(sys.argv[1]), IF_facets_hardware1, {"v_rest": -54.0}, label="cells")
cells.record()
run(100)
print(len(cells.getSpikes()))
"""


@pytest.mark.parametrize(
    ("size", "status", "text"),
    [("2", 0, "12\n"), ("385", 1, "too-many-neurons"), ("x", 2, "script.py:5: ValueError")],
)
def test_run(pyhal_command, tmp_path, size, status, text):
    (tmp_path / "script.py").write_text(FIRING)
    done = pyhal_command("run", "script.py", "--on", "emulator:ideal", "--", size)
    assert done.returncode == status
    assert text in (done.stderr if status else done.stdout)


def test_compare_says_no_outside_the_tolerance(pyhal_command, tmp_path):
    (tmp_path / "script.py").write_text(FIRING)
    options = ["--on", "emulator:ideal", "--on", "emulator", "--tolerance", "agreement=99%"]
    done = pyhal_command("compare", "script.py", *options, "--json", "--", "20")
    assert done.returncode == 1
    assert [each["measure"] for each in json.loads(done.stdout)["misses"]] == ["agreement"]


@pytest.mark.parametrize("module", ["spikey", "stage1"])
def test_check_takes_the_labs_modules(tmp_path, monkeypatch, module):
    monkeypatch.chdir(tmp_path)
    script = written(FIRING.replace("pcsim", f"hardware.{module}"))
    report = inspect(script, ["7"], "emulator:ideal", False, None)
    assert (report.fits, report.resources["neurons"].used) == (True, 7)


@pytest.mark.filterwarnings("ignore")
def test_elephant_and_pynns_plots_read_the_chips_results(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    outcome = ran(EXAMPLES / "neo_analysis.py", "emulator")
    for name, ours in (("rates", measures.rate), ("irregularities", measures.irregularity)):
        theirs = outcome.names[name]
        assert sum(theirs) / len(theirs) == pytest.approx(ours(outcome.recorded))
    assert imread("neo_analysis.png").std() > 0.05
