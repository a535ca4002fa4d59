"""From a membrane through its output pin to the ADC."""

import numpy as np

from pyhal.arrays import Floats, Ints
from pyhal.chip import adc
from pyhal.chip.geometry import output_pin
from pyhal.chip.revision import Revision
from pyhal.emulator._core import add_noise
from pyhal.emulator.mismatch import Mismatch

# With the membrane's own noise, this gives the 2.8 mV rms of a measured resting trace.
_NOISE_VOLTS = 0.0025
_ADC_STEP_VOLTS = 2 / 1000 / abs(adc.COUNTS_PER_MV)


def through_pins(volts: Floats, neurons: Ints, revision: Revision, mismatch: Mismatch) -> None:
    """Turn membranes [sample, probe] into what their pins show, in place."""
    pins = output_pin(neurons)
    volts *= (revision.pin_gain * mismatch.pin_gain[pins]).astype(np.float32)
    volts += (revision.pin_offset + mismatch.pin_offset[pins]).astype(np.float32)


def add_readout_noise(volts: Floats, channels: Ints, first_sample: int, seed: int) -> None:
    add_noise(volts, channels.astype(np.int64), first_sample, seed, _NOISE_VOLTS)


def digitise(volts: Floats, neurons: Ints, first_cycle: int, seed: int) -> None:
    """Add the read-out's noise and the ADC's steps, in place."""
    add_readout_noise(volts, neurons, first_cycle, seed)
    volts /= _ADC_STEP_VOLTS
    np.rint(volts, out=volts)
    volts *= _ADC_STEP_VOLTS
