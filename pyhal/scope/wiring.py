"""Where an oscilloscope is, and how it is wired to a board."""

from dataclasses import dataclass

from pyhal.chip import adc
from pyhal.chip.timing import BIN_NS

# A pin has 50 Ω, so an input of 50 Ω sees half its voltage.
ATTENUATION = {"D50": 2.0, "D1M": 1.0}


@dataclass(frozen=True)
class Wiring:
    host: str
    port: int
    # For each wired pin, its channel.
    channels: dict[int, int]
    coupling: str = "D50"
    trigger: str = "EX"
    trigger_level: float = 0.3
    # From the trigger to t = 0, in ns. Assumed: it comes when the board's own ADC starts.
    lead: float = adc.LEAD_BINS * BIN_NS
    # In volts at the pin. Without it, each channel gets the range of its membrane.
    volt_range: tuple[float, float] | None = None
    timeout: float = 3.0
