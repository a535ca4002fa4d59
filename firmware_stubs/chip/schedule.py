"""When each command and each event word of a program goes out."""

from dataclasses import dataclass, fields

import numpy as np

from firmware_stubs.chip.faults import Faults
from pyhal.arrays import Bools, Ints
from pyhal.chip.words import layout
from pyhal.chip.words.layout import Words, bits

SLOTS, SLOT_BITS = 3, 21
# By a header's mask, the slots in use in its group's last word.
_LAST_SLOTS = np.array([0, 1, 0, 2, 0, 0, 0, 3])
_STRAY_IN_HEADER = ~np.uint64(0x7FFF_FFF3)


@dataclass(frozen=True)
class Commands:
    entries: Ints
    cycles: Ints
    units: Ints
    reads: Bools
    payloads: Ints

    def __len__(self) -> int:
        return len(self.entries)

    def __getitem__(self, which: slice | Ints | Bools) -> "Commands":
        return Commands(*(getattr(self, each.name)[which] for each in fields(self)))

    @property
    def selectors(self) -> Ints:
        """The register or the operation within the unit."""
        return self.payloads & 0xF


@dataclass(frozen=True)
class EventWords:
    entries: Ints
    cycles: Ints
    words: Words
    used_slots: Ints

    def between(self, first_cycle: int, last_cycle: int) -> "EventWords":
        which = slice(*np.searchsorted(self.cycles, [first_cycle, last_cycle]))
        return EventWords(*(getattr(self, each.name)[which] for each in fields(self)))


@dataclass(frozen=True)
class Schedule:
    commands: Commands
    events: EventWords
    cycles: int


def schedule_of(program: Words, faults: Faults) -> Schedule:
    if len(program) % 2:
        faults.note("the program's length is odd", len(program) - 1)
    is_event = program & np.uint64(1) == 1
    # Each other word is a command or a header, and leads the event words up to the next.
    leaders = np.flatnonzero(~is_event)
    words = program[leaders]
    following = np.diff(leaders, append=len(program)) - 1
    is_header = bits(words, 0, 2) == layout.HEADER
    announced = bits(words, 20, 8) * is_header
    last_slots = _LAST_SLOTS[bits(words, 28, 3)]
    durations = bits(words, 4, 16) * is_header + 1

    if is_event[:1].any():
        faults.note("event words stand outside a group", 0)
    faults.note("event words stand outside a group", leaders[following > announced])
    faults.note("a group has fewer words than its header says", leaders[following < announced])
    faults.note("a header's time is too short for its words", leaders[durations <= announced])
    faults.note("a header's mask is invalid", leaders[(announced > 0) & (last_slots == 0)])
    faults.note("a header has stray bits", leaders[is_header & (words & _STRAY_IN_HEADER != 0)])
    faults.note("a command's time field is not 0", leaders[~is_header & (bits(words, 2, 4) != 0)])

    durations = np.maximum(durations, announced + 1)
    starts = np.cumsum(durations) - durations
    sent = np.minimum(following, announced)
    group = np.repeat(np.arange(len(leaders)), sent)
    place = np.arange(len(group)) - (np.cumsum(sent) - sent)[group] + 1
    entries = leaders[group] + place
    used = np.where(place == announced[group], last_slots[group], SLOTS)

    words = words[~is_header]
    commands = Commands(
        leaders[~is_header],
        starts[~is_header],
        bits(words, layout.UNIT_SHIFT, 4),
        layout.is_read(words),
        bits(words, layout.PAYLOAD_SHIFT, layout.PAYLOAD_BITS),
    )
    events = EventWords(entries, starts[group] + place, program[entries], used)
    return Schedule(commands, events, int(durations.sum()))
