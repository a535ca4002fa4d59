"""The straight line from a network's millivolts to the chip's volts."""

from dataclasses import dataclass

import numpy as np

from pyhal.arrays import Bools, Floats, Ints
from pyhal.chip import dac
from pyhal.chip.config import Cell
from pyhal.chip.revision import Revision

CELLS = {
    "e_rev_I": Cell.E_INH,
    "v_rest": Cell.E_LEAK,
    "v_reset": Cell.RESET,
    "e_rev_E": Cell.E_EXC,
    "v_thresh": Cell.THRESHOLD,
}

# What the lab's software writes to silence a neuron.
SILENT_THRESHOLD_VOLTS = 2.0
_STEEPEST_CODES_PER_MV = 20.0


@dataclass(frozen=True)
class VoltageMap:
    volts_per_mv: float
    volts_at_zero: float

    def to_volts(self, mv: Floats) -> Floats:
        return mv * self.volts_per_mv + self.volts_at_zero

    def to_mv(self, volts: Floats) -> Floats:
        return (volts - self.volts_at_zero) / self.volts_per_mv


def never_fires(parameters: dict[str, Floats]) -> Bools:
    """A membrane stays below its highest reversal potential, so such a threshold needs no room."""
    pulls = [parameters[name] for name in ("e_rev_E", "e_rev_I", "v_rest", "v_reset")]
    return np.asarray(parameters["v_thresh"] >= np.max(pulls, axis=0))


def fit_voltage_map(parameters: dict[str, Floats], revision: Revision) -> VoltageMap:
    """A steep map, for little noise, that holds every voltage and puts them close to DAC codes."""
    thresholds = parameters["v_thresh"][~never_fires(parameters)]
    others = [parameters[name] for name in CELLS if name not in ("v_thresh", "e_rev_E")]
    voltages = np.unique(np.concatenate([thresholds, *others, parameters["e_rev_E"]]))
    lowest = float(voltages[0]) if len(voltages) else 0.0
    lowest_code = np.ceil(revision.lowest_volts / dac.STEP)

    steepest = _STEEPEST_CODES_PER_MV
    for values, limit in (
        (np.concatenate(others), revision.highest_volts),
        (parameters["e_rev_E"], revision.highest_volts + revision.excitatory_lift),
        (thresholds, revision.highest_threshold_volts),
    ):
        if (span := values.max(initial=lowest) - lowest) > 0:
            steepest = min(steepest, (np.floor(limit / dac.STEP) - lowest_code) / span)

    # Round slopes put round voltages exactly on codes; up to a fifth of the range is traded for it.
    grid = 0.05 if steepest >= 1 else steepest / 20
    slopes = np.arange(np.floor(steepest / grid), 0.8 * steepest / grid, -1) * grid
    codes = slopes[:, None] * (voltages[:: len(voltages) // 64 + 1] - lowest)
    error_mv = np.abs(codes - np.rint(codes)).max(axis=1, initial=0) / slopes
    volts_per_mv = float(slopes[np.argmin(error_mv.round(6))] * dac.STEP)
    return VoltageMap(volts_per_mv, float(lowest_code * dac.STEP - lowest * volts_per_mv))


def voltage_codes(
    parameters: dict[str, Floats], voltage_map: VoltageMap, revision: Revision
) -> dict[str, Ints]:
    volts = {name: voltage_map.to_volts(parameters[name]) for name in CELLS}
    volts["e_rev_E"] -= revision.excitatory_lift
    codes = {name: dac.nearest_code(each) for name, each in volts.items()}
    codes["v_thresh"][never_fires(parameters)] = dac.nearest_code(SILENT_THRESHOLD_VOLTS)
    return codes
