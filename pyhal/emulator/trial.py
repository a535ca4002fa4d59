"""A trial on an emulated chip: what its circuits do from the sync to the end of a program.

A real chip runs free for 6.55 s before t = 0. The emulator starts from rest 500 ms before t = 0, or
before the first event if that is earlier, and stops at the end of the run or of the last sweep.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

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

    def adc_counts(self, pin: int, samples: range) -> Ints:
        """Outside what was emulated, the nearest voltage stands in."""
        counts, known = np.empty(len(samples), np.uint16), self._membranes.get(pin)
        for start in range(0, len(samples), _STRETCH_CYCLES):
            part = samples[start : start + _STRETCH_CYCLES]
            volts = np.zeros((len(part), 1), np.float32)
            if known is not None:
                bins = np.arange(part.start, part.stop) * adc.SAMPLE_BINS - adc.LEAD_BINS
                at = np.clip(bins / BINS_PER_CYCLE + _EARLY_CYCLES, 0, len(known) - 1)
                first = int(at[0])
                nearby = known[first : int(at[-1]) + 2]
                volts[:, 0] = np.interp(at - first, np.arange(len(nearby)), nearby)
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
    circuits = chip.circuits(config, every_row=every_row)
    monitored = np.flatnonzero(config.column_config & COLUMN_MONITOR)
    watched = monitored[np.isin(output_pin(monitored), pins)]
    onsets = Events(firings.addresses, firings.times + DELAY_BINS).in_order()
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
    return cells_of(config, chip.revision, chip.hidden_values).ravel()[cells]
