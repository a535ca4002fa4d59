import numpy as np
from numpy.typing import NDArray

from pyhal.arrays import Ints
from pyhal.chip.link.sweeps import Sweeps

class Packer:
    def __init__(
        self, *, keep_words: bool = False, start_cycle: int = ..., sweeps: Sweeps | None = None
    ) -> None: ...
    def send(self, drivers: Ints, times: Ints) -> Ints: ...
    def finish(self) -> NDArray[np.uint64]: ...
    @property
    def skipped_sweeps(self) -> int: ...
