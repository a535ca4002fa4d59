"""The board's DAC, multiplexer, slow ADC and temperature sensor."""

from statistics import median

import numpy as np

from pyhal.chip.adc import SLOW_STEP_VOLTS
from pyhal.errors import ParameterError
from pyhal.transport import registers
from pyhal.transport.bus import Bus
from pyhal.transport.fpga import DacName
from pyhal.transport.registers import DAC_CODES, DAC_VOLTS, SPI_PREFIX, SPI_RELEASE, Carrier

# The reference current flows from this voltage through 30 kΩ.
REFERENCE_VOLTS, VOLTS_PER_MICROAMPERE = 1.8, 0.03

_SENSOR_PAUSE = 0.01


def dac_code(name: DacName, value: float) -> int:
    # Single precision, so that the same value gives the same code as in the lab's software.
    volts = float(np.float32(np.clip(value, -1e6, 1e6)))
    limits = f"from 0 to below {DAC_VOLTS} V"
    if name == "irefdac":
        volts = REFERENCE_VOLTS - VOLTS_PER_MICROAMPERE * volts
        limits = f"from 0 to {REFERENCE_VOLTS / VOLTS_PER_MICROAMPERE:g} µA"
    if not (value >= 0 and 0 <= volts < DAC_VOLTS):
        raise ParameterError(f"{name} is {value:g}, but the board's DAC reaches {limits}")
    return int(volts / DAC_VOLTS * DAC_CODES)


class SlowParts:
    def __init__(self, bus: Bus, carrier: Carrier) -> None:
        self._bus, self._carrier = bus, carrier

    def set_dac(self, name: DacName, value: float) -> None:
        channel, code = self._carrier.dac_channels[name], dac_code(name, value)
        first = self._carrier.dac + SPI_PREFIX
        last = first + SPI_RELEASE
        # The DAC's internal reference is switched on each time. Two of the four bytes of a frame
        # ride in the addresses.
        self._bus.burst([(first + 8, 0), (last, 1)])
        self._bus.burst(
            [(first + 3, channel << 4 | code >> 10), (last + (code >> 2 & 0xFF), (code & 3) << 6)]
        )

    def select_output(self, pin: int | None) -> None:
        outputs = self._carrier.outputs
        if pin is not None and not 0 <= pin < len(outputs):
            raise ParameterError(f"the chip has the pins 0 to {len(outputs) - 1}, not {pin}")
        self._bus.write(registers.MUX, self._carrier.ground if pin is None else outputs[pin])

    def read_test_pin(self) -> float:
        return self._measure(registers.TEST_PIN_CHANNEL)

    def supply_volts(self) -> float | None:
        """Board version 1 cannot measure it."""
        return None if self._carrier.version == 1 else 2 * self._measure(registers.SUPPLY_CHANNEL)

    def temperature(self) -> float:
        for address, value in registers.SENSOR_SET_UP:
            self._bus.write(address, value)
            self._bus.pause(_SENSOR_PAUSE)
        raw = self._two_bytes(registers.SENSOR_HIGH, registers.SENSOR_LOW)
        signed = (raw ^ 0x8000) - 0x8000
        return signed / registers.SENSOR_COUNTS_PER_DEGREE + registers.SENSOR_DEGREES_AT_ZERO

    def _measure(self, channel: int) -> float:
        # A conversion cannot be read twice, but two more outvote a corrupt one.
        return median(self._convert(channel) for _ in range(3 if self._bus.verify else 1))

    def _convert(self, channel: int) -> float:
        base = self._carrier.slow_adc
        if self._carrier.version == 1:
            return (self._two_bytes(base, base + SPI_RELEASE) >> 2 & 0xFFF) * SLOW_STEP_VOLTS
        self._bus.write(base + channel, 0xC0)
        self._bus.write(base + SPI_RELEASE, 0)
        return (self._two_bytes(base + channel, base + SPI_RELEASE) >> 4) * SLOW_STEP_VOLTS

    def _two_bytes(self, high: int, low: int) -> int:
        return (self._bus.read(high) & 0xFF) << 8 | self._bus.read(low) & 0xFF
