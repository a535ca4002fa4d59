"""A trial on an emulated chip: what its circuits do from the sync to the end of a program.

A real chip runs free for 6.55 s before t = 0. The emulator starts from rest 500 ms before t = 0, or
before the first event if that is earlier, and stops at the end of the run or of the last sweep.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from pyhal.arrays import Bools, Floats, Ints
from pyhal.chip import adc
from pyhal.chip.board import Probes
from pyhal.chip.config import COLUMN_MONITOR, ChipConfig
from pyhal.chip.events import Events
from pyhal.chip.geometry import COLUMNS, DRIVERS, output_pin
from pyhal.chip.timing import BINS_PER_CLOCK, BINS_PER_CYCLE, DELAY_BINS, cycles_to
from pyhal.emulator import readout
from pyhal.emulator._core import Core
from pyhal.emulator.chips import EmulatedChip, instruction_set
from pyhal.emulator.circuits import cells_of
from pyhal.emulator.plasticity import Learning, visits_of
from pyhal.emulator.state import HeldState

LEAD_IN_BINS = 160_000

# Sampling begins this many cycles before t = 0, and a stretch has at most this many.
_EARLY_CYCLES = 10
_STRETCH_CYCLES = 2**18
# The settings that the circuits feel, and the volts at the DAC for each: offset and slope.
_BOARD_DAC_VOLTS = {"irefdac": (1.8, -0.03), "vm": (0.0, 1.0)}
_BOARD_DAC_STEP = 2.5 / 2**14


@dataclass(frozen=True)
class Performance:
    """Times are bins from t = 0."""

    # From the start of the lead-in on.
    spikes: Events
    weights: Ints
    _chip: EmulatedChip
    _seed: int
    # For each pin, its neurons' mean voltage from shortly before t = 0 on, a sample a cycle.
    _membranes: dict[int, Floats]
    _learning: Learning | None
    _pairs: Floats | None

    @cached_property
    def flags(self) -> Bools:
        """[acausal and causal, driver, column]"""
        if self._learning is None or self._pairs is None:
            return np.zeros((2, DRIVERS, COLUMNS), bool)
        return self._learning.flags(self._pairs)

    def pin_volts(self, pin: int, times: Floats) -> Floats:
        """Without noise. Outside what was emulated, the nearest voltage stands in."""
        known = self._membranes.get(pin)
        if known is None or not times.size:
            return np.zeros(times.shape, np.float32)
        at = np.clip(times / BINS_PER_CYCLE + _EARLY_CYCLES, 0, len(known) - 1)
        first = int(at.min())
        nearby = known[first : int(at.max()) + 2]
        return np.interp(at - first, np.arange(len(nearby)), nearby).astype(np.float32)

    def adc_counts(self, pin: int, samples: range) -> Ints:
        counts = np.empty(len(samples), np.uint16)
        for start in range(0, len(samples), _STRETCH_CYCLES):
            part = samples[start : start + _STRETCH_CYCLES]
            times = np.arange(part.start, part.stop) * adc.SAMPLE_BINS - adc.LEAD_BINS
            volts = self.pin_volts(pin, times)[:, None]
            if self._chip.noise:
                readout.add_readout_noise(volts, np.array([pin]), part.start, self._seed)
            counts[start : start + len(part)] = adc.counts_of(volts[:, 0])
        return counts


def play(
    chip: EmulatedChip,
    config: ChipConfig,
    firings: Events,
    until: int,
    *,
    sweeps: Sequence[int] = (),
    pins: Sequence[int] = (),
    seed: int = 0,
    every_row: bool = False,
) -> Performance:
    """``firings`` are when drivers are fired, and ``sweeps`` when a sweep's command starts.

    With ``every_row``, also the rows that are not swept measure correlations.
    """
    config.validate()
    circuits = chip.circuits(_with_board_dacs(config), every_row=every_row)
    monitored = np.flatnonzero(config.column_config & COLUMN_MONITOR)
    watched = monitored[np.isin(output_pin(monitored), pins)]
    # Simultaneous pulses are added by address, so that no rounding depends on the link's order.
    onsets = Events(firings.addresses, firings.times + DELAY_BINS)
    onsets = onsets[np.argsort(onsets.times * DRIVERS + onsets.addresses, kind="stable")]
    # A sweep is planned for the second clock of its command's cycle.
    commands = np.array([time for time in sweeps if time >= 0], np.int64) + BINS_PER_CLOCK
    visits = visits_of(commands, *config.stdp_rows.tolist())
    end = max(cycles_to(max(until, int(visits.times.max(initial=0)) + 1)), 0) + _EARLY_CYCLES

    # Whole windows, so that t = 0 lies at the start of one whatever the lead-in.
    first = (int(firings.times.min(initial=0)) - LEAD_IN_BINS) // DELAY_BINS * DELAY_BINS
    state = replace(HeldState.at_rest(circuits.e_leak), cycle=first // BINS_PER_CYCLE)
    kernel = instruction_set()
    lead_in = Core(replace(circuits, learning=None), Probes(), state, seed, kernel)
    early, onsets = onsets.split(-_EARLY_CYCLES * BINS_PER_CYCLE)
    spikes = [lead_in.advance(early, -_EARLY_CYCLES)[0]]

    core = Core(circuits, Probes(watched), lead_in.hold(), seed, kernel)
    volts: list[Floats] = []
    while core.cycle < end:
        stop = min(end, core.cycle + _STRETCH_CYCLES // 10 * 10)
        due, onsets = onsets.split(stop * BINS_PER_CYCLE)
        visiting, visits = visits.split(stop * BINS_PER_CYCLE)
        fired, samples, _ = core.advance(due, stop, visiting)
        spikes.append(fired)
        volts.append(samples[bool(volts) :])

    shown = np.concatenate(volts)
    readout.through_pins(shown, watched, chip.revision, chip.hidden_values)
    # Neurons that share a pin are tied together.
    on_pin = output_pin(watched)
    membranes = {pin: shown[:, on_pin == pin].mean(axis=1) for pin in set(on_pin.tolist())}
    levels, correlation = core.levels(), circuits.learning and core.hold().correlation
    return Performance(
        Events(
            *(np.concatenate([getattr(s, name) for s in spikes]) for name in ("addresses", "times"))
        ),
        config.weights.copy() if levels is None else levels,
        chip,
        seed,
        membranes,
        circuits.learning,
        correlation.pairs if correlation else None,
    )


def cell_volts(chip: EmulatedChip, config: ChipConfig, cells: Ints) -> Floats:
    """What the test pin shows of these voltage cells."""
    return cells_of(_with_board_dacs(config), chip.revision, chip.hidden_values).ravel()[cells]


def _with_board_dacs(config: ChipConfig) -> ChipConfig:
    """The board's DAC has steps too. An emulated one is exact at the lab's settings."""
    values: dict[str, Any] = {}
    for name, (offset, slope) in _BOARD_DAC_VOLTS.items():
        usual = getattr(ChipConfig, name)
        code, usual_code = (
            math.floor((offset + slope * value) / _BOARD_DAC_STEP + 1e-6)
            for value in (getattr(config, name), usual)
        )
        values[name] = max(usual + (code - usual_code) * _BOARD_DAC_STEP / slope, 0.0)
    return replace(config, **values)
