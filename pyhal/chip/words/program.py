"""Puts commands and waits together into a program."""

import numpy as np
from numpy.typing import ArrayLike

from pyhal.chip.words._scan import commands_in
from pyhal.chip.words.layout import DUMMY, HEADER, LONGEST_WAIT, Words, as_words, is_read

NO_WORDS = np.empty(0, np.uint64)


def wait(cycles: int) -> Words:
    """Of any length: one word holds no more than ``LONGEST_WAIT`` cycles."""
    whole, rest = divmod(max(cycles, 0), LONGEST_WAIT)
    return _waits(np.repeat([LONGEST_WAIT, rest], [whole, rest > 0]))


def lasting(commands: Words, cycles: ArrayLike) -> Words:
    """Each command, and then a wait that gives it ``cycles`` in all, which are at least 2."""
    commands, pauses = np.broadcast_arrays(commands, np.asarray(cycles, np.int64) - 1)
    if pauses.max(initial=0) <= LONGEST_WAIT:
        return np.stack([commands, _waits(pauses)], axis=-1).ravel()
    pairs = zip(commands.flat, pauses.flat, strict=True)
    return joined(*(joined(as_words(word), wait(int(pause))) for word, pause in pairs))


def joined(*parts: Words) -> Words:
    return np.concatenate([NO_WORDS, *parts])


def program(*parts: Words) -> Words:
    """All that is loaded at once, but for the closing wait, which the board's driver adds."""
    commands = joined(*map(commands_in, parts))
    asks = (commands[is_read(commands)] != DUMMY).any()
    return joined(*parts, lasting(DUMMY, 2) if asks else NO_WORDS)


def _waits(cycles: ArrayLike) -> Words:
    return as_words(np.asarray(cycles, np.int64) - 1 << 4 | HEADER)
