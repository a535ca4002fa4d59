"""What a chip's session needs of the board around the chip."""

from typing import Literal, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from pyhal.arrays import Floats, Ints

Entries: TypeAlias = NDArray[np.uint64]
DacName: TypeAlias = Literal["irefdac", "vcasdac", "vm", "vstart", "vrest"]

# In the order in which they are set.
DAC_NAMES: tuple[DacName, ...] = ("irefdac", "vcasdac", "vm", "vstart", "vrest")
# What the board's memories hold. A program's two closing entries come on top.
MOST_PROGRAM_ENTRIES = 2**25 - 4
MOST_RECORD_ENTRIES = 2**24
LONGEST_ADC_MICROSECONDS = 699_050
# Above this, in °C, the link to the chip may become unreliable.
HOTTEST = 55.0


class Fpga(Protocol):
    """A board that has been started up. A failure of the board or its link is a ``BoardError``.

    What would not fit a memory or a DAC is a ``ParameterError``, raised before anything is sent.
    """

    def clear(self) -> None:
        """Begin again at the start of the playback memory and of the record memory."""

    def load(self, entries: Entries) -> None:
        """Store a program. The driver adds the closing wait and the padding to an even length."""

    def start(self) -> None: ...

    def fetch(self) -> Entries:
        """Wait for the program's end, and return what was recorded since the last fetch.

        The FPGA may have added one entry, which is no event, to make the number even.
        """

    def replay(self) -> None:
        """After ``clear``, start the program that was loaded last once more."""

    def set_dac(self, name: DacName, value: float) -> None:
        """In volts; ``irefdac`` in µA."""

    def select_output(self, pin: int | None) -> None:
        """Route one of the eight membrane pins, or else ground, to the fast ADC."""

    def set_trigger_out(self, on: bool) -> None: ...

    def set_up_adc(self, microseconds: int) -> int:
        """Sample for this long from the next sync. Returns the number of samples."""

    def read_adc(self, samples: range) -> Ints:
        """The 12-bit counts of these consecutive samples; 0 is the first after the sync."""

    def pin_volts(self, counts: Ints) -> Floats:
        """What counts of this board's fast ADC mean at the chip's pin."""

    def read_test_pin(self) -> float:
        """Volts, through the slow ADC."""

    def temperature(self) -> float:
        """In °C. It takes 30 ms."""

    def pause(self, seconds: float) -> None:
        """Let analog values settle. A software stand-in needs no time for that."""

    def close(self) -> None: ...
