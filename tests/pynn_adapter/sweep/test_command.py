import json
import os
import shutil
import subprocess
import sys
import sysconfig
import time

import numpy as np
import pytest
from matplotlib.image import imread

from pyhal import load_sweep
from pyhal.cli.show import show
from pyhal.sweeps.reading import journal_path
from tests.reference_data import unavailable

SCRIPT = """
import pathlib, time
import pyNN.nest as sim

rate = 20.0
trouble = 0

with open("started", "a") as log:
    print(rate, file=log)
while rate == 60 and pathlib.Path("hang").exists():
    time.sleep(0.05)
sim.setup(timestep=0.1)
cells = sim.Population(4, sim.IF_facets_hardware1(tau_syn_E=5.0), label="$cells_$")
drive = sim.Population(30, sim.SpikeSourcePoisson(rate=rate))
connector = sim.FixedProbabilityConnector(0.8, rng=sim.NumpyRNG())
sim.Projection(drive, cells, connector, sim.StaticSynapse(weight=0.004))
cells.record("spikes")
sim.run(200 / (1 - trouble))
print("noise")
"""
SWEEP = [sys.executable, "-m", "pyhal", "sweep", "s.py", "--set", "rate=20:80:20", "--trials", "2"]
PLAIN = """
import sys
import pyNN.hardware as sim

rank = sim.setup(station=sys.argv[1], rng_seed=3)
cells = sim.Population(4, sim.IF_facets_hardware1(tau_syn_E=5.0))
drive = sim.Population(30, sim.SpikeSourcePoisson(rate=30.0))
sim.Projection(drive, cells, sim.AllToAllConnector(), sim.StaticSynapse(weight=0.004))
cells.record(["spikes", "v"])
for _ in range(2):
    sim.run(100)
segment = cells.get_data().segments[0]
seen = [sim.get_current_time(), cells.mean_spike_count(), segment.spiketrains[3].magnitude.tolist()]
seen += [float(segment.analogsignals[0].magnitude.sum()), sim.get_report().input.events]
try:
    sim.Population(500, sim.IF_facets_hardware1())
    sim.run(1)
except sim.MappingError:
    seen.append("refused")
board = type(sim.get_experiment()._board).__name__
open(f"{rank} of {sim.num_processes()}", "w").write(f"{seen}\\n{board}")
"""


def run(folder, *command):
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=120)
    assert "Traceback" not in done.stderr, done.stderr
    return done


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "s.py").write_text(SCRIPT)
    return tmp_path


@pytest.fixture(scope="module")
def alone(tmp_path_factory):
    (folder := tmp_path_factory.mktemp("alone")).joinpath("s.py").write_text(SCRIPT)
    done = run(folder, *SWEEP, "--jobs", "1", "--out", "a.h5")
    assert (done.returncode, done.stdout.splitlines()[-1]) == (0, "8 of 8 points done: a.h5")
    assert "noise" not in done.stdout
    return folder / "a.h5"


@pytest.fixture
def mpiexec():
    if not (found := shutil.which("mpiexec", path=sysconfig.get_path("scripts"))):
        unavailable("there is no mpiexec; the extra 'mpi' has it")
    return [found, "-n", "2"]


def spikes(path):
    results = load_sweep(path)
    rates = results.parameters["rate"]
    return [results.point(rate=r, trial=k).spikes().times.tolist() for r in rates for k in (0, 1)]


def test_the_file_has_the_script_and_a_rising_curve_and_is_drawn(alone, tmp_path):
    results = load_sweep(alone)
    assert results.script == SCRIPT
    assert (np.diff(results.rates().mean("trial")) > 0).all()
    assert results.point(rate=20).provenance.station == "emulator"
    assert spikes(alone)[0] != spikes(alone)[1]
    show(alone, tmp_path / "a.png")
    assert imread(tmp_path / "a.png").std() > 0.03


def test_a_killed_sweep_loses_no_point_and_two_workers_give_the_same(folder, alone):
    (folder / "hang").touch()
    process = subprocess.Popen(
        [*SWEEP, "-j", "1", "-o", "b.h5"], cwd=folder, start_new_session=True
    )
    try:
        deadline = time.monotonic() + 100
        while not (folder / "started").exists() or load_sweep(folder / "b.h5").done.sum() < 4:
            assert time.monotonic() < deadline
            time.sleep(0.2)
        assert "another sweep is writing" in run(folder, *SWEEP, "-o", "b.h5").stderr
    finally:
        os.killpg(process.pid, 9)
        process.wait()
    for name in ("hang", "started"):
        (folder / name).unlink()
    assert run(folder, *SWEEP, "-j", "2", "-o", "b.h5").returncode == 0
    assert sorted((folder / "started").read_text().split()) == ["60.0"] * 2 + ["80.0"] * 2
    assert spikes(folder / "b.h5") == spikes(alone)
    assert not journal_path(folder / "b.h5").exists()


def test_failing_and_hanging_points_are_recorded(folder):
    (folder / "s.py").write_text(
        "import time\nx = 0\ntime.sleep(999 * (x == 1))\n1 / (x - 2)\nprint(1)"
    )
    done = run(
        folder, *SWEEP[:5], "--set", "x=0:3", "-j1", "--timeout", "2", "-o", "a.h5", "--json"
    )
    summary = json.loads(done.stdout)
    assert (done.returncode, summary["done"], summary["failed"]) == (1, 2, 2)
    causes = {each["first"]["x"]: each["message"] for each in summary["causes"]}
    assert causes == {1: "it took more than 2 s", 2: "s.py:4: ZeroDivisionError: division by zero"}


def test_an_unknown_name_lists_the_known_ones(folder):
    done = run(folder, *SWEEP, "--set", "w=1", "-o", "a.h5")
    assert done.returncode == 2
    assert "rate = 20.0, trouble = 0" in done.stderr
    assert not (folder / "a.h5").exists()


def test_two_ranks_give_the_same_file(folder, alone, mpiexec):
    done = run(folder, *mpiexec, *SWEEP, "-o", "b.h5")
    assert (done.returncode, done.stdout.count("8 of 8")) == (0, 1)
    assert len((folder / "started").read_text().split()) == 8
    assert spikes(folder / "b.h5") == spikes(alone)


def test_nest_runs_outside_the_ranks(folder, mpiexec, nest):
    run(folder, *mpiexec, *SWEEP[:5], "--set", "rate=20,80", "--on", "nest", "-o", "b.h5")
    low, high = load_sweep(folder / "b.h5").rates().values.ravel()
    assert 0 < low < high


def test_a_plain_script_has_one_board_and_the_serial_result_on_each_rank(folder, mpiexec):
    (folder / "s.py").write_text(PLAIN)
    for launcher in ([], mpiexec):
        assert run(folder, *launcher, sys.executable, "s.py", "emulator").returncode == 0
    serial, first, second = (
        (folder / name).read_text().splitlines() for name in ("0 of 1", "0 of 2", "1 of 2")
    )
    assert serial == first
    assert second == [serial[0], "_BoardOfRankZero"]
    assert serial[0].endswith("'refused']")
