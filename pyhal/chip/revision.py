"""What a typical chip of a revision does with a current or a voltage.

Times are physical (ns), currents in µA, and a conductance is given as its ratio to the membrane
capacitance (1/ns). ``docs/chip.md`` gives the source and standing of each constant.
"""

from dataclasses import dataclass

import numpy as np

from pyhal.arrays import Bools, Floats


@dataclass(frozen=True)
class Revision:
    name: str
    speedup: float
    # The blocks that work.
    blocks: tuple[int, ...]

    # Membranes are kept between the first two; the voltage cells are valid up to the third.
    lowest_volts: float
    highest_threshold_volts: float
    highest_volts: float
    # The excitatory input pulls as if its reversal potential lay this much above its cell's.
    excitatory_lift: float

    # A time constant is one of these charges (ns·µA) over its current.
    leak_charge: float
    rise_charge: float
    fall_charge: float
    # A ramp from rest climbs this many e-folds to its top.
    ramp_depth: float
    # Top conductance for one weight level and 1 µA of drviout.
    excitatory_gain: float
    inhibitory_gain: float

    # The refractory time falls exponentially with icb above the knee, and as a power below it.
    refractory_scale: float
    refractory_slope: float
    refractory_knee: float
    refractory_power: float
    shortest_refractory: float

    # A pin shows gain × membrane + offset.
    pin_gain: float
    pin_offset: float

    def leak_time(self, ileak: Floats) -> Floats:
        return self.leak_charge / ileak

    def leak_current(self, time: Floats) -> Floats:
        return self.leak_charge / time

    def level_gain(self, inhibitory: Bools) -> Floats:
        return np.where(inhibitory, self.inhibitory_gain, self.excitatory_gain)

    def pulse_width(self, rise: Floats, fall: Floats) -> Floats:
        """Area over height of one isolated pulse."""
        return np.asarray(fall - rise * np.expm1(-self.ramp_depth))

    def refractory_time(self, icb: Floats) -> Floats:
        knee = self.refractory_knee
        time = self.refractory_scale * np.exp(-self.refractory_slope * np.maximum(icb, knee))
        time *= (knee / np.minimum(icb, knee)) ** self.refractory_power
        return np.asarray(np.maximum(time, self.shortest_refractory))

    def refractory_current(self, time: Floats) -> Floats:
        time = np.maximum(time, self.shortest_refractory)
        knee = self.refractory_knee
        at_knee = self.refractory_scale * np.exp(-self.refractory_slope * knee)
        return np.where(
            time <= at_knee,
            np.log(self.refractory_scale / time) / self.refractory_slope,
            knee * (at_knee / time) ** (1 / self.refractory_power),
        )


REVISION_5 = Revision(
    name="5",
    speedup=1e4,
    blocks=(0, 1),
    lowest_volts=0.5,
    highest_threshold_volts=1.1,
    highest_volts=1.6,
    excitatory_lift=0.0,
    leak_charge=450.0,
    rise_charge=40.0,
    fall_charge=224.0,
    ramp_depth=4.75,
    excitatory_gain=8.5e-5,
    inhibitory_gain=1.33e-4,
    refractory_scale=200.0,
    refractory_slope=10.0,
    refractory_knee=0.037,
    refractory_power=1.5,
    shortest_refractory=5.0,
    pin_gain=0.92,
    pin_offset=0.17,
)

REVISIONS = {revision.name: revision for revision in (REVISION_5,)}
