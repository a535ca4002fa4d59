"""Where things are on the board. ``docs/board-protocol.md`` explains each of them."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntEnum, IntFlag

from pyhal.transport.fpga import DAC_NAMES, DacName

# SDRAM, in 32-bit words.
PLAYBACK_BANK = range(0x0400_0000)
RESULT_BANK = range(0x0800_0000, 0x0C00_0000)
# In 64-bit entries from the start of the result bank. The ADC's samples lie below.
RECORD_AREA = range(0x0100_0000, 0x0200_0000)

BOOT_FLASH = range(0x1000)
ADDRESSES = range(0x1_0000)

# Offsets in an SPI block: send the offset's low byte first; release the chip select afterwards.
SPI_PREFIX = 0x400
SPI_RELEASE = 0x800

CONVERTER = 0x1C00
ADC_WINDOW = range(0x3000, 0x3008)
ADC_POWER = 0x3008
ADC_START = 0x3009
ADC_CLOCKED, ADC_RUNNING = 0x08, 0xE8
SAMPLES_PER_MICROSECOND = 96

SENSOR_SET_UP = ((0x2C6A, 0x1F), (0x2C6B, 0), (0x2C19, 2))
SENSOR_HIGH, SENSOR_LOW = 0x2CC1, 0x2CC2
SENSOR_COUNTS_PER_DEGREE, SENSOR_DEGREES_AT_ZERO = 340, 36.53

MODE = 0x8000
DIRECT = range(0x8001, 0x8005)
CHIP_DELAY = 0x8005
IDLE = 0x8006
MUX = 0x8009
PHASE = 0x800A
LOOPBACK = 0x800B

# Values of FPGA_DELAY.
RESET_TAPS = 1 << 28
CALIBRATE_TAPS = 1 << 24
ONE_TAP_MORE = 0x0013_FFFF
# Set throughout start-up. What it does is not known.
STARTING_UP = 1 << 29

DAC_VOLTS, DAC_CODES = 2.5, 16384
# On board version 2, added to the slow ADC's address.
SUPPLY_CHANNEL, TEST_PIN_CHANNEL = 0x80, 0xC0


class Mode(IntFlag):
    POWER = 1
    CHIP_RESET = 1 << 4
    LINK_TEST = 1 << 8
    PLL_RESET = 1 << 12


class Engine(IntEnum):
    """Offsets of the playback engine's registers."""

    CONTROL = 0
    LENGTH = 1
    START = 2
    CHIP_ID = 3
    RECORD_START = 4
    STATE = 6
    TRIGGER_OUT = 10


# Values of Engine.CONTROL.
RUN, REWIND = 1, 2
# Bits of Engine.STATE.
POINTER = 2**27 - 2
RECORD_FULL = 1 << 27
FLUSHED = 1 << 28
ENGINE_IDLE = 1 << 29
UNDERRUN = 1 << 30
OVERFLOW = 1 << 31


@dataclass(frozen=True)
class Carrier:
    """What differs between the two versions of the board that carries the chip."""

    version: int
    fpga_delay: int
    engine: int
    dac: int
    slow_adc: int
    dac_channels: Mapping[DacName, int]
    # Values of MUX for pins 0 to 7, and for ground.
    outputs: tuple[int, ...]
    ground: int
    # As in all 25 stations of the lab that built the boards.
    usual_taps: int
    usual_revision: str


CARRIERS = {
    1: Carrier(
        version=1,
        fpga_delay=0x9000,
        engine=0xA000,
        dac=0xC000,
        slow_adc=0xC100,
        dac_channels=dict(zip(DAC_NAMES, (6, 7, 5, 1, 3), strict=True)),
        outputs=(0x001, 0x002, 0x003, 0x010, 0x020, 0x030, 0x100, 0x200),
        ground=0x300,
        usual_taps=15,
        usual_revision="4",
    ),
    2: Carrier(
        version=2,
        fpga_delay=0x8800,
        engine=0x9000,
        dac=0xA000,
        slow_adc=0xC000,
        dac_channels=dict(zip(DAC_NAMES, (6, 1, 3, 7, 5), strict=True)),
        outputs=(0x002, 0x001, 0x030, 0x020, 0x010, 0x300, 0x200, 0x100),
        ground=0x003,
        usual_taps=35,
        usual_revision="5",
    ),
}
