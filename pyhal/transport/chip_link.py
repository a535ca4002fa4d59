"""Starts and tests the lines between the FPGA and the chip."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby

import numpy as np

from pyhal.errors import ParameterError
from pyhal.transport import registers
from pyhal.transport.bus import Bus
from pyhal.transport.registers import (
    CALIBRATE_TAPS,
    DIRECT,
    ONE_TAP_MORE,
    RESET_TAPS,
    STARTING_UP,
    Carrier,
    Mode,
)

TAPS = range(1, 63)

_TRAINING_PATTERN = 0x15555
_CHIP_LINES, _CHIP_DELAYS = 38, 8
# A pattern holds two symbols for a link's 8 data lines and its control line.
_LINES = 9
_CONTROL = 1 << _LINES - 1
_RUN = Mode(0)


class ChipLink:
    def __init__(self, bus: Bus, carrier: Carrier) -> None:
        self._bus, self._delay = bus, carrier.fpga_delay

    def start_up(self, taps: int) -> None:
        """Powers and resets the chip, and delays the FPGA's inputs by this many taps."""
        write, reset = self._bus.write, Mode.CHIP_RESET
        write(registers.LOOPBACK, 0)
        write(registers.IDLE, 0)
        write(self._delay, STARTING_UP | RESET_TAPS)
        self._modes(*[reset | Mode.PLL_RESET, reset] * 2, _RUN)
        self._calibrate_inputs(STARTING_UP)
        self._send([_TRAINING_PATTERN] * len(DIRECT))
        self._modes(Mode.LINK_TEST)
        self._set_taps(taps, STARTING_UP)
        write(self._delay, 0)
        self._modes(reset, _RUN)

    def prepare_test(self) -> None:
        """Afterwards, the board needs a new start-up."""
        self._bus.write(registers.IDLE, 0)
        self._bus.write(self._delay, RESET_TAPS)
        reset, test = Mode.CHIP_RESET, Mode.LINK_TEST
        self._modes(reset | test, reset, _RUN, Mode.PLL_RESET, _RUN, test, _RUN)
        self._calibrate_inputs(0)

    def faulty_lines(self, taps: int, probes: Iterable[Sequence[int]]) -> int:
        """A mask of the lines that change a pattern: link 0 in bits 0 to 8, link 1 above."""
        self._send([_TRAINING_PATTERN] * len(DIRECT))
        self._set_taps(taps, 0)
        faulty = 0
        for patterns in probes:
            self._send(patterns)
            self._modes(Mode.LINK_TEST)
            for index, (address, sent) in enumerate(zip(DIRECT, patterns, strict=True)):
                wrong = self._bus.read(address) ^ sent
                faulty |= ((wrong | wrong >> _LINES) & 2**_LINES - 1) << _LINES * (index // 2)
        return faulty

    def set_chip_delay(self, line: int, value: int) -> None:
        """A delay line inside the chip. It takes effect only during a test."""
        if not (0 <= line < _CHIP_LINES and 0 <= value < _CHIP_DELAYS):
            raise ParameterError(
                f"the chip has {_CHIP_LINES} delay lines of {_CHIP_DELAYS} steps, so line {line} "
                f"cannot be set to {value}"
            )
        self._bus.write(registers.CHIP_DELAY, value << 8 | line)

    def _modes(self, *modes: Mode) -> None:
        self._bus.write(registers.MODE, *(Mode.POWER | mode for mode in modes))

    def _calibrate_inputs(self, flag: int) -> None:
        self._bus.write(self._delay, flag | CALIBRATE_TAPS, flag | RESET_TAPS)
        self._bus.write(registers.PHASE, 0)

    def _set_taps(self, taps: int, flag: int) -> None:
        self._bus.write(self._delay, flag | RESET_TAPS, *[flag | ONE_TAP_MORE] * taps)
        self._modes(_RUN)

    def _send(self, patterns: Sequence[int]) -> None:
        for address, pattern in zip(DIRECT, patterns, strict=True):
            self._bus.write(address, pattern)


def random_probes(count: int, seed: int) -> list[list[int]]:
    """The control line is high only in a packet's first symbol."""
    data = np.random.default_rng(seed).integers(0, _CONTROL, (2, count, len(DIRECT)))
    return (data[0] << _LINES | data[1] | np.array([_CONTROL, 0, _CONTROL, 0])).tolist()


def widest_window(faults: Mapping[int, int]) -> list[int]:
    """The longest stretch of tap counts without a fault. Its middle is the one to use."""
    stretches = groupby(sorted(faults), key=lambda taps: not faults[taps])
    return max((list(taps) for good, taps in stretches if good), key=len, default=[])
