"""The FPGA's controller of the fast ADC."""

from collections.abc import Callable

import numpy as np

from firmware_stubs.refusal import Refusal
from firmware_stubs.sdram import Sdram
from firmware_stubs.spi_devices import Converter
from pyhal.arrays import Ints
from pyhal.chip import adc
from pyhal.transport import registers
from pyhal.transport.fast_adc import Pattern
from pyhal.transport.registers import ADC_POWER, ADC_WINDOW, RECORD_AREA, RESULT_BANK

Signal = Callable[[range], Ints]

_VERSION_REGISTER = 0x300B
# The two counts between which a test pattern alternates.
_PATTERNS = {
    Pattern.ZEROS: (0, 0),
    Pattern.ONES: (0xFFF, 0xFFF),
    Pattern.ALTERNATING: (0x555, 0xAAA),
    Pattern.CONSTANT: (0x555, 0x555),
}


def ground(samples: range) -> Ints:
    return adc.counts_of(np.zeros(len(samples)))


class Sampler:
    def __init__(self, sdram: Sdram) -> None:
        self._sdram = sdram
        self.converter = Converter()
        self.registers = dict.fromkeys(range(ADC_WINDOW.start, _VERSION_REGISTER + 1), 0)

    def read(self, address: int) -> int:
        return self.registers[address]

    def write(self, address: int, value: int) -> None:
        self.registers[address] = value & 0xFF
        if address == registers.ADC_START and value & 1:
            # Between programs, the emulated chip stands still and drives no pin.
            self.sample(ground)

    def sample(self, signal: Signal) -> None:
        if self.registers[ADC_POWER] != registers.ADC_RUNNING:
            return
        raw = bytes(self.registers[address] for address in ADC_WINDOW)
        start, end = int.from_bytes(raw[:4], "big"), int.from_bytes(raw[4:], "big")
        if not start <= end <= 2 * RECORD_AREA.start:
            raise Refusal(f"the ADC's window {start:#x} to {end:#x} leaves the samples' memory")
        pattern = self.converter.pattern

        def words(part: range) -> Ints:
            samples = range(2 * part.start, 2 * part.stop)
            counts = signal(samples) if pattern == Pattern.SIGNAL else _made_up(pattern, samples)
            # A real board's upper four bits are not known, so a host must not count on zeros.
            return (counts | 0xA000).astype(">u2").view(">u4")

        self._sdram.promise(range(RESULT_BANK.start + start, RESULT_BANK.start + end), words)


def _made_up(pattern: Pattern, samples: range) -> Ints:
    index = np.arange(samples.start, samples.stop)
    if pattern == Pattern.RAMP:
        return index & adc.LARGEST_COUNT
    return np.array(_PATTERNS[pattern])[index % 2]
