"""Walks through a program, and hands each command to the unit that it is for."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np

from firmware_stubs.chip.execution import Execution
from firmware_stubs.chip.faults import Faults
from firmware_stubs.chip.input_buffers import firings_of
from firmware_stubs.chip.parameter_memory import ParameterMemory
from firmware_stubs.chip.recording import spike_words
from firmware_stubs.chip.rules import Rules
from firmware_stubs.chip.run import Run
from firmware_stubs.chip.schedule import Commands, Schedule, schedule_of
from firmware_stubs.chip.synapse_memory import SynapseMemory
from pyhal.arrays import Bools, Ints
from pyhal.chip.config import ChipConfig
from pyhal.chip.events import Events
from pyhal.chip.geometry import BLOCKS, COLUMNS, DRIVERS, ROWS
from pyhal.chip.words import layout
from pyhal.chip.words.chains import shifts_one_short
from pyhal.chip.words.layout import CHAIN_CELLS, Synapses, Unit, Words, as_words
from pyhal.chip.words.program import joined
from pyhal.emulator.chips import EmulatedChip
from pyhal.emulator.trial import Performance, cell_volts

# The system time has 32 bits, and a recorded time 4 more than it holds of them.
_LONGEST_RUN_BINS = 2**32
_CONTROL_BITS = 39
_WRITE_ONLY = (Unit.SYNC, Unit.EVENT_LOOPBACK, Unit.NOTHING)
# The register's other bits are status.
_SYNAPSE_CONTROL_BITS = layout.CONTINUOUS_SWEEPS | layout.DLL_RESET | layout.NEURONS_RELEASED


@dataclass
class _Playing:
    """What belongs to one program."""

    schedule: Schedule
    dacs: Mapping[str, float]
    faults: Faults
    run: Run | None = None
    triggered: bool = False
    performance: Performance | None = None
    events_taken: int = 0
    # When the refresh list last changed: the entry and the cycle.
    unsettled: tuple[int, int] | None = None
    spike_words: list[Words] = field(default_factory=list)
    spike_cycles: list[Ints] = field(default_factory=list)


class ChipController:
    """The seed sets the circuits' noise, which differs from run to run."""

    def __init__(self, chip: EmulatedChip, seed: int = 0) -> None:
        self.chip = chip
        self._seeds = np.random.default_rng(seed)
        self.reset()

    def reset(self) -> None:
        self._control = layout.CONTROL_AFTER_RESET
        self._synapse_registers = {Synapses.CONTROL: 0, Synapses.TIMING: 0}
        self._chains = [0] * BLOCKS
        self._looping_back = False
        self._parameters, self._synapses, self._rules = ParameterMemory(), SynapseMemory(), Rules()
        self._pending_answer = layout.DUMMY

    def execute(self, entries: Words, dacs: Mapping[str, float]) -> Execution:
        """``dacs`` are the board's, by their names in a configuration.

        No program raises an error; the rules that it breaks are in the result.
        """
        faults = Faults()
        schedule = schedule_of(np.asarray(entries, np.uint64), faults)
        now, commands = _Playing(schedule, dacs, faults), schedule.commands
        busy = self._rules.check(schedule, faults)
        results = commands.payloads.copy()
        for batch in _batches(commands):
            results[batch] = self._obey(now, commands[batch])
        self._end_run(now, len(entries) - 1, schedule.cycles)
        self._check_settled(now, schedule.cycles)
        if now.events_taken < len(schedule.events.entries):
            faults.note("events are sent outside a run", len(entries) - 1)

        reads = commands.reads & ~np.isin(commands.units, _WRITE_ONLY)
        answers = self._answers(commands.units[reads] | busy[reads], results[reads])
        spike_cycles = np.concatenate([np.empty(0, np.int64), *now.spike_cycles])
        places = np.searchsorted(spike_cycles, commands.cycles[reads], "right")
        record = np.insert(joined(*now.spike_words), places, answers)
        return Execution(record, schedule.cycles, faults.lines(), now.triggered, now.performance)

    def test_pin_volts(self, dacs: Mapping[str, float]) -> float:
        """Of the cell that a chain selects. Several are tied together, and none gives 0 V."""
        cells = [
            CHAIN_CELLS * block + cell
            for block, chain in enumerate(self._chains)
            for cell in range(CHAIN_CELLS)
            if chain >> CHAIN_CELLS - 1 - cell & 1
        ]
        if not cells or (config := self._analog_config(dacs)) is None:
            return 0.0
        return float(cell_volts(self.chip, config, np.array(cells)).mean())

    def _answers(self, units: Ints, results: Ints) -> Words:
        """Each read pushes out the answer to the one before it."""
        heads = as_words(units << layout.UNIT_SHIFT | layout.READ)
        own = as_words(results) << np.uint64(layout.PAYLOAD_SHIFT) | heads
        answers = joined(self._pending_answer, own)
        self._pending_answer = answers[-1:]
        return answers[:-1]

    def _obey(self, now: _Playing, commands: Commands) -> Ints | int:
        """Returns what the commands answer, if they are reads."""
        unit, read = int(commands.units[0]), bool(commands.reads[0])
        entry, cycle, payload = (
            int(each[0]) for each in (commands.entries, commands.cycles, commands.payloads)
        )
        if read and unit in _WRITE_ONLY:
            now.faults.note("this unit cannot be read", commands.entries)
        elif unit == Unit.SYNC:
            self._sync(now, entry, cycle, payload)
        elif unit == Unit.LOOPBACK:
            return payload ^ 2**layout.PAYLOAD_BITS - 1
        elif unit == Unit.PARAMETERS:
            if not read:
                self._interrupt_run(now, entry, cycle)
                now.unsettled = int(commands.entries[-1]), int(commands.cycles[-1])
            return self._parameters.access(commands, now.faults)
        elif unit == Unit.CONTROL:
            return self._access_control(now, entry, cycle, payload, read)
        elif unit == Unit.SYNAPSES:
            return self._access_synapses(now, commands, entry, cycle, payload, read)
        elif unit == Unit.CHAINS:
            return self._shift_chain(now, entry, payload)
        elif unit == Unit.EVENT_LOOPBACK:
            self._interrupt_run(now, entry, cycle)
            self._looping_back = bool(payload & 1)
        elif unit != Unit.NOTHING:
            now.faults.note("a command carries the error flag of an answer", entry)
        return payload

    def _access_control(
        self, now: _Playing, entry: int, cycle: int, payload: int, read: bool
    ) -> int:
        selector = payload & 0xF
        if read and selector in layout.STATUS_REGISTERS:
            return selector
        if selector:
            now.faults.note("the control unit has no such register", entry)
        elif not read:
            before, self._control = self._control, payload >> 4 & 2**_CONTROL_BITS - 1
            if self._control & ~before & layout.REFRESHING:
                now.unsettled = entry, cycle
            self._note_gates(now, cycle)
            if not ~self._control & layout.OUTPUTS_IN_RESET:
                self._end_run(now, entry, cycle)
        # The buffers' level came with revision 4.
        has_level = self.chip.revision.name in ("4", "5")
        known_bits = _CONTROL_BITS if has_level else layout.LEVEL_SHIFT
        return self._control % 2**known_bits << 4

    def _access_synapses(
        self, now: _Playing, commands: Commands, entry: int, cycle: int, payload: int, read: bool
    ) -> Ints | int:
        operation = payload & 0xF
        if operation in (Synapses.MEMORY, Synapses.FLAGS):
            self._interrupt_run(now, entry, cycle)
            memory = self._synapses
            access = memory.access if operation == Synapses.MEMORY else memory.read_flags
            # The closes among them are a matter for the rules alone.
            accesses, results = commands.selectors == operation, commands.payloads.copy()
            results[accesses] = access(commands[accesses], now.faults)
            return results
        if operation == Synapses.TABLE:
            return self._synapses.access_table(commands, now.faults)
        if operation in (Synapses.CONTROL, Synapses.TIMING):
            register = Synapses(operation)
            if not read:
                self._write_synapse_register(now, entry, cycle, register, payload >> 4)
            return self._synapse_registers[register] << 4 | operation
        if operation in (Synapses.SWEEP, Synapses.SWEEP_AND_CLOSE):
            rows = range(payload >> 4 & 0xFFFFFF, (payload >> layout.DATA_SHIFT) + 1)
            if not rows or rows.stop > ROWS:
                now.faults.note("a sweep's rows do not exist", entry)
            elif now.run is None:
                self._synapses.sweep(rows)
            elif not now.run.note_sweep(cycle, rows, self._synapses.table):
                now.faults.note("a run's sweeps differ in rows or table; not emulated", entry)
        elif operation != Synapses.CLOSE:
            now.faults.note("the synapse controller has no such operation", entry)
        return payload

    def _write_synapse_register(
        self, now: _Playing, entry: int, cycle: int, register: Synapses, value: int
    ) -> None:
        if register == Synapses.CONTROL:
            value &= _SYNAPSE_CONTROL_BITS
            if value & layout.CONTINUOUS_SWEEPS:
                now.faults.note("continuous sweeps do not work on the chip", entry)
        self._synapse_registers[register] = value
        self._note_gates(now, cycle)

    def _shift_chain(self, now: _Playing, entry: int, payload: int) -> int:
        if (block := payload & 0xF) >= BLOCKS:
            now.faults.note("there is no such read-out chain", entry)
            return payload
        shifted = CHAIN_CELLS - shifts_one_short(self.chip.revision)
        old = self._chains[block]
        self._chains[block] = (old << shifted | (payload >> 4) % 2**shifted) % 2**CHAIN_CELLS
        return old >> CHAIN_CELLS - shifted << 4 | block

    def _sync(self, now: _Playing, entry: int, cycle: int, payload: int) -> None:
        self._end_run(now, entry, cycle)
        self._check_settled(now, cycle)
        if payload != layout.SYNC_TO_ZERO:
            now.faults.note("a sync to a time other than 0 is not emulated", entry)
            return
        if (config := self._analog_config(now.dacs)) is not None:
            self._synapses.fill(config)
        now.run = Run(self.chip, config, int(self._seeds.integers(2**63)), cycle)
        now.triggered = True
        self._note_gates(now, cycle)

    def _note_gates(self, now: _Playing, cycle: int) -> None:
        if now.run is not None:
            outputs = (self._control & layout.OUTPUTS_IN_RESET) >> layout.OUTPUTS_SHIFT
            released = self._synapse_registers[Synapses.CONTROL] & layout.NEURONS_RELEASED
            now.run.note_gates(cycle, outputs, bool(released))

    def _interrupt_run(self, now: _Playing, entry: int, cycle: int) -> None:
        if now.run is not None:
            now.faults.note("access to the configuration during a run is not emulated", entry)
            self._end_run(now, entry, cycle)

    def _end_run(self, now: _Playing, entry: int, cycle: int) -> None:
        run, now.run = now.run, None
        if run is None:
            return
        words = now.schedule.events.between(run.sync_cycle, cycle)
        now.events_taken += len(words.entries)
        if run.bins_to(cycle) >= _LONGEST_RUN_BINS:
            now.faults.note("the run is so long that recorded times wrap", entry)
            return
        if self._control & layout.INPUTS_IN_RESET:
            now.faults.note("events are sent to input buffers that are in reset", words.entries)
        if ~self._control & layout.CLOCKS_ON:
            now.faults.note("the analog part's clocks are off in a run", entry)
        firings = firings_of(words, run.sync_cycle, now.faults)
        now.performance = performance = run.perform(firings, cycle)
        if performance is not None:
            self._synapses.note_weights(performance.weights)

        @cache
        def flags() -> Bools:
            again = run.perform(firings, cycle, every_row=True)
            return again.flags if again else np.zeros((2, DRIVERS, COLUMNS), bool)

        self._synapses.note_flags(flags)
        spikes = run.leaving(performance, firings if self._looping_back else Events.none())
        recorded, cycles = spike_words(spikes[spikes.times < run.bins_to(cycle)])
        now.spike_words.append(recorded)
        now.spike_cycles.append(cycles + run.sync_cycle)

    def _check_settled(self, now: _Playing, cycle: int) -> None:
        if now.unsettled and self._control & layout.REFRESHING:
            entry, since = now.unsettled
            if cycle - since < (needed := self._parameters.round_cycles):
                rule = f"the analog cells are not given the {needed} cycles of one refresh"
                now.faults.note(rule, entry)
        now.unsettled = None

    def _analog_config(self, dacs: Mapping[str, float]) -> ChipConfig | None:
        if not self._control & layout.REFRESHING:
            return None
        # The last code of the reference current's DAC lies a little beyond no current at all.
        values: dict[str, Any] = {name: max(dacs[name], 0.0) for name in dacs}
        config = ChipConfig(**values)
        self._parameters.fill(config)
        return config


def _batches(commands: Commands) -> Iterator[slice]:
    """Like accesses to a memory, with the closes between them, are done at once; others singly."""
    synapses, selectors = commands.units == Unit.SYNAPSES, commands.selectors
    memories = (Synapses.TABLE, Synapses.MEMORY, Synapses.FLAGS)
    in_bulk = (commands.units == Unit.PARAMETERS) | synapses & np.isin(selectors, memories)
    kinds = in_bulk * (commands.units << 5 | selectors << 1 | commands.reads)
    closes = synapses & (selectors == Synapses.CLOSE)
    closed = np.maximum.accumulate(np.arange(len(commands)) * ~closes)
    kinds = np.where(
        closes & synapses[closed] & (selectors[closed] != Synapses.TABLE), kinds[closed], kinds
    )
    starts = np.flatnonzero((kinds == 0) | (np.diff(kinds, prepend=0) != 0))
    return (slice(*bounds) for bounds in pairwise([*starts.tolist(), len(commands)]))
