"""One run's input, from events to playback words."""

import numpy as np
from numpy.typing import NDArray

from pyhal.arrays import Ints
from pyhal.chip.link._ordering import OrderingPacker
from pyhal.chip.link.limits import START_CYCLE
from pyhal.chip.link.sweeps import Sweeps
from pyhal.chip.timing import BINS_PER_CYCLE


class InputLink:
    """One run's resumable stream of input events.

    Cutting the stream into calls between clocks changes nothing. Without ``keep_words`` the link
    only decides what becomes of each event, in constant memory.
    """

    def __init__(
        self,
        *,
        keep_words: bool = False,
        start_cycle: int = START_CYCLE,
        sweeps: Sweeps | None = None,
    ) -> None:
        self._packer = OrderingPacker(keep_words=keep_words, start_cycle=start_cycle, sweeps=sweeps)

    def send(self, drivers: Ints, times: Ints) -> Ints:
        """For each event, the time at which it fires its driver, or -1 if it is lost.

        Times are bins since the sync word and never decrease, within a call or between calls.
        A call with bad input raises ValueError and sends nothing.
        """
        return self._packer.send(drivers, times)

    def finish(self) -> NDArray[np.uint64]:
        """End the stream, after the sweeps that are still to come, and return all its words."""
        return self._packer.finish()

    @property
    def skipped_sweeps(self) -> int:
        """How many sweeps were left out so far because events held the link."""
        return self._packer.skipped_sweeps

    @property
    def sweep_times(self) -> list[int]:
        """When the command of each sweep sent so far starts, in bins since the sync word.

        The sweep that clears stray charge before the run is not among them. Needs ``keep_words``.
        """
        return [time - time % BINS_PER_CYCLE for time in self._packer.sweep_times]
