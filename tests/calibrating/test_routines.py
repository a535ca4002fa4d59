import ast
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import calibrated_chip
import numpy as np
import pyhal_calibration
import pytest
from pyhal_calibration.bench import Bench
from pyhal_calibration.routines import ROUTINES, run_routines

from pyhal.chip.board import Record
from pyhal.chip.calibration import Calibration, Verdict
from pyhal.chip.calibration_file import read_calibration
from pyhal.emulator.board import EmulatedBoard
from pyhal.emulator.chips import EmulatedChip, Original
from pyhal.stations import open_board
from pyhal.stations.calibrations import SHIPPED
from tests.calibrating.small_chip import DRIVERS, NEURONS, STATION

RAW = f"{STATION}&calibration=0"


def good(outcome, kind, circuits):
    (census,) = (each for each in outcome["circuits"] if each["kind"] == kind)
    kept = np.setdiff1d(circuits, census["missed"] + census["dead"])
    assert len(kept) >= 0.9 * len(circuits)
    return kept


@pytest.mark.parametrize(
    ("measure", "wanted", "limit"),
    [
        (calibrated_chip.membrane_times, 5, 0.05),
        (calibrated_chip.membrane_times, 10, 0.05),
        (calibrated_chip.membrane_times, 15, 0.05),
        (calibrated_chip.refractory_times, 1, 0.15),
    ],
)
def test_neurons_meet_their_targets_by_another_measurement(outcome, measure, wanted, limit):
    assert calibrated_chip.spread(measure(RAW, wanted, NEURONS)) > 0.15
    times = measure(STATION, wanted, good(outcome, "neurons", NEURONS))
    assert calibrated_chip.spread(times) < limit
    assert times.mean() == pytest.approx(wanted, rel=limit)


@pytest.mark.parametrize("tau_syn", [5, 30])
@pytest.mark.parametrize("receptor", ["excitatory", "inhibitory"])
def test_drivers_give_equal_potentials(outcome, receptor, tau_syn):
    settings = receptor, tau_syn, good(outcome, "neurons", NEURONS), len(DRIVERS)
    assert calibrated_chip.spread(calibrated_chip.psp_areas(RAW, *settings)[1]) > 0.3
    drivers, areas = calibrated_chip.psp_areas(STATION, *settings)
    areas = areas[np.isin(drivers, good(outcome, f"{receptor} drivers", DRIVERS))]
    ideal = calibrated_chip.psp_areas("emulator:ideal", receptor, tau_syn, [0], count=1)[1][0]
    assert calibrated_chip.spread(areas) < 0.1
    assert areas.mean() == pytest.approx(ideal, rel=0.15)


def test_thresholds_and_resets_are_the_hidden_ones(outcome):
    levels, hidden = read_calibration(outcome["file"]).levels, EmulatedChip(11).hidden_values
    for found, true in (
        (levels.threshold, hidden.threshold_offset),
        (levels.reset, hidden.reset_offset),
    ):
        assert found[NEURONS] == pytest.approx((true - hidden.rest_offset)[NEURONS], abs=0.005)


class BareBoard:
    """It has nothing that a real board lacks, and gives one membrane a run at most."""

    __slots__ = ("identity", "read_cells", "run_trial")

    def __init__(self, chip):
        board = EmulatedBoard(chip, "bare")

        def run_trial(trial):
            record = board.run_trial(trial)
            assert record.samples.pin_volts.shape[1] <= 1
            samples = replace(record.samples, excitatory=None, inhibitory=None)
            return Record(record.spikes, samples, input_times=None)

        self.identity = replace(board.identity, emulated=False, chip="a chip")
        self.run_trial, self.read_cells = run_trial, lambda *what: board.read_cells(*what)


def test_a_bare_board_is_enough_to_find_the_broken_circuits():
    hidden = EmulatedChip(12).hidden_values
    threshold, height = hidden.threshold_offset.copy(), hidden.height.copy()
    threshold[3], height[:, 250], height[0, 251] = 5.0, 0.0, 0.03
    broken = Original("", replace(hidden, threshold_offset=threshold, height=height))
    unused = {"dead_neurons": range(12, 384), "dead_drivers": {*range(240), *range(256, 512)}}
    bench = Bench(BareBoard(EmulatedChip(original=broken, **unused)))
    *_, (_, found) = run_routines(bench, Calibration("a chip", "5", "", ""), list(ROUTINES))

    assert np.flatnonzero(found.neuron_verdicts[:12] == Verdict.DEAD).tolist() == [3]
    verdicts = found.drivers.verdict
    assert verdicts[:, 250].tolist() == [Verdict.DEAD, Verdict.DEAD]
    assert (verdicts[0, 251] != Verdict.GOOD, verdicts[1, 251]) == (True, Verdict.GOOD)
    assert (verdicts[:, 240:250] == Verdict.GOOD).mean() >= 0.9


def test_the_routines_name_nothing_of_an_emulator():
    forbidden = {"hidden_values", "mismatch_of", "emulated", "emulated_chip", "advance"}
    forbidden |= {"set_membranes", "configure", "Probes", "HoldingBoard", "__closure__"}
    files = sorted(Path(pyhal_calibration.__file__).parent.glob("*.py"))
    assert len(files) > 10
    for file in files:
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            words = [getattr(node, field, None) or "" for field in ("attr", "id", "name", "module")]
            assert not forbidden & set(words), f"{file.name}:{node.lineno}"
            assert not any("emulator" in word for word in words), f"{file.name}:{node.lineno}"


def test_the_shipped_calibration_fits_the_default_chip_and_has_no_dead_circuit():
    shipped, hidden = read_calibration(SHIPPED), EmulatedChip().hidden_values
    with closing(open_board("emulator")) as board:
        chip = board.identity
    assert (chip.calibration.date, chip.dead_neurons, chip.dead_drivers) == (
        shipped.date,
        frozenset(),
        frozenset(),
    )
    # If this fails, the emulator has changed; docs/calibration.md says how to remake the file.
    gain = np.median(hidden.input_gain.reshape(2, 2, -1), axis=2).repeat(256, axis=1)
    errors = np.log(shipped.drivers.height / (hidden.height * gain))
    assert np.abs(errors.mean(axis=1)).max() < 0.05
    assert errors.std(axis=1).max() < 0.1
    times = calibrated_chip.membrane_times("emulator", 10, np.arange(384))
    assert times == pytest.approx(10, rel=0.08)
