"""The FPGA's side of the chip's pins: power, resets, the link's delay and the multiplexer."""

from firmware_stubs.refusal import Refusal
from pyhal.transport import registers
from pyhal.transport.registers import DIRECT, MODE, MUX, Carrier, Mode

# The link works this many taps to either side of the usual count. A real window is not known.
_MARGIN = 8
_LINES = 9
_PATTERN_BITS = 2**18 - 1


class ChipPins:
    def __init__(self, carrier: Carrier) -> None:
        self._carrier = carrier
        self.registers = dict.fromkeys(
            [*range(MODE, registers.LOOPBACK + 1), carrier.fpga_delay], 0
        )
        self.registers[MUX] = carrier.ground
        self.good_taps = range(carrier.usual_taps - _MARGIN, carrier.usual_taps + _MARGIN + 1)
        self.chip_was_reset = False
        self._taps = 0

    @property
    def output(self) -> int | None:
        """The pin that the fast ADC sees, if not ground."""
        outputs, value = self._carrier.outputs, self.registers[MUX]
        return outputs.index(value) if value in outputs else None

    def read(self, address: int) -> int:
        value = self.registers[address]
        if address not in DIRECT:
            return value
        if not self.registers[MODE] & Mode.LINK_TEST:
            return 0
        # The further off the delay is, the more lines sample at the wrong time.
        off = max(self.good_taps.start - self._taps, self._taps + 1 - self.good_taps.stop, 0)
        return (value ^ 2 ** min(off, _LINES) - 1) & _PATTERN_BITS

    def write(self, address: int, value: int) -> None:
        if address == MUX and value not in (*self._carrier.outputs, self._carrier.ground):
            raise Refusal(f"the multiplexer's setting {value:#x} selects no single output")
        self.registers[address] = value
        if address == MODE and value & Mode.CHIP_RESET:
            self.chip_was_reset = True
        if address == self._carrier.fpga_delay:
            if value & registers.RESET_TAPS:
                self._taps = 0
            elif value & ~registers.STARTING_UP == registers.ONE_TAP_MORE:
                self._taps += 1

    def check_ready(self) -> None:
        if (mode := self.registers[MODE]) != Mode.POWER or self.registers[registers.LOOPBACK]:
            raise Refusal(f"a program runs while the chip is off, reset or tested (MODE {mode:#x})")
        if self._taps not in self.good_taps:
            raise Refusal(
                f"the link to the chip does not work with a delay of {self._taps} taps; "
                "'pyhal doctor --link' finds those that do"
            )
