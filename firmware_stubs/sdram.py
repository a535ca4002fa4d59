"""The board's two memory banks. Only what has been written takes room."""

from collections.abc import Callable, Iterator

import numpy as np

from firmware_stubs.refusal import Refusal
from pyhal.arrays import Ints
from pyhal.transport.registers import PLAYBACK_BANK, RESULT_BANK

_PAGE_WORDS = 4096


class Sdram:
    def __init__(self) -> None:
        self._pages: dict[int, Ints] = {}
        self._promised = range(0)
        self._source: Callable[[range], Ints] | None = None

    def read(self, address: int, count: int) -> Ints:
        pieces = list(_pieces(address, count))
        words = np.zeros(count, np.uint32)
        for page, inside, part in pieces:
            if page in self._pages:
                words[part] = self._pages[page][inside]
        if self._source and (shared := self._overlap(address, count)):
            first = self._promised.start
            made = self._source(range(shared.start - first, shared.stop - first))
            words[shared.start - address : shared.stop - address] = made
        return words

    def write(self, address: int, words: Ints) -> None:
        pieces = list(_pieces(address, len(words)))
        if self._overlap(address, len(words)):
            area = self._promised
            kept = self.read(area.start, len(area))
            self._promised = range(0)
            self.write(area.start, kept)
        for page, inside, part in pieces:
            self._pages.setdefault(page, np.zeros(_PAGE_WORDS, np.uint32))[inside] = words[part]

    def promise(self, area: range, source: Callable[[range], Ints]) -> None:
        """Words that are made when they are read. They take the place of the last such area."""
        self._promised, self._source = area, source

    def _overlap(self, address: int, count: int) -> range:
        return range(max(address, self._promised.start), min(address + count, self._promised.stop))


def _pieces(address: int, count: int) -> Iterator[tuple[int, slice, slice]]:
    """Each page, the words in it, and their place in the whole."""
    end = address + count
    if not any(bank.start <= address and end <= bank.stop for bank in (PLAYBACK_BANK, RESULT_BANK)):
        raise Refusal(f"{count} words from {address:#x} on lie outside the memory banks")
    for page in range(address // _PAGE_WORDS, -(-end // _PAGE_WORDS)):
        base = page * _PAGE_WORDS
        low, high = max(address, base), min(end, base + _PAGE_WORDS)
        yield page, slice(low - base, high - base), slice(low - address, high - address)
