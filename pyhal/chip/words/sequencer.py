"""Writes whole programs for one chip, and remembers what they leave in it."""

import math

import numpy as np

from pyhal.arrays import Ints
from pyhal.chip.config import ChipConfig
from pyhal.chip.geometry import BLOCKS, COLUMNS, ROWS
from pyhal.chip.link import START_CYCLE
from pyhal.chip.revision import Revision
from pyhal.chip.timing import CYCLE_NS, cycles_to
from pyhal.chip.words import layout, synapses
from pyhal.chip.words._scan import total_cycles
from pyhal.chip.words.layout import Synapses, Unit, Words, bits, command
from pyhal.chip.words.parameters import ADDRESSES, RefreshList, timing_slots
from pyhal.chip.words.program import NO_WORDS, joined, lasting, program, wait
from pyhal.errors import BoardError, ParameterError

# The FPGA needs 88 cycles for a sync, but only this many have proved safe.
_SYNC_CYCLES = 112
_ROUND_TRIP_CYCLES = 102
# From power-up, the cells need this many rounds of the refresh list.
_FIRST_ROUNDS = 10
# Shifted through a chain, this comes back whole on revision 5 and one place on on revision 4.
_PROBE = 0x20
_REVISIONS = {_PROBE: "5", _PROBE >> 1: "4"}
# The place and the width of each field of the synapse controller's timing register.
_TIMING = {"tsense": (0, 8), "tpcsec": (8, 8), "tpcorperiod": (16, 12)}
_ONE_STEP_TABLE = ChipConfig().stdp_table


