"""The tabulated rule against the lab's routine, as the emulator runs it."""

from dataclasses import replace

import numpy as np
import pytest
from silicon import tables
from silicon.driver_routine import Block

from pyhal.chip.curves import Curves
from pyhal.chip.lab_rule import RULE, bisected, lab_currents_of, nominal_lab_currents
from pyhal.chip.revision import REVISION_4, REVISION_5
from pyhal.emulator.chips import EmulatedChip

KNOTS = np.geomspace(0.02, 2.5, 20)


def falls_of(revision, factors):
    return Curves(KNOTS, factors[..., None] * revision.fall_time(KNOTS))


def test_the_search_ends_on_the_values_in_the_labs_files():
    strength = np.array([0.0, 1.0, 1e6])
    drviout, drvifall = bisected(lambda out, fall: strength * out / fall > 3, strength.shape)
    assert drvifall == pytest.approx([0.030, 0.5, 2.490], abs=0.01)
    assert drviout == pytest.approx([2.490, 1.5, 0.030], abs=0.03)


@pytest.mark.parametrize("revision", [REVISION_5, REVISION_4], ids=["5", "4"])
def test_derived_currents_make_a_block_fire_at_about_5_hz(revision):
    chip = EmulatedChip(2, revision, noise=False)
    hidden, block = chip.hidden_values, Block(chip, 1, 10.0)
    # The routine that the emulator runs leaves no excess of inhibition.
    plain = replace(revision, inhibitory_excess=1.0)
    currents = lab_currents_of(hidden.height, falls_of(plain, np.array([hidden.fall] * 2)), plain)
    alone, inhibited = [], []
    for driver in range(256, 276):
        pair = {
            driver: currents[:, 0, driver],
            300 + driver % 256: currents[:, 1, 300 + driver % 256],
        }
        inhibitory = max(pair)
        alone.append(block.rate(block.circuits(pair, inhibitory), driver, None, driver))
        inhibited.append(block.rate(block.circuits(pair, inhibitory), inhibitory, driver, driver))
    assert (np.median(alone), np.median(inhibited)) == pytest.approx((5, 5), abs=2.5)


def test_a_driver_leaves_5_ms_only_as_far_as_the_rule_demands():
    height = np.array([[1.0, 0.6, 0.01, 500.0]] * 2)
    falls = falls_of(REVISION_5, np.ones((2, 4)))
    drviout, drvifall = lab_currents_of(height, falls, REVISION_5)
    times = falls.time_at(drvifall)
    assert np.array([drviout, drvifall])[:, :, 0] == pytest.approx(nominal_lab_currents(REVISION_5))
    assert (height * drviout)[0, :2] == pytest.approx(RULE.drviout(times, REVISION_5)[0, :2])
    assert (times[0, 0], times[0, 1] > 500) == (pytest.approx(500), True)
    assert drviout[0, 1:] == pytest.approx([2.5, 2.5, 0.02], rel=0.05)
    assert drvifall[0, 2:] == pytest.approx([0.02, 2.5])


def test_the_labs_routine_gives_its_table_of_currents():
    """On 32 drivers; ``python -m silicon.tables`` takes more."""
    (_, excitatory), (_, inhibitory) = tables.driver_currents("5", 8, 2, 1.0)
    assert np.mean(excitatory < 0.04) == pytest.approx(0.32, abs=0.17)
    assert np.mean(excitatory < 0.36) == pytest.approx(0.8, abs=0.15)
    assert np.mean(inhibitory < 0.63) == pytest.approx(0.5, abs=0.2)
