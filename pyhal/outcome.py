"""What one run of a script or of a network gave, as plain arrays."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pyhal.arrays import Floats, Ints
from pyhal.network import Network, Neurons
from pyhal.origin import Origin
from pyhal.report import Finding
from pyhal.result import Provenance, Result, Spikes, Trace

_NO_SPIKES = Spikes(np.empty(0, np.int32), np.empty(0))


@dataclass(frozen=True)
class Recorded:
    """What one population recorded from t = 0 to the next reset, trial or set-up.

    ``setup`` counts the set-ups that ran, ``position`` all populations of one, and ``segment``
    its resets. ``spiking`` has the cells whose spikes were recorded.
    """

    label: str
    size: int
    is_source: bool
    setup: int
    position: int
    segment: int
    duration: float
    spiking: Ints
    spikes: Spikes
    traces: dict[str, Trace]

    @property
    def counts(self) -> Ints:
        """For each of ``spiking``."""
        return np.bincount(self.spikes.cells, minlength=self.size)[self.spiking]

    @property
    def trains(self) -> list[Floats]:
        """For each of ``spiking``."""
        order = np.lexsort((self.spikes.times, self.spikes.cells))
        ends = np.cumsum(np.bincount(self.spikes.cells, minlength=self.size))
        trains = np.split(self.spikes.times[order], ends[:-1])
        return [trains[cell] for cell in self.spiking]


@dataclass(frozen=True)
class Failure:
    """``kind`` is ``refused`` (by the chip), ``failed``, ``crashed`` or ``timed out``."""

    kind: str
    message: str
    origin: Origin | None = None

    def __str__(self) -> str:
        return f"{self.origin}: {self.message}" if self.origin else self.message


@dataclass(frozen=True)
class Outcome:
    """After a failure it has what was recorded until then. ``names`` are the script's globals."""

    recorded: tuple[Recorded, ...] = ()
    findings: tuple[Finding, ...] = ()
    failure: Failure | None = None
    names: dict[str, Any] = field(default_factory=dict, repr=False)
    # Of the last set-up that ran on a chip.
    provenance: Provenance | None = None


def recorded_in(network: Network, result: Result, setup: int, segment: int) -> tuple[Recorded, ...]:
    return tuple(
        Recorded(
            cells.label,
            len(cells),
            not isinstance(cells, Neurons),
            setup,
            position,
            segment,
            result.stop,
            np.flatnonzero(cells._recorded.get("spikes", ())),
            result._spikes.get(cells, _NO_SPIKES),
            {name: result.trace(cells, name) for name in cells._recorded if name != "spikes"},
        )
        for position, cells in enumerate(network.populations)
        if cells._recorded
    )
