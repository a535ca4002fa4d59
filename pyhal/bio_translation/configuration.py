"""Writes a placed network into a chip configuration."""

import numpy as np

from pyhal.arrays import Floats, Ints
from pyhal.bio_translation.draft import Draft
from pyhal.bio_translation.neurons import RISE_CODE
from pyhal.bio_translation.rows import Rows
from pyhal.bio_translation.voltages import CELLS
from pyhal.bio_translation.weights import choose_heights, round_levels
from pyhal.chip.config import (
    COLUMN_MONITOR,
    COLUMN_SPIKE_OUTPUT,
    ROW_EXCITATORY,
    ROW_INHIBITORY,
    Cell,
    ChipConfig,
)
from pyhal.chip.geometry import COLUMNS, DRIVERS, SYNAPSES, output_pin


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


def write_synapses(config: ChipConfig, draft: Draft, rows: Rows, dither: Floats) -> Floats:
    """Returns the realised weights. Synapses that fall on one place are added, and share it."""
    used = rows.used
    sign = np.where(rows.inhibitory[used], ROW_INHIBITORY, ROW_EXCITATORY)
    config.row_config[used] = rows.source[used] | sign
    config.drvirise[used], config.drvifall[used] = RISE_CODE, rows.drvifall[used]

    wanted = np.bincount(rows.places, draft.units[rows.synapses], SYNAPSES)
    units = wanted.reshape(DRIVERS, COLUMNS)[used].astype(np.float32)
    config.drviout[used] = heights = choose_heights(units)
    config.weights[used] = round_levels(units / heights[:, None], dither[used])

    given = (config.weights * config.drviout[:, None]).ravel()
    realised = np.zeros(len(draft.units))
    realised[rows.synapses] = given[rows.places] / np.maximum(wanted[rows.places], 1e-300)
    return realised * draft.tables.weight
