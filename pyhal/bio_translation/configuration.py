"""Writes a placed network into a chip configuration."""

import numpy as np

from pyhal.arrays import Floats, Ints
from pyhal.bio_translation import _levels
from pyhal.bio_translation.calibrated import Drive
from pyhal.bio_translation.draft import Draft
from pyhal.bio_translation.neurons import RISE_CODE
from pyhal.bio_translation.rows import Rows
from pyhal.bio_translation.voltages import CELLS
from pyhal.bio_translation.weights import SNAP
from pyhal.chip import dac
from pyhal.chip.config import (
    COLUMN_MONITOR,
    COLUMN_SPIKE_OUTPUT,
    ROW_EXCITATORY,
    ROW_INHIBITORY,
    Cell,
    ChipConfig,
)
from pyhal.chip.geometry import COLUMNS, output_pin


def write_neurons(config: ChipConfig, draft: Draft, neurons: Ints) -> None:
    codes = draft.codes
    config.ileak[neurons], config.icb[neurons] = codes.ileak, codes.icb
    for name, cell in CELLS.items():
        config.vout[neurons // COLUMNS, cell + neurons % 2] = codes.voltages[name]
    # As the lab does, the input cascode follows the excitatory reversal potential.
    config.vout[:, Cell.CASCODE] = config.vout[:, Cell.E_EXC : Cell.E_EXC + 2].max(axis=1)

    config.column_config[neurons[draft.tables.recorded("spikes")]] |= COLUMN_SPIKE_OUTPUT
    # Neurons that share a pin would be tied together, so each pin gets one.
    watched = neurons[draft.tables.recorded("v")]
    _, first_on_pin = np.unique(output_pin(watched), return_index=True)
    config.column_config[watched[first_on_pin]] |= COLUMN_MONITOR


def write_row_modes(config: ChipConfig, draft: Draft, rows: Rows) -> None:
    modes = [each.row_bits if each else 0 for each in draft.settings]
    used, plastic = rows.used, np.array(modes)[draft.wiring.kind_setting]
    sign = np.where(rows.inhibitory[used], ROW_INHIBITORY, ROW_EXCITATORY)
    config.row_config[used] = rows.source[used] | sign | plastic[rows.kind[used]]


def write_synapses(
    config: ChipConfig, draft: Draft, rows: Rows, drive: Drive, dither: Floats
) -> Floats:
    """Returns the weight that one level stands for, for each of ``rows.synapses``.

    Synapses that fall on one place are added, and share it.
    """
    used = rows.used
    config.drvirise[used], config.drvifall[used] = RISE_CODE, drive.drvifall
    efficacy = (
        np.ones((len(used), COLUMNS), np.float32) if drive.efficacy is None else drive.efficacy
    )
    heights = draft.wiring.kind_height[rows.kind[used]]
    if (learns := heights > 0).any():
        # The tables were compiled for exactly this step, so the DAC's rounding is left to the gain.
        exact = heights[learns, None] / efficacy[learns, :1]
        codes = np.rint(exact).clip(dac.MIN_PRECISE_CODE, dac.MAX_CODE)
        efficacy[learns] *= np.where(np.abs(codes - exact) <= 0.5, exact / codes, 1)
        heights[learns] = codes[:, 0]
    synapses = rows.synapses, rows.places, draft.units, draft.units_per_weight
    return _levels.fill_rows(
        *synapses, used, heights, efficacy, dither, SNAP, config.drviout, config.weights
    )
