"""The chips on the board's SPI buses. Each takes one byte at a time, and gives one back."""

from collections.abc import Callable

from firmware_stubs.refusal import Refusal
from pyhal.chip.adc import LARGEST_COUNT, SLOW_STEP_VOLTS
from pyhal.transport import registers
from pyhal.transport.fast_adc import PATTERN_REGISTER, Pattern
from pyhal.transport.registers import DAC_CODES, DAC_VOLTS, SPI_PREFIX, SPI_RELEASE, Carrier
from pyhal.transport.slow_parts import REFERENCE_VOLTS, VOLTS_PER_MICROAMPERE

_SWITCH_REFERENCE_ON = bytes([8, 0, 0, 1])
_SET_OUTPUT = 3
_SENSOR_READ = 0x80


class SpiDevice:
    """Collects the bytes of a frame until its chip select is released."""

    name: str
    frame_bytes: int

    def __init__(self) -> None:
        self._frame = bytearray()

    def access(self, offset: int, value: int) -> int:
        if offset & SPI_PREFIX:
            self._frame.append(offset & 0xFF)
        self._frame.append(value & 0xFF)
        frame, released = bytes(self._frame), offset & SPI_RELEASE
        if released or len(frame) > self.frame_bytes:
            self.abort()
            if len(frame) != self.frame_bytes:
                raise Refusal(f"the {self.name} takes {self.frame_bytes} bytes, not {frame.hex()}")
        return self._answer(offset, frame)

    def abort(self) -> None:
        self._frame.clear()

    def _answer(self, offset: int, frame: bytes) -> int:
        """To the last byte of a frame that may not be whole yet."""
        raise NotImplementedError


class Dac(SpiDevice):
    name, frame_bytes = "DAC", 4

    def __init__(self, carrier: Carrier) -> None:
        super().__init__()
        self._names = {channel: name for name, channel in carrier.dac_channels.items()}
        self._reference_on = False
        # In volts, but for the reference current in µA.
        self.outputs: dict[str, float] = {}

    def _answer(self, offset: int, frame: bytes) -> int:
        if frame == _SWITCH_REFERENCE_ON:
            self._reference_on = True
        elif len(frame) == self.frame_bytes:
            name = self._names.get(frame[1] >> 4)
            if frame[0] != _SET_OUTPUT or name is None:
                raise Refusal(f"the DAC frame {frame.hex()} sets no output that the chip uses")
            if not self._reference_on:
                raise Refusal(f"{name} is set while the DAC's reference is off")
            code = int.from_bytes(frame, "big") >> 6 & DAC_CODES - 1
            volts = code * DAC_VOLTS / DAC_CODES
            current = (REFERENCE_VOLTS - volts) / VOLTS_PER_MICROAMPERE
            self.outputs[name] = current if name == "irefdac" else volts
        return 0


class SlowAdc(SpiDevice):
    """On board version 2, a frame converts the channel that the frame before it chose.

    That is inferred from the lab's software, which sends every frame twice.
    """

    name, frame_bytes = "slow ADC", 2

    def __init__(self, carrier: Carrier, test_pin: Callable[[], float]) -> None:
        super().__init__()
        self._version, self._test_pin = carrier.version, test_pin
        self._channel = registers.SUPPLY_CHANNEL
        self._result = 0
        self.supply_volts = 4.9

    def _answer(self, offset: int, frame: bytes) -> int:
        if len(frame) == self.frame_bytes:
            return self._result & 0xFF
        on_pin = self._version == 1 or self._channel == registers.TEST_PIN_CHANNEL
        volts = self._test_pin() if on_pin else self.supply_volts / 2
        code = min(max(round(volts / SLOW_STEP_VOLTS), 0), LARGEST_COUNT)
        self._result, self._channel = code << (2 if self._version == 1 else 4), offset & 0xFF
        return self._result >> 8


class Sensor(SpiDevice):
    name, frame_bytes = "temperature sensor", 2

    def __init__(self) -> None:
        super().__init__()
        self._settings: dict[int, int] = {}
        self.degrees = 36.5

    def _answer(self, offset: int, frame: bytes) -> int:
        if len(frame) < self.frame_bytes:
            return 0
        register, value = frame
        if not register & _SENSOR_READ:
            self._settings[register] = value
            return 0
        if any(self._settings.get(at & 0xFF) != wanted for at, wanted in registers.SENSOR_SET_UP):
            raise Refusal("the temperature sensor is read before it is set up")
        above = self.degrees - registers.SENSOR_DEGREES_AT_ZERO
        raw = round(above * registers.SENSOR_COUNTS_PER_DEGREE)
        return (raw >> 8 if register == registers.SENSOR_HIGH & 0xFF else raw) & 0xFF


class Converter(SpiDevice):
    """The fast ADC's own registers."""

    name, frame_bytes = "fast ADC", 2

    def __init__(self) -> None:
        super().__init__()
        self.pattern = Pattern.SIGNAL

    def _answer(self, offset: int, frame: bytes) -> int:
        if len(frame) == self.frame_bytes and frame[0] >> 3 == PATTERN_REGISTER:
            if frame[1] >> 5 > max(Pattern):
                raise Refusal(f"the fast ADC has no pattern {frame[1] >> 5}")
            self.pattern = Pattern(frame[1] >> 5)
        return 0
