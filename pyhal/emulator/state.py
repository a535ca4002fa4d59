"""What the emulator holds between runs, apart from any configuration."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from pyhal.arrays import Floats, Ints
from pyhal.chip.board import Move
from pyhal.chip.events import Events
from pyhal.chip.geometry import BLOCKS, COLUMNS, DRIVERS, NEURONS, ROWS

_LONG_AGO = -1e12


@dataclass(frozen=True)
class Correlation:
    # [acausal and causal, driver, column], in pairs of simultaneous spikes.
    pairs: Floats
    # For each driver and neuron, what is left of 1 since its last spike.
    pre: Floats
    post: Floats

    @classmethod
    def none(cls) -> Self:
        return cls(
            np.zeros((2, DRIVERS, COLUMNS), np.float32), np.zeros(DRIVERS), np.zeros(NEURONS)
        )

    def moved(self, neurons: Ints, drivers: Ints) -> "Correlation":
        columns = np.repeat(neurons.reshape(BLOCKS, COLUMNS), ROWS, axis=0)
        # A synapse keeps its charge if its row and its neuron come from the same block.
        kept = (drivers[:, None] // ROWS == columns // COLUMNS) & (columns >= 0)
        pairs = self.pairs[:, drivers[:, None], columns % COLUMNS] * kept
        return Correlation(pairs, _follow(self.pre, drivers, 0.0), _follow(self.post, neurons, 0.0))


def _follow(values: Floats, origins: Ints, fresh: Floats | float) -> Floats:
    return np.where(origins >= 0, values[..., origins], fresh)


@dataclass(frozen=True)
class HeldState:
    """Times are in cycles. A ramp is held as a fraction of its height, so weights may change."""

    cycle: int
    v: Floats
    refractory_left: Floats
    conductance: Floats
    ramp_peak: Floats
    ramp_top: Floats
    # Short-term plasticity's, just after each driver last fired.
    charge: Floats
    charged_at: Floats
    # Spikes on their way to the drivers: the neuron, and the bin at which the ramps start.
    feedback: Events
    correlation: Correlation | None = None

    @classmethod
    def at_rest(cls, v: Floats) -> Self:
        return cls(
            cycle=0,
            v=v.copy(),
            refractory_left=np.zeros(NEURONS),
            conductance=np.zeros((2, NEURONS)),
            ramp_peak=np.full(DRIVERS, _LONG_AGO),
            ramp_top=np.zeros(DRIVERS),
            charge=np.zeros(DRIVERS),
            charged_at=np.full(DRIVERS, _LONG_AGO),
            feedback=Events.none(),
        )

    def moved(self, move: Move, resting_v: Floats) -> "HeldState":
        neurons, drivers = move.neuron_origins, move.driver_origins
        return HeldState(
            cycle=self.cycle,
            v=_follow(self.v * move.volt_scale + move.volt_offset, neurons, resting_v),
            refractory_left=_follow(self.refractory_left, neurons, 0.0),
            conductance=_follow(self.conductance, neurons, 0.0),
            ramp_peak=_follow(self.ramp_peak, drivers, _LONG_AGO),
            ramp_top=_follow(self.ramp_top, drivers, 0.0),
            charge=_follow(self.charge, drivers, 0.0),
            charged_at=_follow(self.charged_at, drivers, _LONG_AGO),
            feedback=self.feedback.readdressed(neurons),
            correlation=self.correlation and self.correlation.moved(neurons, drivers),
        )
