"""How the circuits of a revision's chips differ. ``docs/silicon.md`` gives each value's standing.

A spread is a standard deviation: of the logarithm for factors, and in volts for offsets.
"""

from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Variation:
    """A mean, the spread of the chips' means, and that within a chip."""

    mean: float
    between: float
    within: float


@dataclass(frozen=True)
class Spreads:
    # At each of LEAK_CURRENTS: the median membrane time constant in ns, and its spreads.
    leak_times: tuple[float, ...]
    leak_within: tuple[float, ...]
    leak_between: tuple[float, ...]
    # How much longer it is in block 1 than in block 0.
    leak_of_block: Variation
    # Above the last of those currents it falls with this power of the current.
    leak_power_above: float
    # The share of neurons whose time constant follows no smooth law.
    irregular_share: float

    # The medians of the refractory law's two constants, in ns and 1/µA.
    refractory_scale: Variation
    refractory_slope: Variation

    rest: float
    threshold: float
    reset: float

    rise: float
    fall: float
    # Of a pulse's height: the row's part, that of each of its signs, and the block's.
    row_height: float
    sign_height: float
    block_height: float
    # An inhibitory pulse's height goes with this power of the row's part.
    inhibitory_power: float
    # Of a neuron's input gains. The excitatory one spreads further above its median than below.
    input_gain: float
    excitable_gain: float
    synapse_gain: float

    cell_slope: Variation
    cell_offset: Variation
    # Where a cell's output ends.
    cell_floor: Variation
    cell_ceiling: Variation

    # What a pin shows at READOUT_PIVOT_VOLTS, and its gain; then the neurons about their pin.
    pin_level: Variation
    pin_gain: Variation
    neuron_level: float
    neuron_gain: float


# In µA: those at which the lab's fits of 25 chips were tabulated.
LEAK_CURRENTS = (0.2, 0.3, 0.5, 0.8, 1.2)
# Of the logarithm of a neuron's time constant at each of them with that at the first.
LEAK_CORRELATIONS = (1.0, 0.98, 0.94, 0.87, 0.3)
REFRACTORY_CORRELATION = -0.47
READOUT_PIVOT_VOLTS = 0.8

_OF_5 = Spreads(
    leak_times=(2210.0, 1490.0, 900.0, 540.0, 330.0),
    leak_within=(0.36, 0.36, 0.33, 0.26, 0.18),
    leak_between=(0.12, 0.12, 0.11, 0.09, 0.06),
    leak_of_block=Variation(0.09, 0.06, 0.0),
    leak_power_above=0.238,
    irregular_share=0.007,
    refractory_scale=Variation(194.0, 0.0, 0.276),
    refractory_slope=Variation(8.4, 0.0, 0.24),
    rest=0.03,
    threshold=0.03,
    reset=0.03,
    rise=0.1,
    fall=0.2,
    row_height=0.562,
    sign_height=0.1,
    inhibitory_power=1.42,
    block_height=0.281,
    input_gain=0.2,
    excitable_gain=0.4,
    synapse_gain=0.15,
    cell_slope=Variation(0.986, 0.015, 0.007),
    cell_offset=Variation(0.019, 0.003, 0.011),
    cell_floor=Variation(0.028, 0.009, 0.012),
    cell_ceiling=Variation(1.792, 0.011, 0.005),
    pin_level=Variation(0.908, 0.027, 0.019),
    pin_gain=Variation(0.917, 0.019, 0.006),
    neuron_level=0.058,
    neuron_gain=0.024,
)

_OF_4 = replace(
    _OF_5,
    leak_times=(1270.0, 920.0, 620.0, 430.0, 290.0),
    leak_within=(0.30, 0.27, 0.24, 0.19, 0.16),
    leak_between=(0.06, 0.06, 0.03, 0.01, 0.01),
    leak_of_block=Variation(0.0, 0.0, 0.0),
    irregular_share=0.016,
    row_height=0.261,
    block_height=0.0522,
    inhibitory_power=3.06,
    cell_slope=Variation(0.999, 0.039, 0.007),
    cell_offset=Variation(0.027, 0.004, 0.010),
    cell_floor=Variation(0.029, 0.005, 0.010),
    cell_ceiling=Variation(1.789, 0.015, 0.004),
    pin_level=Variation(0.903, 0.036, 0.014),
    pin_gain=Variation(0.954, 0.033, 0.008),
    neuron_level=0.057,
)

# Table 1 of Brüderle et al. 2009, whose percentages are taken as those of the volts on the chip.
_OF_2009 = replace(
    _OF_5,
    leak_times=tuple(45.0 / current for current in LEAK_CURRENTS),
    # Those of the leak and the capacitance together.
    leak_within=(0.14,) * len(LEAK_CURRENTS),
    leak_between=(0.0,) * len(LEAK_CURRENTS),
    leak_of_block=Variation(0.0, 0.0, 0.0),
    leak_power_above=1.0,
    rest=0.02 * 0.9,
    threshold=0.05 * 1.1,
    reset=0.1 * 0.6,
    fall=0.25,
    row_height=0.25,
    sign_height=0.0,
    inhibitory_power=1.0,
    block_height=0.0,
    input_gain=0.1,
    excitable_gain=0.1,
    synapse_gain=0.1,
)

SPREADS = {"5": _OF_5, "4": _OF_4, "2009": _OF_2009}
