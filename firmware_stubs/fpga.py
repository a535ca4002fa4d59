"""A software FPGA: it answers the board's requests, and refuses those that break a rule."""

import struct
from collections import deque
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from firmware_stubs.chip_pins import ChipPins
from firmware_stubs.engine import PlaybackEngine
from firmware_stubs.refusal import Refusal
from firmware_stubs.sampler import Sampler
from firmware_stubs.sdram import Sdram
from firmware_stubs.spi_devices import Dac, Sensor, SlowAdc, SpiDevice
from pyhal.transport import registers
from pyhal.transport.exchanges import (
    HEADER_BYTES,
    MOST_PAIRS,
    MOST_WORDS,
    NOT_READY,
    PACKET_BYTES,
    WRITE,
    Command,
    header_of,
    transfer,
    transfer_bytes,
)
from pyhal.transport.fpga import Entries
from pyhal.transport.registers import Carrier, Engine

if TYPE_CHECKING:
    from firmware_stubs.chip import ChipController, Execution

# The SDRAM is calibrated, and the USB interface runs at 48 MHz.
_HEALTHY = 0x3010
_SELF_REFRESH = 3
_QUEUE_DEPTH = 64
_ENGINE_REGISTERS = 16
# An SPI block's offsets for one chip select: its low byte, and the prefix and release bits.
_SPI_OFFSETS = 0xCFF
_FAULTS_TOLD = 3


class SoftwareFpga:
    def __init__(self, controller: "ChipController", carrier: Carrier) -> None:
        self._controller, self._carrier = controller, carrier
        self._sdram = Sdram()
        self.pins = ChipPins(carrier)
        self.engine = PlaybackEngine(self._sdram, self._play)
        self.sampler = Sampler(self._sdram)
        self.dac, self.sensor = Dac(carrier), Sensor()
        self.slow_adc = SlowAdc(carrier, self._test_pin_volts)
        self._spi: dict[int, SpiDevice] = {
            registers.CONVERTER & ~_SPI_OFFSETS: self.sampler.converter,
            registers.SENSOR_HIGH & ~_SPI_OFFSETS: self.sensor,
            carrier.dac: self.dac,
            carrier.slow_adc: self.slow_adc,
        }
        self._results: deque[int] = deque()
        self._status = 0
        # The DACs' outputs and the pin's voltage: a host reads it many times over.
        self._test_pin: tuple[dict[str, float], float] | None = None
        # So many replies say "not ready" before each result.
        self.latency = 0
        self._waited = 0
        # Called when the external trigger fires, and with the reason for each refusal.
        self.on_trigger: list[Callable[[Execution], None]] = []
        self.on_refusal: list[Callable[[str], None]] = []

    def answer(self, request: bytes) -> bytes:
        try:
            return self._answer(request)
        except Refusal as refusal:
            for listener in self.on_refusal:
                listener(str(refusal))
            raise

    def new_host(self) -> None:
        """Forgets half-sent SPI frames. Queued results stay, as they may on a real board."""
        for device in self._spi.values():
            device.abort()

    def _answer(self, request: bytes) -> bytes:
        if len(request) < PACKET_BYTES:
            raise Refusal(f"a request of {len(request)} bytes is less than a packet")
        command, first, second = header_of(request)
        words = second if command in (Command.WRITE_MEMORY, Command.BURST) else 0
        if len(request) != transfer_bytes(words):
            raise Refusal(f"a request with {words} words has {len(request)} bytes")
        if command in (Command.READ_MEMORY, Command.WRITE_MEMORY) and second > MOST_WORDS:
            raise Refusal(f"{second} words are more than the {MOST_WORDS} of one exchange")
        payload = request[HEADER_BYTES : HEADER_BYTES + 4 * words]
        match command:
            case Command.READ_MEMORY:
                content = self._sdram.read(first, second).astype(">u4").tobytes()
                return transfer(command, first, second, content)
            case Command.WRITE_MEMORY:
                self._sdram.write(first, np.frombuffer(payload, ">u4"))
            case Command.READ_STATUS:
                second = _HEALTHY | self._status | self._status << 2
            case Command.WRITE_STATUS:
                self._status = second & _SELF_REFRESH
            case Command.READ_REGISTER:
                self._queue(first)
                return self._pop(command, first)
            case Command.POP_RESULT:
                return self._pop(command, 0)
            case Command.BURST:
                self._burst(payload)
            case _:
                raise Refusal(f"there is no command {command}")
        return transfer(command, first, second)

    def _burst(self, payload: bytes) -> None:
        if len(payload) % 8 or len(payload) > 8 * MOST_PAIRS:
            raise Refusal(f"a burst holds up to {MOST_PAIRS} pairs, not {len(payload) // 4} words")
        for address, value in struct.iter_unpack(">2I", payload):
            if address & WRITE:
                self._access(address & ~WRITE, value)
            else:
                self._queue(address)

    def _queue(self, address: int) -> None:
        if len(self._results) == _QUEUE_DEPTH:
            raise Refusal(f"more than {_QUEUE_DEPTH} results wait to be fetched")
        self._results.append(self._access(address, None))

    def _pop(self, command: int, address: int) -> bytes:
        if not self._results or self._waited < self.latency:
            self._waited += bool(self._results)
            return transfer(command, address | NOT_READY)
        self._waited = 0
        return transfer(command, address, self._results.popleft())

    def _access(self, address: int, value: int | None) -> int:
        """A read, if there is no value."""
        if address in registers.BOOT_FLASH:
            raise Refusal(f"register {address:#x} belongs to the boot flash")
        if device := self._spi.get(address & ~_SPI_OFFSETS):
            return device.access(address & _SPI_OFFSETS, value or 0)
        block: PlaybackEngine | ChipPins | Sampler
        if 0 <= address - self._carrier.engine < _ENGINE_REGISTERS:
            block, address = self.engine, address - self._carrier.engine
        elif address in self.pins.registers:
            block = self.pins
        elif address in self.sampler.registers:
            block = self.sampler
        else:
            version = self._carrier.version
            raise Refusal(f"a board of version {version} has no register {address:#x}")
        if value is None:
            return block.read(address)
        block.write(address, value)
        return 0

    def _chip(self) -> "ChipController":
        """A reset waits until here, as it may arrive while a program is still being emulated."""
        if self.pins.chip_was_reset:
            self.pins.chip_was_reset, self._test_pin = False, None
            self._controller.reset()
        return self._controller

    def _test_pin_volts(self) -> float:
        # The emulated chip can do one thing at a time.
        if self.engine.busy:
            return 0.0
        chip, dacs = self._chip(), dict(self.dac.outputs)
        if self._test_pin is None or self._test_pin[0] != dacs:
            self._test_pin = dacs, chip.test_pin_volts(dacs)
        return self._test_pin[1]

    def _play(self, program: Entries) -> Entries:
        self.pins.check_ready()
        self._test_pin = None
        execution = self._chip().execute(program, dict(self.dac.outputs))
        if faults := execution.faults:
            more = f" (and {len(faults) - _FAULTS_TOLD} more)" if faults[_FAULTS_TOLD:] else ""
            raise Refusal(f"the program breaks a rule: {'; '.join(faults[:_FAULTS_TOLD])}{more}")
        # Whether a real ADC also starts with the trigger line off is not known.
        if execution.triggered and self.engine.registers[Engine.TRIGGER_OUT]:
            self.sampler.sample(partial(execution.adc_counts, self.pins.output))
            for listener in self.on_trigger:
                listener(execution)
        return execution.record
