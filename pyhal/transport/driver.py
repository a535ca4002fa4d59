"""The driver of the Spikey board, over USB or a serial line."""

import logging
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass

from pyhal.arrays import Floats, Ints
from pyhal.chip import adc
from pyhal.errors import BoardError
from pyhal.transport.bus import Bus
from pyhal.transport.chip_link import TAPS, ChipLink, random_probes
from pyhal.transport.exchanges import Link
from pyhal.transport.fast_adc import FastAdc
from pyhal.transport.playback import Playback
from pyhal.transport.registers import Carrier
from pyhal.transport.slow_parts import SlowParts

LOWEST_SUPPLY_VOLTS = 4.5


@dataclass(frozen=True)
class Settings:
    carrier: Carrier
    taps: int
    # Counts for each mV at the fast ADC, and at 0 V.
    adc_slope: float = adc.COUNTS_PER_MV
    adc_offset: float = adc.COUNT_AT_ZERO
    # For a program to end, in seconds.
    timeout: float = 10.0
    verify: bool = False


class Driver:
    """An ``Fpga``, once ``start_up`` has been called. It owns the link."""

    def __init__(self, link: Link, settings: Settings) -> None:
        self.settings = settings
        self.bus = Bus(link, verify=settings.verify)
        self.chip_link = ChipLink(self.bus, settings.carrier)
        self.playback = playback = Playback(self.bus, settings.carrier, settings.timeout)
        self.slow_parts = slow = SlowParts(self.bus, settings.carrier)
        self.adc = FastAdc(self.bus)

        self.clear, self.load, self.start = playback.clear, playback.load, playback.start
        self.fetch, self.replay = playback.fetch, playback.replay
        self.set_trigger_out = playback.set_trigger_out
        self.set_dac, self.select_output = slow.set_dac, slow.select_output
        self.read_test_pin, self.temperature = slow.read_test_pin, slow.temperature
        self.set_up_adc, self.read_adc = self.adc.set_up, self.adc.read
        self.pause = self.bus.pause

    def start_up(self) -> None:
        self.chip_link.start_up(self.settings.taps)
        self.clear()

    def pin_volts(self, counts: Ints) -> Floats:
        return adc.pin_volts(counts, self.settings.adc_slope, self.settings.adc_offset)

    def test_link(self, taps: Iterable[int] = TAPS, probes: int = 100) -> dict[int, int]:
        """The faulty lines at each tap count. It resets the chip."""
        self.chip_link.prepare_test()
        faults = {n: self.chip_link.faulty_lines(n, random_probes(probes, seed=n)) for n in taps}
        self.start_up()
        return faults

    def close(self) -> None:
        try:
            # Only now, as the reading is wrong straight after opening.
            with suppress(BoardError):
                supply = self.slow_parts.supply_volts()
                if supply is not None and supply < LOWEST_SUPPLY_VOLTS:
                    logging.getLogger("pyhal").warning(
                        "PyHAL: board %s gets only %.2f V, so its results may be wrong. Try "
                        "another cable or a powered hub.",
                        self.bus.link.serial,
                        supply,
                    )
        finally:
            self.bus.close()
