"""From a membrane through its output pin to the ADC."""

import numpy as np

from pyhal.arrays import Floats, Ints
from pyhal.chip import adc
from pyhal.chip.geometry import COLUMNS
from pyhal.chip.revision import Revision
from pyhal.emulator._core import add_noise
from pyhal.emulator.mismatch import Mismatch

# Volts rms. With the membrane's own noise they give the 2.8 mV of a measured resting trace.
_NOISE_VOLTS = 0.00187
_RIPPLE_VOLTS = 0.00166
# The ripple is the beat of the chip's clock with the ADC's, so it is the same in every trial.
_RIPPLE_CYCLES, _RIPPLE_ADC_SAMPLES = 25, 24
_ADC_STEP_VOLTS = 2 / 1000 / abs(adc.COUNTS_PER_MV)


def through_pins(volts: Floats, neurons: Ints, revision: Revision, mismatch: Mismatch) -> None:
    """Turn membranes [sample, probe] into what their pins show, in place."""
    works = np.isin(neurons // COLUMNS, revision.blocks)
    volts *= (works * mismatch.readout_gain[neurons]).astype(np.float32)
    volts += mismatch.readout_offset[neurons].astype(np.float32)


def add_readout_noise(
    volts: Floats, channels: Ints, first_sample: int, seed: int, period: int = _RIPPLE_ADC_SAMPLES
) -> None:
    """``period`` is the ripple's, in samples."""
    add_noise(volts, channels.astype(np.int64), first_sample, seed, _NOISE_VOLTS)
    wave = np.sqrt(2) * _RIPPLE_VOLTS * np.sin(2 * np.pi * np.arange(period) / period)
    wave = np.roll(wave.astype(np.float32), -first_sample % period)
    volts += np.tile(wave, len(volts) // period + 1)[: len(volts), None]


def digitise(volts: Floats, neurons: Ints, first_cycle: int, seed: int) -> None:
    """Add the read-out's noise and the ADC's steps, in place."""
    add_readout_noise(volts, neurons, first_cycle, seed, _RIPPLE_CYCLES)
    volts /= _ADC_STEP_VOLTS
    np.rint(volts, out=volts)
    volts *= _ADC_STEP_VOLTS
