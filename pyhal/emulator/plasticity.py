"""What the plasticity circuits make of their codes."""

from dataclasses import dataclass

import numpy as np

from pyhal.arrays import Bools, Floats, Ints
from pyhal.chip import plasticity as laws
from pyhal.chip.config import (
    ROW_CAPACITOR_SHIFT,
    ROW_DEPRESSING,
    ROW_SHORT_TERM,
    Cell,
    ChipConfig,
)
from pyhal.chip.events import Events
from pyhal.chip.geometry import BLOCKS, HALF_ROWS, ROWS
from pyhal.chip.link.sweeps import CLOCKS_PER_ROW, COMMAND_CLOCKS
from pyhal.chip.timing import BINS_PER_CLOCK, CYCLE_NS


@dataclass(frozen=True)
class ShortTerm:
    """For each driver. A pulse's height is base + slope × charge; a static row has no use."""

    use: Floats
    base: Floats
    slope: Floats
    # In cycles.
    recovery: Floats


@dataclass(frozen=True)
class Learning:
    # Those that measure correlations: from the first up to, not including, the second.
    rows: tuple[int, int]
    # [driver, column]: the levels, and the weight of one.
    levels: Ints
    unit: Floats
    # The window's time constant, in cycles.
    time: float
    # [block]; [block, acausal and causal]
    threshold: Floats
    pair_volts: Floats
    table: Ints

    def flags(self, pairs: Floats) -> Bools:
        """[acausal and causal, driver, column]: where that charge leads by the threshold."""
        volts = pairs * np.repeat(self.pair_volts.T, ROWS, axis=1)[:, :, None]
        return volts - volts[::-1] > np.repeat(self.threshold, ROWS)[:, None]


def short_term_of(config: ChipConfig, cells: Floats, vdtc: Floats) -> ShortTerm:
    """``cells`` are the voltage cells' volts, and ``vdtc`` the four recovery currents."""
    vstdf, vfac = (
        np.repeat(np.maximum(cells[:, cell : cell + 2], 1e-3), HALF_ROWS)
        for cell in (Cell.SHORT_TERM, Cell.FACILITATION)
    )
    bits = config.row_config
    base, slope = laws.pulse_law(bits & ROW_DEPRESSING != 0, vstdf, vfac)
    use = laws.UTILISATION[bits >> ROW_CAPACITOR_SHIFT] * (bits & ROW_SHORT_TERM != 0)
    recovery = laws.recovery_time(vstdf, np.repeat(vdtc, HALF_ROWS)) / CYCLE_NS
    return ShortTerm(use, base, slope, recovery)


def learning_of(
    config: ChipConfig, cells: Floats, unit: Floats, every_row: bool
) -> Learning | None:
    first, stop = (0, ROWS) if every_row else config.stdp_rows.tolist()
    if stop <= first:
        return None
    gap = cells[:, Cell.CORRELATION_HIGH] - cells[:, Cell.CORRELATION_LOW]
    charges = cells[:, Cell.ACAUSAL_CHARGE : Cell.CAUSAL_CHARGE + 1]
    return Learning(
        rows=(first, stop),
        levels=config.weights.astype(np.uint8),
        unit=unit,
        time=laws.CORRELATION_NS / CYCLE_NS,
        threshold=np.where(gap < laws.SMALLEST_THRESHOLD_VOLTS, np.inf, gap),
        pair_volts=laws.pair_volts(charges, config.vm).reshape(BLOCKS, 2),
        table=config.stdp_table.copy(),
    )


def visits_of(commands: Ints, first: int, stop: int) -> Events:
    """When the controller comes to each row, after sweep commands at these times."""
    clocks = COMMAND_CLOCKS + CLOCKS_PER_ROW * np.arange(max(stop - first, 0))
    rows = np.tile(np.arange(first, stop, dtype=np.int16), len(commands))
    return Events(rows, (commands[:, None] + clocks * BINS_PER_CLOCK).ravel()).in_order()
