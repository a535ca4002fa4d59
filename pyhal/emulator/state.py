"""What the emulator holds between runs, apart from any configuration."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from pyhal.arrays import Floats, Ints
from pyhal.chip.board import Move
from pyhal.chip.events import Events
from pyhal.chip.geometry import DRIVERS, NEURONS

_LONG_AGO = -1e12


@dataclass(frozen=True)
class HeldState:
    """Times are in cycles. A ramp is held as a fraction of its height, so weights may change."""

    cycle: int
    v: Floats
    refractory_left: Floats
    conductance: Floats
    ramp_peak: Floats
    ramp_top: Floats
    # Spikes on their way to the drivers: the neuron, and the bin at which the ramps start.
    feedback: Events

    @classmethod
    def at_rest(cls, v: Floats) -> Self:
        return cls(
            cycle=0,
            v=v.copy(),
            refractory_left=np.zeros(NEURONS),
            conductance=np.zeros((2, NEURONS)),
            ramp_peak=np.full(DRIVERS, _LONG_AGO),
            ramp_top=np.zeros(DRIVERS),
            feedback=Events.none(),
        )

    def moved(self, move: Move, resting_v: Floats) -> "HeldState":
        def follow(values: Floats, origins: Ints, fresh: Floats | float) -> Floats:
            return np.where(origins >= 0, values[..., origins], fresh)

        neurons, drivers = move.neuron_origins, move.driver_origins
        return HeldState(
            cycle=self.cycle,
            v=follow(self.v * move.volt_scale + move.volt_offset, neurons, resting_v),
            refractory_left=follow(self.refractory_left, neurons, 0.0),
            conductance=follow(self.conductance, neurons, 0.0),
            ramp_peak=follow(self.ramp_peak, drivers, _LONG_AGO),
            ramp_top=follow(self.ramp_top, drivers, 0.0),
            feedback=self.feedback.readdressed(neurons),
        )
