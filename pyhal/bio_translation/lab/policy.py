"""The choices that the lab's software leaves to its users, with its defaults."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from pyhal.arrays import Floats
from pyhal.chip.calibration import Calibration

_CALIBRATED_STEPS, _UNCALIBRATED_STEPS = (1000.0, 250.0), (1000.0, 62.5)


@dataclass(frozen=True)
class LabPolicy:
    """Currents are in µA. Pairs are excitatory first."""

    # Neuron i goes to entry i of the permutation, or of all neurons with the working ones first.
    # The offset rotates as many entries as there are working neurons.
    offset: int = 0
    permutation: Sequence[int] = ()

    # Which parts of the chip's calibration apply.
    calibrate_pins: bool = True
    calibrate_neuron_readout: bool = False
    calibrate_leak: bool = True
    calibrate_refractory: bool = False
    calibrate_drivers: bool = True
    calibrate_weights: bool = True

    # The way from threshold to the excitatory reversal, over that from the lowest voltage to it.
    headroom: float = 0.8
    avoid_spikes: bool = False
    # By (voltage group, name): mV in place of those of the group's first neuron.
    group_voltages: Mapping[tuple[int, str], float] = field(default_factory=dict)

    icb: float = 0.2
    drvirise: float = 1.0
    drviout: tuple[float, float] = (1.5, 1.5)
    drvifall: tuple[float, float] = (1.0, 1.0)
    # By (sign, driver): a factor on the above, in place of the calibration's.
    drviout_factors: Mapping[tuple[int, int], float] = field(default_factory=dict)
    drvifall_factors: Mapping[tuple[int, int], float] = field(default_factory=dict)

    # The time that each swept row adds to the STDP period.
    row_period_ms: float = 15.0
    # Rows that the sweep covers besides those with a learning synapse.
    swept_rows: Sequence[int] = ()

    def levels_per_microsiemens(self, calibration: Calibration | None) -> Floats:
        if self.calibrate_drivers and calibration and calibration.lab_currents:
            return calibration.lab_currents.levels_per_microsiemens
        # Without a calibration the nominal laws stand in for one.
        return np.array(_CALIBRATED_STEPS if self.calibrate_drivers else _UNCALIBRATED_STEPS)
