"""Seeded chips against the statistics of the lab's calibration files."""

import numpy as np
import pytest
from silicon import measured, tables

from pyhal.chip import dac
from pyhal.chip.config import ChipConfig
from pyhal.chip.events import Events
from pyhal.emulator.board import EmulatedBoard, EmulatedChip
from pyhal.emulator.mismatch import mismatch_of
from tests.emulator import rig

ALL = np.arange(384)
SEEDS = range(20)


@pytest.mark.parametrize("revision", ["5", "4"])
def test_the_table_of_membrane_time_constants(revision):
    ratios = tables.membrane_table(revision, 20) / [*measured.TAU_M[revision].values()]
    assert np.nanmax(np.abs(ratios - 1)) < 0.15


def test_one_factor_for_each_neuron_is_not_enough():
    chip = EmulatedChip(1, noise=False)
    slow, fast = (np.log(tables.membrane_times(chip, ileak)) for ileak in (0.2, 1.2))
    powers = (slow - fast) / np.log(6)
    assert np.corrcoef(slow, fast)[0, 1] == pytest.approx(0.3, abs=0.12)
    assert (powers.mean(), powers.std()) == pytest.approx((1.06, 0.21), rel=0.15)


def test_the_odd_neuron_follows_no_smooth_law_but_more_current_is_always_faster():
    currents = np.array([0.2, 0.3, 0.5, 0.8, 1.2])
    logs = np.hstack([np.log(mismatch_of(s).leak.time_at(currents[:, None])) for s in SEEDS])
    residuals = np.polyfit(np.log(currents), logs, 3, full=True)[1]
    assert 0.002 < np.mean(residuals > 0.004) < 0.01
    assert (np.diff(logs, axis=0) < 0).all()


@pytest.mark.parametrize(
    ("icb", "of_chip_603"),
    [(0.05, (0.75, 1.29, 2.27)), (0.1, (0.42, 0.85, 1.63)), (0.2, (0.13, 0.38, 0.79))],
)
def test_refractory_times(icb, of_chip_603):
    config = ChipConfig()
    config.icb[:] = dac.nearest_code(icb)
    cycles = [EmulatedChip(seed).circuits(config).refractory for seed in range(5)]
    assert np.percentile(cycles, [5, 50, 95]) / 10 == pytest.approx(of_chip_603, rel=0.12)


def test_voltage_cells_are_straight_between_two_plateaus():
    def shown(volts):
        config = ChipConfig()
        config.vout[:] = dac.nearest_code(volts)
        boards = (EmulatedBoard(EmulatedChip(seed), "") for seed in SEEDS)
        return np.array([board.read_cells(config, np.arange(50)) for board in boards])

    slopes = shown(1.4) - shown(0.4)
    assert slopes.mean() == pytest.approx(0.986, abs=0.008)
    assert slopes.std(axis=1).mean() == pytest.approx(0.007, rel=0.15)
    assert (shown(0.4) - 0.4 * slopes).mean() == pytest.approx(0.019, abs=0.003)
    assert shown(2.4).mean() == pytest.approx(1.79, abs=0.01)
    assert shown(0).mean() == pytest.approx(0.03, abs=0.01)


def test_resting_potentials_as_the_pins_show_them():
    def shown(seed):
        config, hidden = rig.with_neurons(ALL, threshold=2.0), mismatch_of(seed)
        written = (0.8 - hidden.cell_offset[:, 2:4]) / hidden.cell_slope[:, 2:4]
        config.vout[:, 2:4] = dac.nearest_code(written)
        made = rig.board(config, ALL, mismatch=True, chip=seed)
        return made.advance(Events.none(), 32).samples.pin_volts[0].reshape(2, 48, 4)

    volts = np.array([shown(seed) for seed in SEEDS])
    assert volts.mean() == pytest.approx(0.908, abs=0.015)
    assert volts.std(axis=2, ddof=1).mean() == pytest.approx(0.058, rel=0.05)
    assert volts.mean(axis=(1, 2, 3)).std() == pytest.approx(0.027, rel=0.4)


def test_a_seed_is_the_same_chip_everywhere():
    """Stored calibrations depend on these. If they change, so must MODEL_VERSION."""
    sums = [
        np.sum(getattr(values, "times", values), dtype=float)
        for values in vars(mismatch_of(0)).values()
    ]
    assert np.log(np.abs(sums)).sum() == pytest.approx(85.69574997, abs=1e-5)
