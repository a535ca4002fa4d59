"""What a typical chip of a revision does with a current or a voltage.

Times are physical (ns), currents in µA, and a conductance is given as its ratio to the membrane
capacitance (1/ns). ``docs/silicon.md`` gives the source and standing of each constant.
"""

from dataclasses import dataclass, replace

import numpy as np

from pyhal.arrays import Bools, Floats
from pyhal.chip import dac
from pyhal.chip.geometry import COLUMNS, DRIVERS, NEURONS, ROWS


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
    # The lab's routine left real inhibitory drivers this much stronger than it does emulated ones.
    inhibitory_excess: float

    # The refractory time falls exponentially with icb above the knee, and as a power below it.
    refractory_scale: float
    refractory_slope: float
    refractory_knee: float
    refractory_power: float
    shortest_refractory: float

    # A pin shows gain × membrane + offset.
    pin_gain: float
    pin_offset: float

    # The membrane time constant is its charge over this power of the current.
    leak_power: float = 1.0
    # A current that drains the ramp besides drvifall, and so limits the fall time.
    fall_leak: float = 0.0
    # What may be asked of the membrane and the synaptic time constant, if not all that codes allow.
    leak_range: tuple[float, float] = (0.0, np.inf)
    fall_range: tuple[float, float] = (0.0, np.inf)

    @property
    def dead_neurons(self) -> frozenset[int]:
        return frozenset(n for n in range(NEURONS) if n // COLUMNS not in self.blocks)

    @property
    def dead_drivers(self) -> frozenset[int]:
        return frozenset(d for d in range(DRIVERS) if d // ROWS not in self.blocks)

    def leak_time(self, ileak: Floats) -> Floats:
        return np.asarray(self.leak_charge / ileak**self.leak_power)

    def leak_current(self, time: Floats) -> Floats:
        return np.asarray((self.leak_charge / time) ** (1 / self.leak_power))

    def fall_time(self, drvifall: Floats) -> Floats:
        """Less than the DAC's precise codes makes a ramp no slower."""
        precise = np.maximum(drvifall, dac.MIN_PRECISE_CODE * dac.STEP)
        return np.asarray(self.fall_charge / (precise + self.fall_leak))

    def fall_current(self, time: Floats) -> Floats:
        """It is negative for a time that the ramp's leak rules out."""
        return np.asarray(self.fall_charge / time - self.fall_leak)

    def level_gain(self, inhibitory: Bools) -> Floats:
        return np.where(inhibitory, self.inhibitory_gain, self.excitatory_gain)

    def pulse_width(self, rise: Floats, fall: Floats) -> Floats:
        """Area over height of one isolated pulse."""
        return np.asarray(fall - rise * np.expm1(-self.ramp_depth))

    def refractory_time(self, icb: Floats, law: tuple[Floats, Floats] | None = None) -> Floats:
        """``law`` is the scale and slope of neurons that differ from the typical one."""
        knee = self.refractory_knee
        scale, slope = law or (self.refractory_scale, self.refractory_slope)
        time = scale * np.exp(-slope * np.maximum(icb, knee))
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
    rise_charge=47.5,
    fall_charge=105.0,
    ramp_depth=4.75,
    excitatory_gain=9.25e-5,
    inhibitory_gain=1.14e-4,
    inhibitory_excess=2.0,
    refractory_scale=200.0,
    refractory_slope=10.0,
    refractory_knee=0.037,
    refractory_power=1.5,
    shortest_refractory=5.0,
    pin_gain=0.92,
    pin_offset=0.17,
)

REVISION_4 = replace(
    REVISION_5,
    name="4",
    blocks=(1,),
    leak_charge=350.0,
    leak_power=0.81,
    fall_charge=242.0,
    fall_leak=0.249,
    inhibitory_gain=1.1e-4,
    pin_gain=0.954,
    pin_offset=0.14,
)

# The chip of Brüderle et al. 2009. Its ramps take the same time, and are read as ten times as long.
# The ranges are those of its Table 1: 20 to 40 nS of leak, 30 to 50 ms, and at most 100 nS.
REVISION_2009 = replace(
    REVISION_5,
    name="2009",
    speedup=1e5,
    lowest_volts=0.6,
    highest_volts=1.4,
    leak_charge=45.0,
    leak_range=(50.0, 100.0),
    fall_range=(300.0, 500.0),
    excitatory_gain=1.33e-3,
    inhibitory_gain=1.33e-3,
)

REVISIONS = {revision.name: revision for revision in (REVISION_5, REVISION_4, REVISION_2009)}
