import numpy as np
import pytest

from pyhal import experiment
from pynn_adapter.explore.observer import Observer
from pynn_adapter.scripts import Script
from pynn_adapter.targets.running import run_script

SCRIPT = """
import pyNN.hardware as sim
sim.setup()
cells = sim.Population(3, sim.IF_facets_hardware1(v_rest=-50.0, v_thresh=-55.0))
cells.record("spikes")
for _ in range(5):
    sim.run(20.0)
signals = cells.get_data().segments[0].analogsignals
"""


def run(tmp_path, station, observer=None):
    (path := tmp_path / "script.py").write_text(SCRIPT)
    return run_script(Script.load(path), station, 1, observer=observer)


def test_the_added_membrane_changes_nothing_for_the_script(tmp_path, monkeypatch):
    plain, mappings, original = run(tmp_path, "emulator"), [], experiment.map_network
    monkeypatch.setattr(experiment, "map_network", lambda *a: mappings.append(1) or original(*a))
    observed = run(tmp_path, "emulator", observer := Observer())
    assert observer.membrane_added
    assert len(mappings) == 1
    assert len(observed.names["signals"]) == 0
    assert observed.findings == plain.findings
    (cells,) = observed.recorded
    assert len(cells.spikes.times) > 3
    assert np.array_equal(cells.spikes, plain.recorded[0].spikes)
    assert cells.traces["v"].values.shape == (1001, 1)
    assert np.ptp(cells.traces["v"].values) > 10


@pytest.mark.filterwarnings("ignore::pyhal.errors.MappingWarning")
def test_a_board_gets_no_added_membrane(tmp_path):
    outcome = run(tmp_path, "emulator:ideal?trials=1", observer := Observer())
    assert not outcome.recorded[0].traces
    assert observer.report.resources["neurons"].used == 3
