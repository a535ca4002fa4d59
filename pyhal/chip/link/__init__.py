"""The link that carries input events to the chip. ``docs/input-link.md`` explains its rules."""

from pyhal.chip.link._packer import Packer
from pyhal.chip.link.limits import LATEST_TIME, RUN_START, START_CYCLE
from pyhal.chip.link.stream import InputLink
from pyhal.chip.link.sweeps import Sweeps

__all__ = ["LATEST_TIME", "RUN_START", "START_CYCLE", "InputLink", "Packer", "Sweeps"]
