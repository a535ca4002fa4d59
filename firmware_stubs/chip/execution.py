"""What came of one program."""

from dataclasses import dataclass

import numpy as np

from pyhal.arrays import Floats, Ints
from pyhal.chip import adc
from pyhal.chip.link import RUN_START
from pyhal.chip.timing import BIN_NS
from pyhal.chip.words.layout import Words
from pyhal.emulator.trial import Performance


@dataclass(frozen=True)
class Execution:
    # Without the filler that makes its length even.
    record: Words
    cycles: int
    # The rules that the program broke. A real chip would have gone on, and given wrong data.
    faults: tuple[str, ...]
    # Whether it held a sync, which triggers the ADC and an oscilloscope. The last one counts.
    triggered: bool
    _performance: Performance | None

    def adc_counts(self, pin: int | None, samples: range) -> Ints:
        """Of a pin, or else of ground. Sample 0 is the first of the ADC's window."""
        if pin is None or self._performance is None:
            return adc.counts_of(np.zeros(len(samples)))
        return self._performance.adc_counts(pin, samples)

    def pin_volts(self, pin: int, ns: Floats) -> Floats:
        """Without the read-out's noise, at these times after the trigger."""
        if self._performance is None:
            return np.zeros(np.shape(ns), np.float32)
        return self._performance.pin_volts(pin, np.asarray(ns, float) / BIN_NS - RUN_START)
