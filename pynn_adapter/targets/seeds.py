"""One seed for all that a script leaves to chance."""

import random
import secrets
import sys
import zlib
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from pyhal.errors import ParameterError
from pyhal.origin import user_frame


def checked_seed(seed: object) -> int:
    if isinstance(seed, bool) or not isinstance(seed, int | np.integer) or seed < 0:
        raise ParameterError(f"the seed is {seed!r}, but must be a whole number from 0 up")
    return int(seed)


class Seeds:
    """The seed of each set-up, the same on every target."""

    def __init__(self, seed: int | None) -> None:
        self.seed = None if seed is None else checked_seed(seed)
        self.setups_run = 0

    def for_setup(self, requested: int | None) -> int | None:
        """Set-ups differ from each other just where they would without the outer seed."""
        if self.seed is None:
            return requested
        if requested is not None:
            return _mixed(self.seed, 0, checked_seed(requested))
        return _mixed(self.seed, 1, self.setups_run) if self.setups_run else self.seed

    def drawn_for_setup(self, requested: int | None) -> int:
        seed = self.for_setup(requested)
        return secrets.randbits(63) if seed is None else checked_seed(seed)

    @contextmanager
    def everywhere(self) -> Iterator[None]:
        """Seeds Python's and NumPy's global generators, and each one made without a seed."""
        if (seed := self.seed) is None:
            yield
            return
        made: Counter[str] = Counter()

        def entropy(bits: int) -> int:
            # By place, not by order: back-ends make generators of their own in between.
            frames = user_frame()[0], sys._getframe(1)
            place = " ".join(f"{Path(f.f_code.co_filename).name}:{f.f_lineno}" for f in frames)
            made[place] += 1
            return _mixed(seed, 2, zlib.crc32(place.encode(errors="replace")), made[place])

        before = random.getstate(), np.random.get_state()  # noqa: NPY002
        random.seed(seed)
        np.random.seed(_mixed(seed, 3) % 2**32)  # noqa: NPY002
        # Where NumPy gets the entropy of every generator that has no seed.
        source = vars(np.random.bit_generator)
        fresh, source["randbits"] = source["randbits"], entropy
        try:
            yield
        finally:
            source["randbits"] = fresh
            random.setstate(before[0])
            np.random.set_state(before[1])  # noqa: NPY002


def _mixed(seed: int, *key: int) -> int:
    return int(np.random.SeedSequence(seed, spawn_key=key).generate_state(1, np.uint64)[0] >> 1)
