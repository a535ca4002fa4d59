"""The ADC that samples a membrane into the board's memory."""

from enum import IntEnum

import numpy as np

from pyhal.arrays import Ints
from pyhal.chip.adc import LARGEST_COUNT
from pyhal.errors import ParameterError
from pyhal.transport import registers
from pyhal.transport.bus import Bus
from pyhal.transport.fpga import LONGEST_ADC_MICROSECONDS
from pyhal.transport.registers import ADC_POWER, RESULT_BANK, SAMPLES_PER_MICROSECOND

# The converter's registers and their 11-bit values.
_SETTINGS = ((0, 0x010), (0, 0x104), (14, 0x00C), (4, 0x000), (11, 0x154), (12, 0x005))
PATTERN_REGISTER = 10


class Pattern(IntEnum):
    """What the converter puts out: its input, or a pattern for tests."""

    SIGNAL = 0
    ZEROS = 1
    ONES = 2
    ALTERNATING = 3
    RAMP = 4
    CONSTANT = 5


class FastAdc:
    def __init__(self, bus: Bus) -> None:
        self._bus = bus
        self._microseconds = self._samples = 0

    def set_up(self, microseconds: int, pattern: Pattern = Pattern.SIGNAL) -> int:
        """Returns the number of samples."""
        if not 0 < microseconds <= LONGEST_ADC_MICROSECONDS:
            raise ParameterError(
                f"the board's memory holds a membrane trace of 1 to {LONGEST_ADC_MICROSECONDS} µs "
                f"of chip time, not {microseconds}; run for a shorter time"
            )
        settings = [*_SETTINGS, (PATTERN_REGISTER, 0x400 | pattern << 5)]
        self._bus.burst(
            [(ADC_POWER, registers.ADC_CLOCKED), (ADC_POWER, registers.ADC_RUNNING)]
            + [(registers.CONVERTER + (r << 3) + (d >> 8), d & 0xFF) for r, d in settings]
        )
        words = int(microseconds) * SAMPLES_PER_MICROSECOND // 2 + 1
        window = bytes(4) + words.to_bytes(4, "big")
        self._bus.burst(list(zip(registers.ADC_WINDOW, window, strict=True)))
        self._microseconds, self._samples = microseconds, 2 * words
        return self._samples

    def trigger(self) -> None:
        """Sample now, without a program."""
        self._bus.burst([(registers.ADC_START, 1), (registers.ADC_START, 0)])
        self._bus.pause(2e-6 * self._microseconds)

    def read(self, samples: range) -> Ints:
        if samples.step != 1 or not 0 <= samples.start <= samples.stop <= self._samples:
            raise ParameterError(f"the ADC was set up for {self._samples} samples, not {samples}")
        first, skipped = divmod(samples.start, 2)
        words = self._bus.read_memory(RESULT_BANK.start + first, (skipped + len(samples) + 1) // 2)
        counts = words.astype(">u4").view(">u2")[skipped : skipped + len(samples)]
        return (counts & LARGEST_COUNT).astype(np.uint16, copy=False)

    def window(self) -> range:
        """The words that the FPGA will fill, as it reports them."""
        raw = bytes(self._bus.read(address) & 0xFF for address in registers.ADC_WINDOW)
        return range(int.from_bytes(raw[:4], "big"), int.from_bytes(raw[4:], "big"))

    def switch_off(self) -> None:
        self._bus.write(ADC_POWER, 0)
