"""The placer's use of a calibration's verdicts."""

import numpy as np
import pytest

from pyhal import Network
from pyhal.bio_translation.mapping import map_network
from pyhal.chip.board import Identity
from pyhal.chip.calibration import Calibration, DriverFits, LevelFits
from pyhal.chip.curves import Curves
from pyhal.chip.revision import REVISION_5

RANDOM = np.random.default_rng(0)
POOR_NEURONS, POOR_DRIVERS = RANDOM.random(384) < 0.05, RANDOM.random((2, 512)) < 0.15
OFFSETS = RANDOM.normal(0, 0.03, 384)
CURRENTS = np.array([0.1, 1.0])
CALIBRATION = Calibration(
    *("chip", "5", "today", "a test"),
    levels=LevelFits(OFFSETS, np.zeros(384), POOR_NEURONS.astype(int)),
    drivers=DriverFits(
        Curves(CURRENTS, np.tile(REVISION_5.fall_charge / CURRENTS, (2, 512, 1))),
        np.full((2, 512), 0.02),
        np.full((2, 512), 2.5),
        np.ones((2, 512)),
        np.ones((2, 384)),
        POOR_DRIVERS.astype(int),
    ),
)


def mapped(neurons, inhibitory, sources):
    network = Network()
    cells = network.add_neurons(neurons)
    network.connect(cells[:inhibitory], cells, 0.002, receptor="inhibitory")
    for receptor in ("excitatory", "inhibitory"):
        network.connect(network.add_poisson_sources(sources // 2), cells, 0.002, receptor=receptor)
    chip = Identity("test", True, REVISION_5, "chip", True, calibration=CALIBRATION)
    mapping = map_network(network, chip, np.full((512, 192), 0.5, np.float32), {})
    rows = mapping.rows
    poor_rows = POOR_DRIVERS[rows.inhibitory[rows.used].astype(int), rows.used]
    return mapping, POOR_NEURONS[mapping.neurons].sum(), poor_rows.sum()


@pytest.mark.parametrize(
    ("neurons", "inhibitory", "sources"), [(100, 20, 150), (192, 30, 64), (350, 0, 64)]
)
def test_good_circuits_are_used_while_they_last(neurons, inhibitory, sources):
    mapping, poor_neurons, poor_rows = mapped(neurons, inhibitory, sources)
    assert (poor_neurons, poor_rows) == (0, 0)
    assert "poor-circuits" not in {each.code for each in mapping.report.findings}


def test_a_small_network_gets_the_best_thresholds():
    assert OFFSETS[mapped(20, 0, 10)[0].neurons].std() < 0.2 * OFFSETS.std()


def test_a_full_chip_takes_the_others_too_and_says_so():
    mapping, poor_neurons, poor_rows = mapped(384, 192, 64)
    assert (poor_neurons, poor_rows > 0) == (POOR_NEURONS.sum(), True)
    counts = [
        each.numbers["count"] for each in mapping.report.findings if each.code == "poor-circuits"
    ]
    assert counts[0] == poor_neurons
