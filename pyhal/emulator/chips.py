"""Which chip is emulated, with which effects, on which kernel."""

import os
from dataclasses import dataclass

from pyhal.chip.board import TWIN, Identity
from pyhal.chip.config import ChipConfig
from pyhal.chip.revision import REVISION_5, Revision
from pyhal.emulator._core import instruction_sets
from pyhal.emulator.circuits import Circuits, circuits_of
from pyhal.emulator.mismatch import MODEL_VERSION, Mismatch, mismatch_of
from pyhal.errors import StationError


@dataclass(frozen=True)
class Original:
    """The chip that a twin stands for, and what was inferred of its circuits."""

    name: str
    hidden_values: Mismatch


@dataclass(frozen=True)
class EmulatedChip:
    seed: int = 0
    revision: Revision = REVISION_5
    circuit: bool = True
    mismatch: bool = True
    noise: bool = True
    # The placer leaves these out, as it would on a damaged chip.
    dead_neurons: frozenset[int] = frozenset()
    dead_drivers: frozenset[int] = frozenset()
    # It takes the place of the seed.
    original: Original | None = None

    @property
    def hidden_values(self) -> Mismatch:
        if self.original and self.mismatch:
            return self.original.hidden_values
        return mismatch_of(self.seed if self.mismatch else None, self.revision)

    def identity(self, station: str) -> Identity:
        name = f"seed {self.seed}, mismatch model {MODEL_VERSION}"
        if self.original:
            name = TWIN + self.original.name
        return Identity(
            station,
            True,
            self.revision,
            name if self.mismatch else "nominal",
            self.mismatch,
            self.dead_neurons,
            self.dead_drivers,
        )

    def circuits(self, config: ChipConfig, *, every_row: bool = False) -> Circuits:
        config.validate()
        return circuits_of(
            config,
            self.revision,
            self.hidden_values,
            ramps=self.circuit,
            noise=self.noise,
            every_row=every_row,
        )


def instruction_set() -> str:
    """The fastest kernel, or the one that ``PYHAL_INSTRUCTION_SET`` names."""
    available = instruction_sets()
    wanted = os.environ.get("PYHAL_INSTRUCTION_SET", "").strip().lower() or available[0]
    if wanted not in available:
        raise StationError(
            f"PYHAL_INSTRUCTION_SET is {wanted!r}, but this processor runs {', '.join(available)}"
        )
    return wanted
