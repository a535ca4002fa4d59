"""Writes plasticity into a configuration whose rows are placed."""

import numpy as np

from pyhal.arrays import Bools, Ints
from pyhal.bio_translation.calibrated import cell_codes
from pyhal.bio_translation.draft import Draft
from pyhal.bio_translation.plasticity.rules import HIGH_VOLTS, Rule
from pyhal.bio_translation.rows import Rows
from pyhal.chip import dac
from pyhal.chip.calibration import Calibration
from pyhal.chip.config import (
    Cell,
    ChipConfig,
)
from pyhal.chip.geometry import BLOCKS, COLUMNS, DRIVERS, HALF_ROWS, NEURONS, ROWS, SYNAPSES


def write_short_term(config: ChipConfig, draft: Draft, rows: Rows) -> None:
    """What half a block shares."""
    for number, setting in enumerate(draft.settings):
        drivers = rows.used[draft.wiring.kind_setting[rows.kind[rows.used]] == number]
        if setting is None or not len(drivers):
            continue
        block, half = np.divmod(quarters := drivers // HALF_ROWS, 2)
        config.vout[block, Cell.SHORT_TERM + half] = setting.vstdf
        config.vout[block, Cell.FACILITATION + half] = setting.vfac
        config.biasb[quarters] = dac.MAX_CODE - setting.vdtc


def learning_drivers(draft: Draft, rows: Rows) -> Ints:
    return rows.used[draft.wiring.kind_learns[rows.kind[rows.used]]]


def swept_drivers(config: ChipConfig, rows: Rows) -> Ints:
    """The used ones."""
    first, stop = config.stdp_rows
    return rows.used[(first <= rows.used % ROWS) & (rows.used % ROWS < stop)]


def gaps(config: ChipConfig, rows: Rows, neurons: Ints) -> Bools:
    """[driver, column]: where a swept row crosses a used neuron that it is not connected to."""
    used = np.zeros(NEURONS, bool)
    used[neurons] = True
    crossings = np.zeros((DRIVERS, COLUMNS), bool)
    swept = swept_drivers(config, rows)
    crossings[swept] = used.reshape(BLOCKS, COLUMNS)[swept // ROWS]
    crossings.reshape(SYNAPSES)[rows.places] = False
    return crossings


def write_learning(config: ChipConfig, draft: Draft, rows: Rows, neurons: Ints) -> Rule | None:
    """Returns the rule as it is written."""
    drivers = learning_drivers(draft, rows)
    if not draft.plasticity or not len(drivers):
        return None
    config.stdp_rows[:] = (drivers % ROWS).min(), (drivers % ROWS).max() + 1
    part, rule = next(iter(draft.plasticity.rules.items()))
    if part._tables is None and gaps(config, rows, neurons).any():
        rule = rule.sparing_level_zero()
        places = rows.places[draft.plasticity.height[rows.synapses] > 0]
        config.weights.flat[places] = np.maximum(config.weights.flat[places], 1)
    config.stdp_table[:] = rule.tables
    codes = (*rule.charges, dac.nearest_code(HIGH_VOLTS), rule.low)
    config.vout[:, Cell.ACAUSAL_CHARGE : Cell.CORRELATION_LOW + 1] = codes
    return rule


def calibrate_cells(config: ChipConfig, calibration: Calibration | None) -> None:
    """Turn the nominal codes of the plasticity cells into this chip's."""
    cells, blocks = np.arange(Cell.ACAUSAL_CHARGE, Cell.THRESHOLD), np.arange(BLOCKS)[:, None]
    config.vout[:, cells] = cell_codes(
        dac.value_of(config.vout[:, cells]), blocks, cells, calibration
    )
