"""A software oscilloscope with its probes on the pins of a virtual board."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Protocol

import numpy as np

from firmware_stubs.scope.instrument import Instrument, Signal
from firmware_stubs.scope.server import ScopeServer
from pyhal.arrays import Floats
from pyhal.chip import adc
from pyhal.chip.link import RUN_START
from pyhal.chip.timing import BIN_NS
from pyhal.scope.settings import CHANNELS
from pyhal.stations.entries import resolve

# The board's trigger output. Assumed: a logic level, at the start of its own ADC's record.
TRIGGER_VOLTS = 2.5
_TRIGGER_AFTER_SYNC_NS = (RUN_START - adc.LEAD_BINS) * BIN_NS


class Pins(Protocol):
    """What a chip showed during one experiment."""

    def pin_volts(self, pin: int, ns: Floats) -> Floats:
        """At these times after the program's sync."""


class Cables:
    """``channels`` gives each wired pin its channel. Put ``carry`` in a board's ``on_trigger``."""

    def __init__(
        self, instrument: Instrument, channels: Mapping[int, int], trigger: str = "EX"
    ) -> None:
        self._instrument, self._channels, self._trigger = instrument, channels, trigger

    def carry(self, pins: Pins) -> None:
        signals: dict[str, Signal] = {
            f"C{channel}": partial(_on_pin, pins, pin) for pin, channel in self._channels.items()
        }
        self._instrument.present(signals | {self._trigger: _trigger_edge})

    def address(self, board: str, server: ScopeServer) -> str:
        """The board's address, with the options that describe this oscilloscope."""
        pins = {channel: str(pin) for pin, channel in self._channels.items()}
        options = {
            "scope": f"{server.host}:{server.port}",
            "scope_pins": ",".join(pins.get(channel, "-") for channel in CHANNELS),
        }
        if self._trigger != "EX":
            options["scope_trigger"] = self._trigger
        station = resolve(board)
        return replace(station, options=station.options | options).address


def _on_pin(pins: Pins, pin: int, seconds: Floats) -> Floats:
    return pins.pin_volts(pin, seconds * 1e9 + _TRIGGER_AFTER_SYNC_NS)


def _trigger_edge(seconds: Floats) -> Floats:
    return np.where(seconds >= 0, TRIGGER_VOLTS, 0.0)
