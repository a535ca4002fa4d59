"""Spikes as the chip knows them: an address and a time in bins."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from pyhal.arrays import Bools, Ints


@dataclass(frozen=True)
class Events:
    """Addresses are drivers on the way in and neurons on the way out. Times count from t = 0."""

    addresses: Ints
    times: Ints

    @classmethod
    def none(cls) -> Self:
        return cls(np.empty(0, np.int16), np.empty(0, np.int64))

    def __len__(self) -> int:
        return len(self.times)

    def __getitem__(self, which: slice | Ints | Bools) -> "Events":
        return Events(self.addresses[which], self.times[which])

    def __add__(self, later: "Events") -> "Events":
        if not len(self):
            return later
        return Events(
            np.concatenate([self.addresses, later.addresses]),
            np.concatenate([self.times, later.times]),
        )

    def in_order(self) -> "Events":
        return self[np.argsort(self.times, kind="stable")]

    def split(self, time: int) -> tuple["Events", "Events"]:
        """Events that are in order, cut into those before ``time`` and the rest."""
        cut = int(np.searchsorted(self.times, time))
        return self[:cut], self[cut:]

    def readdressed(self, origins: Ints) -> "Events":
        """Each event goes to every address whose entry in ``origins`` is its present one."""
        by_origin = np.argsort(origins, kind="stable")
        first = np.searchsorted(origins[by_origin], self.addresses, "left")
        copies = np.searchsorted(origins[by_origin], self.addresses, "right") - first
        within = np.arange(copies.sum()) - np.repeat(np.cumsum(copies) - copies, copies)
        addresses = by_origin[np.repeat(first, copies) + within]
        return Events(addresses.astype(np.int16), np.repeat(self.times, copies))
