"""The order and the pauses that the chip's units need between commands.

No data sheet gives the pauses. They are the shortest that the lab's software and tests use.
"""

from dataclasses import dataclass

import numpy as np

from firmware_stubs.chip.faults import Faults
from firmware_stubs.chip.schedule import Commands, Schedule
from pyhal.arrays import Bools, Ints
from pyhal.chip.link.sweeps import CLOCKS_PER_ROW
from pyhal.chip.words import layout
from pyhal.chip.words.layout import Synapses, Unit, bits
from pyhal.chip.words.parameters import ACCESS_CYCLES

_SYNC_CYCLES = 88
_PAUSES = {Unit.PARAMETERS: ACCESS_CYCLES, Unit.CHAINS: 80}
_WRITE_CYCLES, _READ_CYCLES = 4, 20
_CLOSED = -1


@dataclass
class Rules:
    # What one program leaves for the next.
    open_row: int = _CLOSED
    sensing_cycles: int = 0

    def check(self, schedule: Schedule, faults: Faults) -> Bools:
        """For each command, whether its unit was still busy."""
        commands = schedule.commands
        busy = np.zeros(len(commands), bool)
        for unit in (*_PAUSES, Unit.SYNAPSES):
            own = np.flatnonzero(commands.units == unit)
            pauses = _PAUSES.get(unit) or self._synapse_pauses(commands[own], faults)
            free = np.maximum.accumulate(commands.cycles[own] + pauses)
            early = own[1:][commands.cycles[own[1:]] < free[:-1]]
            busy[early] = True
            rule = f"a command comes while the {unit.name.lower()} unit is still busy"
            faults.note(rule, commands.entries[early])

        syncs = commands[commands.units == Unit.SYNC]
        for cycles in (commands.cycles, schedule.events.cycles):
            first, last = (
                np.searchsorted(cycles, syncs.cycles + each) for each in (1, _SYNC_CYCLES)
            )
            faults.note(f"a sync is given under {_SYNC_CYCLES} cycles", syncs.entries[last > first])
        return busy

    def _synapse_pauses(self, commands: Commands, faults: Faults) -> Ints:
        operations, addresses = commands.selectors, bits(commands.payloads, 4, 24)
        accesses = (operations == Synapses.MEMORY) | (operations == Synapses.FLAGS)
        sweeps = (operations == Synapses.SWEEP) | (operations == Synapses.SWEEP_AND_CLOSE)
        closes = (operations == Synapses.CLOSE) | (operations == Synapses.SWEEP_AND_CLOSE)
        # Another kind of access needs a close as much as another row does.
        rows = addresses >> layout.ROW_SHIFT << 4 | operations
        before, self.open_row = _held(
            np.where(closes, _CLOSED, rows), accesses | sweeps | closes, self.open_row
        )
        unclosed = (before != _CLOSED) & (sweeps | accesses & (rows != before))
        faults.note("another row is still open", commands.entries[unclosed])

        timings = (operations == Synapses.TIMING) & ~commands.reads
        sensing, self.sensing_cycles = _held(addresses & 0xFF, timings, self.sensing_cycles)
        opening = (layout.OPENING_CYCLES + sensing) * (before == _CLOSED) * ~commands.reads
        swept = bits(commands.payloads, layout.DATA_SHIFT, 24) - addresses + 1
        return np.select(
            [accesses, sweeps, operations == Synapses.TABLE],
            [
                np.maximum(opening, np.where(commands.reads, _READ_CYCLES, _WRITE_CYCLES)),
                swept * CLOCKS_PER_ROW // 2,
                layout.TABLE_ENTRY_CYCLES,
            ],
            2,
        )


def _held(values: Ints, sets: Bools, initial: int) -> tuple[Ints, int]:
    """What a register holds before each command, and after the last, if these commands set it."""
    history = np.append(initial, values[sets])
    return history[np.cumsum(sets) - sets], int(history[-1])
