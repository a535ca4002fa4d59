"""Twins of emulated chips, whose hidden values are known, and the twin of chip 666."""

from dataclasses import replace

import numpy as np
import pytest
from silicon import chip666, measured, observations, tables
from silicon.driver_routine import Block

from pyhal import StationError
from pyhal.chip.calibration import Calibration, LabCurrents
from pyhal.chip.lab_rule import RULE, bisected
from pyhal.chip.revision import REVISION_4
from pyhal.emulator.chips import EmulatedChip
from pyhal.emulator.mismatch import mismatch_of
from pyhal.emulator.twins import twin_of
from pyhal.stations import open_board
from tests.emulator import rig
from tests.reference_data import reference_file

pytestmark = pytest.mark.filterwarnings("ignore::pyhal.MappingWarning")

EMPTY = Calibration("chip 1", "4", "", "")


def log_error(got, wanted):
    return np.sqrt(np.mean(np.log(got / wanted) ** 2))


def test_the_twin_of_the_default_chip_has_its_circuits():
    original, twin = EmulatedChip(), twin_of(open_board("emulator").identity.calibration)
    config = rig.with_neurons(np.arange(384))
    rig.set_rows(config, np.arange(512), inhibitory=np.arange(512) % 2 == 1, fall=8.0)
    config.weights[:] = 7
    real, copy = original.circuits(config), twin.circuits(config)
    assert log_error(copy.leak, real.leak) < 0.04
    assert log_error(copy.refractory, real.refractory) < 0.06
    assert log_error(copy.fall, real.fall) < 0.06
    assert log_error(copy.weights.mean(axis=1), real.weights.mean(axis=1)) < 0.08
    assert log_error(copy.weights[:256].mean(axis=0), real.weights[:256].mean(axis=0)) < 0.08
    assert log_error(copy.threshold - copy.e_leak, real.threshold - real.e_leak) < 0.01

    def at_rest(chip, circuits):
        return chip.hidden_values.readout_gain * circuits.e_leak + chip.hidden_values.readout_offset

    assert at_rest(twin, copy) == pytest.approx(at_rest(original, real), abs=0.005)
    assert twin.identity("").chip == f"twin of {original.identity('').chip}"


def test_the_labs_currents_tell_how_strong_each_driver_is():
    hidden = mismatch_of(3, REVISION_4)

    def needed(values, drvifall):
        falls = values.fall * REVISION_4.fall_time(drvifall)
        return RULE.drviout(falls, REVISION_4) / values.height

    currents = bisected(lambda out, fall: out > needed(hidden, fall), (2, 512))
    # As the lab's files have it for a block that it left out.
    currents[:, :, :256] = np.array([1.5, 1.0])[:, None, None]
    lab = LabCurrents(*currents, np.array([1000.0, 250.0]), np.ones(384))
    inferred = twin_of(replace(EMPTY, lab_currents=lab)).hidden_values
    elsewhere = np.full((2, 512), 0.5)
    ratios = (needed(hidden, elsewhere) / needed(inferred, elsewhere))[:, 256:]
    assert log_error(ratios[0], 1) < 0.07
    assert log_error(ratios[1], REVISION_4.inhibitory_excess) < 0.25
    assert np.array_equal(inferred.height[:, :256], twin_of(EMPTY).hidden_values.height[:, :256])


def test_what_a_calibration_leaves_open_depends_on_the_chips_name_alone():
    same, other = (twin_of(replace(EMPTY, date="today", chip=name)) for name in ("chip 1", "2"))
    gains = twin_of(EMPTY).hidden_values.input_gain
    assert np.array_equal(gains, same.hidden_values.input_gain)
    assert abs(np.corrcoef(gains[0], other.hidden_values.input_gain[0])[0, 1]) < 0.2
    assert tables.membrane_times(replace(same, noise=False), 0.5).std() > 1


def test_an_unknown_revision_is_named():
    with pytest.raises(StationError, match="chip 1: its revision is '3'"):
        twin_of(replace(EMPTY, revision="3"))


@pytest.fixture
def of_666():
    reference_file("measurements")
    reference_file("calibration")
    return measured.calibration()


def test_the_twin_of_chip_666_meets_every_target(of_666):
    real = measured.table("rate_over_gleak")[::4]
    with chip666.twin_station(of_666) as station:
        observed = chip666.Observed.on(station, real["g_leak_nS"], 8)
    rows = observed.rows(real["rate_Hz"])
    assert {name: text for name, (text, met) in rows.items() if met is False} == {}
    rises = observed.train.rises
    assert rises / rises[0] == pytest.approx(
        measured.table("stp_peaks")["relative_to_first"], abs=0.06
    )


def test_the_labs_routine_finds_the_stored_currents_on_the_twin(of_666):
    block, stored = Block(replace(twin_of(of_666), noise=False), 1, 10.0), of_666.lab_currents
    for driver in (469, 448, 450):
        currents = np.array([stored.drviout[0, driver], stored.drvifall[0, driver]])
        assert 2.5 < block.rate(block.circuits({driver: currents}), driver, None, 0) < 10


def test_the_ring_lasts_on_the_default_chip_and_dies_on_the_ideal_one():
    assert observations.synfire_ring("emulator").lap_ms == pytest.approx(35.5, rel=0.2)
    assert observations.synfire_ring("emulator:ideal").outcome == "dies"