class Sequencer:
    """Every program that it gives out must be run, in order; after a failure, take a new one."""

    def __init__(self, revision: Revision) -> None:
        self._revision = revision
        self._control = layout.CONTROL_AFTER_RESET
        self._opening_cycles = layout.OPENING_CYCLES
        # What the chip holds, by part: a line for each piece that can be written alone.
        self._held: dict[str, Ints] = {}

    def initialise(self) -> Words:
        """``revision_from`` reads its results."""
        return program(
            self._set_control(2, on=layout.CLOCKS_ON),
            self._set_control(2, off=layout.INPUTS_IN_RESET | layout.OUTPUTS_IN_RESET),
            _synapse_control(layout.NEURONS_RELEASED),
            timing_slots(),
            lasting(command(Unit.CHAINS, [_PROBE, 0], read=True), _ROUND_TRIP_CYCLES),
            lasting(command(Unit.CONTROL, read=True), 2),
        )

    def analog_part(self, config: ChipConfig) -> Words:
        """Of a configuration. No words, if it is as the last one's."""
        codes = np.concatenate([getattr(config, name) for name in ADDRESSES], axis=None)
        if not self._changed("cells", codes[None]).size:
            return NO_WORDS
        cells = RefreshList.of(config, self._revision.blocks)
        if self._control & layout.REFRESHING:
            return joined(cells.words(), self._set_control(cells.cycles + 2))
        return joined(
            cells.words(),
            self._set_control(_FIRST_ROUNDS * cells.cycles + 2, on=layout.REFRESHING),
            _synapse_control(layout.NEURONS_RELEASED | layout.DLL_RESET),
            _synapse_control(layout.NEURONS_RELEASED),
        )

    def digital_part(self, config: ChipConfig) -> Words:
        """Timing, rows, columns and weights: only what differs from the last configuration."""
        parts = [self._timing(config)]
        opening = self._opening_cycles

        left, right = config.row_config.astype(np.int32).reshape(BLOCKS, ROWS, 1)
        data: Ints = left | right << 8
        rows = self._changed("rows", data)
        parts.append(synapses.write_row_config(rows, data[rows], opening))

        if self._changed("columns", data := synapses.packed(config.column_config)).size:
            parts.append(synapses.write_column_config(data, opening))

        rows = self._changed("weights", _by_row(config.weights))
        data = synapses.packed(config.weights.reshape(BLOCKS, ROWS, COLUMNS)[:, rows])
        return joined(*parts, synapses.write_weights(rows, data, opening))

    def run(self, stream: Words, until: int = 0) -> Words:
        """Play the input link's words, and record at least ``until`` bins after the sync word.

        The results are the three status registers.
        """
        return program(*self._run(stream, until, reset_cycles=7))

    def run_with_sweeps(self, stream: Words, rows: range, until: int = 0) -> Words:
        """The results are these rows' weights before, the status registers, and the weights after.

        Give the new weights to ``note_weights``.
        """
        return program(
            # Flags that an earlier run has left are cleared, and change no weight.
            synapses.write_table(layout.IDENTITY_TABLE),
            synapses.sweep(rows),
            synapses.read_weights(rows),
            synapses.write_table(_ONE_STEP_TABLE),
            *self._run(stream, until, reset_cycles=2),
            synapses.read_weights(rows),
        )

    def note_weights(self, weights: Ints) -> None:
        """The chip has changed its weights to these, [driver, column]."""
        self._held["weights"] = _by_row(weights)

    def _run(self, stream: Words, until: int, reset_cycles: int) -> list[Words]:
        played = START_CYCLE + total_cycles(stream)
        return [
            _synapse_control(0),
            self._set_control(reset_cycles, on=layout.OUTPUTS_IN_RESET),
            self._set_control(reset_cycles, off=layout.OUTPUTS_IN_RESET),
            lasting(layout.DUMMY, 64),
            lasting(command(Unit.SYNC, layout.SYNC_TO_ZERO), _SYNC_CYCLES),
            _synapse_control(layout.NEURONS_RELEASED),
            stream,
            wait(cycles_to(until) - played),
            self._set_control(_ROUND_TRIP_CYCLES, on=layout.OUTPUTS_IN_RESET),
            lasting(command(Unit.CONTROL, layout.STATUS_REGISTERS, read=True), 5),
        ]

    def _timing(self, config: ChipConfig) -> Words:
        register = 0
        for name, (place, width) in _TIMING.items():
            cycles = math.floor(getattr(config, name) / CYCLE_NS + 0.5)
            if cycles >> width:
                raise ParameterError(
                    f"{name} is {getattr(config, name):g} ns, but the chip counts only to "
                    f"{(2**width - 1) * CYCLE_NS:g} ns"
                )
            register |= cycles << place
        if not self._changed("timing", np.array([[register]])).size:
            return NO_WORDS
        self._opening_cycles = layout.OPENING_CYCLES + (register & 0xFF)
        return lasting(command(Unit.SYNAPSES, register << 4 | Synapses.TIMING), 2)

    def _changed(self, part: str, lines: Ints) -> Ints:
        """The numbers of the lines that have to be written. They count as written from now on."""
        held, self._held[part] = self._held.get(part), lines
        return np.arange(len(lines)) if held is None else np.flatnonzero((held != lines).any(1))

    def _set_control(self, cycles: int, on: int = 0, off: int = 0) -> Words:
        self._control = self._control & ~off | on
        return lasting(command(Unit.CONTROL, self._control << 4), cycles)


def revision_from(results: Words) -> str:
    """No register holds it, but the revisions differ in how they answer ``initialise``."""
    _, chain, _ = bits(results, 0, 27).tolist()
    if bits(results, 4 + layout.LEVEL_SHIFT, 7)[-1] != layout.ALMOST_FULL_LEVEL:
        raise BoardError(
            "the chip's control register does not read back: the chip is of revision 3 or older, "
            "which is not supported, or its link is faulty"
        )
    if chain not in _REVISIONS:
        raise BoardError(
            f"the chip's read-out chain returned {chain:#x} for {_PROBE:#x}, as no known revision "
            "does; its link may be faulty"
        )
    return _REVISIONS[chain]


def _by_row(weights: Ints) -> Ints:
    """A copy, with the two blocks side by side as in the memory."""
    return np.concatenate([weights[:ROWS], weights[ROWS:]], axis=1)


def _synapse_control(register: int) -> Words:
    return lasting(command(Unit.SYNAPSES, register << 4 | Synapses.CONTROL), 2)
