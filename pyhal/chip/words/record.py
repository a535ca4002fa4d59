"""What a program has left in the record memory."""

from dataclasses import dataclass

import numpy as np

from pyhal.chip.events import Events
from pyhal.chip.words._record import split
from pyhal.chip.words._scan import commands_in
from pyhal.chip.words.layout import (
    BUSY,
    DUMMY,
    PAYLOAD_SHIFT,
    UNIT_SHIFT,
    Unit,
    Words,
    bits,
    is_read,
)
from pyhal.errors import BoardError

_CONDITIONS = ("was full", "was almost full", None, "had an error")


@dataclass(frozen=True)
class Reply:
    # In the record's order, with times in bins since the sync word.
    spikes: Events
    # One payload for each of the program's reads, dummies aside.
    results: Words


def decode(record: Words, program: Words) -> Reply:
    """Raises BoardError unless the record answers just this program's reads."""
    commands = commands_in(np.ascontiguousarray(program))
    reads = commands[is_read(commands)]
    last_sync = np.flatnonzero(bits(commands, UNIT_SHIFT, 4) == Unit.SYNC).max(initial=0)
    neurons, times, answers = split(
        np.ascontiguousarray(record, np.uint64), int(is_read(commands[:last_sync]).sum())
    )
    # The FPGA makes a record's length even with a filler, which may look like an answer.
    if not len(reads) <= len(answers) <= len(reads) + 1:
        raise BoardError(
            f"the chip gave {len(answers)} answers to {len(reads)} reads; the record is damaged"
        )
    # Each answer belongs to the read before the one that fetched it.
    reads, answers = reads[:-1], answers[1 : len(reads)]
    asked, answered = bits(reads, UNIT_SHIFT, 4), bits(answers, UNIT_SHIFT, 4)
    if (wrong := np.flatnonzero(asked != answered)).size:
        read = int(wrong[0])
        unit = Unit(asked[read] & ~BUSY).name.lower()
        if answered[read] == asked[read] | BUSY:
            raise BoardError(f"the chip was still busy when read {read} came to its {unit} unit")
        raise BoardError(
            f"read {read} went to the chip's {unit} unit ({asked[read]}), but unit "
            f"{answered[read] & ~BUSY} answered; the record is damaged"
        )
    return Reply(Events(neurons, times), answers[reads != DUMMY] >> np.uint64(PAYLOAD_SHIFT))


def buffer_troubles(status: Words) -> list[str]:
    """What the three status registers say of the chip's event buffers, if it is bad."""
    names = [f"input buffer {{}} of clock phase {phase}" for phase in (1, 2)] + ["output buffer {}"]
    return [
        f"{name.format(buffer)} {condition}"
        for name, count, flags in zip(names, (8, 8, 6), bits(status, 4, 32).tolist(), strict=True)
        for buffer in range(count)
        for bit, condition in enumerate(_CONDITIONS)
        if condition and flags >> 4 * (count - 1 - buffer) + bit & 1
    ]
