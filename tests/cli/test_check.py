import json
import textwrap
from html.parser import HTMLParser

import pytest
from matplotlib.image import imread

import pyhal

FITS = """
    import os, atexit
    import matplotlib.pyplot as plt
    import pyNN.nest as sim
    sim.setup(threads=2)
    cells = sim.Population(3, sim.IF_facets_hardware1(), label="<b>x</b>$\\\\frac$\\x1b[2J")
    drive = sim.Population(2, sim.SpikeSourcePoisson(rate=50.0))
    sim.Projection(drive, cells, sim.AllToAllConnector(), sim.StaticSynapse(weight=5.0))
    cells.record("spikes")
    sim.run(200)
    print("count", len(cells.get_data().segments[0].spiketrains[0]))
    os.system("echo from a child")
    atexit.register(print, "at exit")
    plt.show()
"""


@pytest.fixture
def check(pyhal_command, tmp_path):
    def run(script, *options):
        (tmp_path / "script.py").write_text(textwrap.dedent(script).lstrip(), encoding="utf-8")
        done = pyhal_command("check", "script.py", *options)
        if "--json" in options:
            done.report = json.loads(done.stdout)
            done.by_code = {each["code"]: each for each in done.report["findings"]}
        return done

    return run


def test_a_script_for_nest_is_checked_unchanged(check, pyhal_command, tmp_path):
    done = check(FITS, "--json", "--html", "page.html", "--config", "chip.json")
    assert (done.returncode, done.report["fits"]) == (0, True)
    assert "count" in done.stderr
    clipped = done.by_code["weight-clipped"]
    assert (clipped["severity"], clipped["file"], clipped["line"]) == ("warning", "script.py", 7)
    assert (clipped["numbers"]["count"], clipped["numbers"]["requested"]) == (6, 5.0)
    assert done.report["resources"]["neurons"] == {"used": 3, "available": 384}
    assert done.report["input"]["events"] > 5

    class Page(HTMLParser):
        tags, text, links = set(), [], []

        def handle_starttag(self, tag, attributes):
            self.tags.add(tag)
            self.links += [value for name, value in attributes if name in ("src", "href")]

        def handle_data(self, data):
            self.text.append(data)

    (page := Page()).feed((tmp_path / "page.html").read_text(encoding="utf-8"))
    assert not page.tags & {"b", "script", "link"}
    assert "<b>x</b>" in "".join(page.text)
    assert [link[:11] for link in page.links] == ["data:image/"] * 3

    assert pyhal.ChipConfig.load(tmp_path / "chip.json").weights.sum() == 6 * 15
    assert pyhal_command("show", "chip.json").returncode == 0
    assert imread(tmp_path / "chip.png").std() > 0.05


def test_strict_makes_warnings_errors(check):
    done = check(FITS, "--strict")
    assert done.returncode == 1
    assert "script.py:7: error [weight-clipped]" in done.stdout
    assert "\x1b" not in done.stdout


def test_all_problems_come_at_once_even_if_the_script_swallows_them(check):
    done = check(
        """
        from pyNN.brian2 import *
        setup()
        odd = Population(5, IF_curr_exp())
        odd.inject(DCSource(amplitude=1.0))
        cells = Population(500, IF_cond_exp())
        Projection(cells, odd, AllToAllConnector(), StaticSynapse(weight=-0.1, delay=3.0))
        try:
            run(10)
        except Exception:
            pass
        """,
        "--json",
    )
    assert (done.returncode, done.report["fits"]) == (1, False)
    lines = [
        each["line"] for each in done.report["findings"] if each["code"] == "unsupported-model"
    ]
    assert lines == [3, 4]
    assert {"too-many-neurons", "delay-fixed"} <= done.by_code.keys()


def test_lost_input_is_found_in_any_of_several_setups_and_no_board_is_needed(check):
    done = check(
        """
        from pyNN.utility import get_simulator
        sim, options = get_simulator(("--rate", "Hz", {"type": float}))
        for rate in (1.0, options.rate, 1.0):
            sim.setup(station="usb:")
            drive = sim.Population(200, sim.SpikeSourcePoisson(rate=rate))
            cell = sim.Population(1, sim.IF_facets_hardware1())
            sim.Projection(drive, cell, sim.AllToAllConnector(), sim.StaticSynapse(weight=0.001))
            sim.run(200)
            sim.end()
        """,
        *("--json", "--", "--rate", "300"),
    )
    assert done.returncode == 0
    assert done.by_code["input-lost"]["numbers"]["count"] == done.report["input"]["lost"] > 1000
    assert "station-replaced" in done.by_code


def test_a_script_without_pynn_or_a_run_is_checked_too(check):
    script = "import pyhal\nn = pyhal.Network()\nn.add_neurons(385)\npyhal.Experiment(n)"
    assert check(script).returncode == 1


@pytest.mark.parametrize(
    ("ending", "cause"),
    [
        ("1 / 0", "script.py:2: The script failed: ZeroDivisionError"),
        ("def (", "script.py:2: The script failed: SyntaxError"),
        ("raise SystemExit(3)", "SystemExit: 3"),
        ("sim.Population(1, sim.SpikeSourcePoisson(rate=float('nan')))", "rate is nan"),
        ("sim.setup()", "built no network"),
    ],
)
def test_a_failing_script_is_told_apart(check, ending, cause):
    done = check(f"import pyNN.hardware as sim\n{ending}", "--json")
    assert (done.returncode, done.report["fits"]) == (2, False)
    assert cause in done.stderr


def test_the_network_of_the_pynn_paper_is_refused_with_what_would_fit(check):
    """Davison et al. 2009, Front. Neuroinform. 2:11: 4,000 + 1,000 cells, joined with p = 0.02."""
    done = check(
        """
        import pyNN.neuron as sim
        sim.setup(timestep=0.1)
        celltype = sim.IF_cond_exp(cm=0.2, tau_syn_I=10.0, v_rest=-49.0, tau_refrac=5.0)
        excitatory, inhibitory = sim.Population(4000, celltype), sim.Population(1000, celltype)
        kinds = (excitatory, 0.004, "excitatory"), (inhibitory, 0.051, "inhibitory")
        for pre, weight, receptor in kinds:
            sim.Projection(pre, excitatory + inhibitory, sim.FixedProbabilityConnector(0.02),
                           sim.StaticSynapse(weight=weight, delay=0.1), receptor_type=receptor)
        sim.run(1000.0)
        """,
        "--json",
    )
    assert done.returncode == 1
    numbers = done.by_code["too-many-neurons"]["numbers"]
    assert (numbers["needed"], numbers["available"]) == (5000, 384)


@pytest.mark.parametrize(
    ("options", "cause"),
    [(["--station", "emulator:x"], "'ideal' or a seed"), (["--html", "script.py"], "is the input")],
)
def test_bad_options(check, options, cause):
    done = check(FITS, *options)
    assert (done.returncode, done.stdout) == (2, "")
    assert cause in done.stderr
