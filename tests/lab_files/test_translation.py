"""What reaches the chip after an import, against the lab's formulas on the files' own numbers."""

import numpy as np
import pytest

import pyhal
from pyhal.bio_translation.lab import LabPolicy, map_as_the_lab
from pyhal.bio_translation.lab.neurons import lab_cell_codes
from pyhal.chip import dac
from pyhal.chip.board import Identity
from pyhal.chip.calibration import Verdict
from pyhal.chip.calibration_file import read_calibration
from pyhal.chip.geometry import DRIVERS
from pyhal.chip.revision import REVISIONS
from pyhal.lab_files import read_lab
from pyhal.lab_files.storing import store
from tests.reference_data import reference_file

DITHER = np.full((DRIVERS, 192), 0.5, np.float32)


def imported(folder):
    """The chips' identities by number, with the calibrations as they were stored."""
    calibrations = [read_calibration(each.calibration_path) for each in store(read_lab(folder))]
    return {
        int(each.chip[5:]): Identity(
            "", False, REVISIONS[each.revision], "", True, calibration=each
        )
        for each in calibrations
    }


def codes_apart(one, other):
    return np.abs(one.astype(int) - other)


def test_the_labs_policy_writes_the_labs_codes(pristine, chips):
    chip, network = chips[501], pyhal.Network()
    tau_m = np.geomspace(1, 300, 384)
    neurons = network.add_neurons(384, tau_m=tau_m, tau_refrac=0.8)
    sources = network.add_poisson_sources(64, rate=1.0)
    network.connect(sources[:32], neurons, weight=0.01)
    network.connect(sources[32:], neurons, weight=0.02, receptor="inhibitory")
    policy = LabPolicy(calibrate_refractory=True)
    mapping = map_as_the_lab(network, imported(pristine)[501], DITHER, {}, policy)
    config = mapping.config
    assert "uncalibrated" not in {finding.code for finding in mapping.report.findings}

    a, b, c = chip.leak.T[1:4]
    ileak = dac.code_below(1 / (a * tau_m**2 + b * tau_m + c), inverted=True)
    icb = dac.code_below(np.log(chip.icb[:, 1] / 0.8) / chip.icb[:, 2])
    assert (config.ileak == ileak).all()
    assert codes_apart(config.icb, icb).max() <= 1
    assert codes_apart(config.icb, icb).mean() < 0.1

    for sign, rows, level in (0, np.r_[224:256], 11 * chip.weight_factor), (1, np.r_[192:224], 5.2):
        own = np.append(rows, rows + 256)
        written = [config.drviout[own], config.drvifall[own]]
        assert (written == dac.code_below(chip.currents[sign][:, own])).all()
        levels = config.weights.reshape(2, 256, 192)[:, rows[0]].ravel()
        assert np.abs(levels - level).max() <= 0.5 + 1e-6

    # The lab maps -80 mV to 0.5 V. Cells 0 and 1 hold the inhibitory reversal potential.
    slope, offset = chip.cells[:2].reshape(2, 2, 25)[..., :2]
    assert (config.vout[:, :2] == dac.code_below(0.5 / slope - offset)).all()
    assert mapping.readout[193] == pytest.approx(chip.pickled["polyFitOutputPins"]["pin5"], 1e-6)


def test_the_real_files():
    folder = reference_file("calibration")
    chips = imported(folder)
    calibration = chips[666].calibration
    assert 1 / np.polyval(calibration.leak.lab_quadratic[234], 1e3) == pytest.approx(0.35336, 2e-5)
    assert calibration.lab_currents.drviout[0, 469] == pytest.approx(1.4551, abs=1e-4)
    assert calibration.lab_currents.drvifall[0, 469] == pytest.approx(0.6934, abs=1e-4)
    assert np.polyval(calibration.readout.pins[6], 0.8) == pytest.approx(0.695458, abs=1e-6)
    assert lab_cell_codes(0.62, 1, 2, chips[666]) == 249
    assert (np.flatnonzero(calibration.leak.verdict[192:] != Verdict.GOOD) == [44, 57]).all()
    assert [bool(each.calibration.refractory) for each in chips.values()] == [False, True, False]

    errors = []
    for number, chip in chips.items():
        currents = chip.calibration.lab_currents
        for sign, name in enumerate(("exc", "inh")):
            factors = np.loadtxt(folder / f"calibSynDriver_chip{number}_{name}.dat")[4:]
            written = np.append(currents.drviout[sign], currents.drvifall[sign])
            assert (
                dac.code_below(written) == dac.code_below(factors * np.repeat([1.5, 1], 512))
            ).all()
        table = np.loadtxt(folder / f"calibTauMem_chip{number}.dat")
        neurons, a, b, c, lowest, highest, _ = table[table[:, 6] < 1].T
        for tau_m in (1.0, 3.0, 5.0, 10.0, 20.0, 50.0):
            wanted, network = 1 / (a * tau_m**2 + b * tau_m + c), pyhal.Network()
            network.add_neurons(len(neurons), tau_m=tau_m)
            written = map_as_the_lab(network, chip, DITHER, {}, LabPolicy()).config.ileak
            assert (written[-len(neurons) :] == dac.code_below(wanted, inverted=True)).all()
            # PyHAL's own policy takes the curves.
            ours = chip.calibration.leak.curves[neurons.astype(int)].current_for(100 * tau_m)
            measured = (lowest <= wanted) & (wanted <= highest) & (2 * a * tau_m + b > 0)
            errors.extend(np.abs(ours / wanted - 1)[measured])
    assert np.median(errors) < 2e-4
    assert np.percentile(errors, 99) < 0.005
