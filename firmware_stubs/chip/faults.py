"""The rules that a program has broken."""

import numpy as np

from pyhal.arrays import Ints


class Faults:
    """One line for each rule, however often it is broken."""

    def __init__(self) -> None:
        self._found: dict[str, tuple[int, int]] = {}

    def note(self, rule: str, entries: Ints | int) -> None:
        """``entries`` are the positions in the program that break it; there may be none."""
        if count := np.size(entries):
            first, earlier = self._found.get(rule, (int(np.min(entries)), 0))
            self._found[rule] = first, earlier + count

    def lines(self) -> tuple[str, ...]:
        return tuple(
            f"entry {first}: {rule}" + (f" ({count} times)" if count > 1 else "")
            for rule, (first, count) in sorted(self._found.items(), key=lambda each: each[1])
        )
