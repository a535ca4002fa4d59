"""Tests of a board that need no network: its memory, converters, supply and link to the chip."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from pyhal.chip.adc import LARGEST_COUNT
from pyhal.transport.chip_link import widest_window
from pyhal.transport.driver import LOWEST_SUPPLY_VOLTS, Driver
from pyhal.transport.fast_adc import Pattern
from pyhal.transport.fpga import HOTTEST
from pyhal.transport.registers import PLAYBACK_BANK, RESULT_BANK

_SDRAM_STATE, _SDRAM_HEALTHY = 0x3F, 0x10
_MEMORY_WORDS = 1024
_ADC_MICROSECONDS = 50
_GROUND_COUNTS = 2500, 3500


@dataclass(frozen=True)
class Check:
    """A note is something that is missing but not needed. A remedy may have several lines."""

    name: str
    status: Literal["ok", "note", "problem"]
    detail: str
    remedy: str = ""

    @classmethod
    def that(cls, holds: bool, name: str, detail: str, remedy: str = "") -> "Check":
        return cls(name, "ok", detail) if holds else cls(name, "problem", detail, remedy)


def self_test(driver: Driver) -> Iterator[Check]:
    yield _memory(driver)
    yield _fast_adc(driver)
    degrees = driver.temperature()
    yield Check.that(
        degrees <= HOTTEST,
        "temperature",
        f"{degrees:.1f} °C",
        f"Cool the board: above {HOTTEST:g} °C the link to the chip may fail.",
    )
    if (volts := driver.slow_parts.supply_volts()) is not None:
        yield Check.that(
            volts >= LOWEST_SUPPLY_VOLTS,
            "supply",
            f"{volts:.2f} V",
            f"It needs {LOWEST_SUPPLY_VOLTS} V. Try another cable or a powered hub.",
        )


def probe_link(driver: Driver) -> Check:
    """At the station's own delay."""
    taps = driver.settings.taps
    faulty = driver.test_link([taps])[taps]
    detail = f"the lines {faulty:#07x} fail" if faulty else "free of faults"
    remedy = "Add --link to find a better delay."
    return Check.that(not faulty, "chip link", f"{detail} at {taps} taps", remedy)


def sweep_link(driver: Driver, delays: Iterable[int], probes: int = 100) -> Check:
    faults, taps = driver.test_link(delays, probes), driver.settings.taps
    if not (window := widest_window(faults)):
        best = min(faults, key=lambda count: faults[count].bit_count())
        detail = f"no delay is free of faults; at {best} taps, the lines {faults[best]:#07x} fail"
        return Check("chip link", "problem", detail, "Check that the chip's carrier is seated.")
    middle = window[(len(window) - 1) // 2]
    detail = f"free of faults from {window[0]} to {window[-1]} taps; the station has {taps}"
    return Check.that(taps in window, "chip link", detail, f"Give it the option taps={middle}.")


def _memory(driver: Driver) -> Check:
    state = driver.bus.read_status() & _SDRAM_STATE
    words = np.random.default_rng(0).integers(0, 2**32, (2, _MEMORY_WORDS), np.uint32)
    banks = list(zip((PLAYBACK_BANK.start, RESULT_BANK.start), words, strict=True))
    for address, written in banks:
        driver.bus.write_memory(address, written)
    wrong = sum(int((driver.bus.read_memory(at, len(w)) != w).sum()) for at, w in banks)
    detail = f"status {state:#04x}; {wrong} of {words.size} words read back wrong"
    return Check.that(
        state == _SDRAM_HEALTHY and not wrong, "memory", detail, "Unplug the board, and try again."
    )


def _fast_adc(driver: Driver) -> Check:
    driver.select_output(None)
    counts = {}
    for pattern in (Pattern.RAMP, Pattern.SIGNAL):
        samples = driver.set_up_adc(_ADC_MICROSECONDS, pattern)
        driver.adc.trigger()
        counts[pattern] = driver.read_adc(range(samples)).astype(int)
    driver.adc.switch_off()
    ramp, ground = counts[Pattern.RAMP], counts[Pattern.SIGNAL].mean()
    steps = np.diff(ramp)
    rises = bool((steps > 0).any() and ((steps >= 0) | (ramp[1:] == 0)).all())
    detail = (
        f"its test ramp is {'sound' if rises else 'broken'}; ground reads {ground:.0f} of "
        f"{LARGEST_COUNT} counts"
    )
    low, high = _GROUND_COUNTS
    remedy = (
        f"Ground should read {low} to {high}. Membranes will be wrong; spikes are not affected."
    )
    return Check.that(rises and low <= ground <= high, "fast ADC", detail, remedy)
