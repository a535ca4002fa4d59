import json
import os
from html.parser import HTMLParser
from pathlib import Path

import pytest

from pyhal.errors import PyHALError
from pynn_adapter.compare import compare
from pynn_adapter.compare.explaining import plan
from tests.pynn_adapter.scripted import EXAMPLES, need, written


@pytest.mark.parametrize(
    ("script", "cause"),
    [("clipped_weights", "weights"), ("fast_input", "circuit"), ("near_threshold", "mismatch")],
)
def test_the_explanation_names_the_cause(script, cause):
    need("nest")
    comparison = compare(EXAMPLES / "spoilt" / f"{script}.py", ["nest"], seeds=1, explain=True)
    explanation = comparison.to_dict()["explanation"]
    shifts = {each["name"]: each["shift"] for each in explanation["steps"]}
    assert list(shifts) == ["simulator", "weights", "limits", "circuit", "mismatch", "noise"]
    assert explanation["cause"] == cause
    assert shifts.pop(cause) > 2 * max(each or 0 for each in shifts.values())
    assert f"The main cause is the step '{cause}'" in str(comparison)
    assert ("[weight-clipped]" in str(comparison)) == (cause == "weights")


def test_only_the_stations_own_effects_are_steps():
    assert list(plan("nest", "emulator:ideal")) == ["simulator", "weights", "limits"]
    assert [each.target for each in plan("nest", "emulator:7?circuit=0").values()][2:] == [
        "emulator:7?circuit=0&mismatch=0&noise=0",
        "emulator:7?circuit=0&noise=0",
        "emulator:7?circuit=0",
    ]
    assert list(plan("nest", "usb:").items())[-1] == ("board", ("usb:", None))


TROUBLED = """
    import os, signal, subprocess, sys, time
    import pyNN.hardware as sim
    sim.setup()
    station = sim.get_experiment().provenance.station
    cells = sim.Population(3, sim.IF_facets_hardware1(), label="<b>x</b>$\\\\frac$\\x1b[2J")
    drive = sim.Population(20, sim.SpikeSourcePoisson(rate=20.0))
    sim.Projection(drive, cells, sim.AllToAllConnector(), sim.StaticSynapse(weight=0.002))
    cells.record(["spikes", "v"])
    if station == "emulator:1":
        child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(600)"])
        open("child", "w").write(str(child.pid))
        time.sleep(600)
    if station == "emulator:2":
        os.kill(os.getpid(), signal.SIGKILL)
    if station == "emulator:3":
        sim.Population(400, sim.IF_facets_hardware1())
    sim.run(300)
"""


def test_targets_that_hang_crash_or_refuse_leave_the_others_results():
    targets = ["emulator:1", "emulator:ideal", "emulator:2", "emulator:3", "emulator:ideal?noise=1"]
    comparison = compare(written(TROUBLED), targets, seeds=2, timeout=10, tolerance=0.1)
    failures = comparison.failures
    assert {target: each.kind for target, each in failures.items()} == {
        "emulator:1": "timed out",
        "emulator:2": "crashed",
        "emulator:3": "refused",
    }
    assert str(failures["emulator:1"]).startswith("script.py:12: it had not ended after 10 s")
    assert "Killed" in failures["emulator:2"].message
    assert "too-many-neurons" in failures["emulator:3"].message
    status = Path(f"/proc/{Path('child').read_text()}/stat")
    assert not status.exists() or status.read_text().split()[2] == "Z"

    assert (comparison.passed, comparison.misses) == (False, ())
    plain = json.loads(json.dumps(comparison.to_dict(), allow_nan=False))
    assert plain["reference"] == "emulator:ideal"
    noisy = plain["populations"][0]["measures"]["emulator:ideal?noise=1"]
    assert noisy["rate"]["value"] > 20
    assert noisy["agreement"]["value"] > noisy["agreement"]["between_seeds"]
    assert 0 < noisy["membrane"]["value"] < noisy["membrane"]["between_seeds"]
    assert "\x1b" not in str(comparison)

    class Page(HTMLParser):
        tags, text = [], []

        def handle_starttag(self, tag, attributes):
            self.tags.append(tag)

        def handle_data(self, data):
            self.text.append(data)

    (page := Page()).feed(comparison.to_html())
    assert (page.tags.count("img"), "b" in page.tags) == (1, False)
    assert "<b>x</b>" in "".join(page.text)
    assert "emulator:2: crashed" in page.text


def test_a_tolerance_that_cannot_be_checked_does_not_pass():
    script = EXAMPLES / "spoilt" / "near_threshold.py"
    comparison = compare(script, ["emulator:ideal", "emulator"], seeds=1, tolerance={"membrane": 1})
    assert (comparison.passed, comparison.failures) == (False, {})
    assert "no neuron records its membrane" in comparison.verdict


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"on": ["emulator", "emulator"]}, "given twice"),
        ({"on": ["emulator", "nets"]}, "no station 'nets'"),
        ({"seeds": 0}, "from 1 to 1,000 seeds"),
        ({"seeds": 10**12}, "from 1 to 1,000 seeds"),
        ({"timeout": float("nan")}, "timeout is nan"),
        ({"dialect": "old"}, "modern, classic or lab"),
        ({"script": os.devnull}, "there is no script"),
    ],
)
def test_bad_input_is_refused_at_once(options, cause):
    with pytest.raises(PyHALError, match=cause):
        compare(**{"script": written("pass"), "on": ["emulator", "emulator:ideal"]} | options)
