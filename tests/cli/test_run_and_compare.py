import json

import pytest
from matplotlib.image import imread

from tests.pynn_adapter.scripted import EXAMPLES, ran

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


@pytest.mark.parametrize(
    ("tolerance", "status", "verdict"),
    [("agreement=99%", 1, "Outside the tolerance"), ("membrane=1", 2, "cannot be checked")],
)
def test_compare_judges(pyhal_command, tmp_path, tolerance, status, verdict):
    (tmp_path / "script.py").write_text(FIRING)
    options = ["--on", "emulator:ideal", "--on", "emulator", "--tolerance", tolerance, "--json"]
    done = pyhal_command("compare", "script.py", *options, "--", "20")
    assert done.returncode == status
    assert verdict in json.loads(done.stdout)["verdict"]


@pytest.mark.parametrize("module", ["spikey", "stage1"])
def test_check_takes_the_labs_modules(pyhal_command, tmp_path, module):
    (tmp_path / "script.py").write_text(FIRING.replace("pcsim", f"hardware.{module}"))
    done = pyhal_command("check", "script.py", "--json", "--", "7")
    assert json.loads(done.stdout)["resources"]["neurons"]["used"] == 7
    assert done.returncode == 0


@pytest.mark.filterwarnings("ignore")
def test_elephant_and_pynns_plots_read_the_chips_results(tmp_path, monkeypatch):
    from pynn_adapter.compare import measures

    monkeypatch.chdir(tmp_path)
    outcome = ran(EXAMPLES / "neo_analysis.py", "emulator")
    for name, ours in (("rates", measures.rate), ("irregularities", measures.irregularity)):
        theirs = outcome.names[name]
        assert sum(theirs) / len(theirs) == pytest.approx(ours(outcome.recorded))
    assert imread("neo_analysis.png").std() > 0.05
