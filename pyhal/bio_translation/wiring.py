"""Sorts synapses by the row that they need.

A row has one source and one *kind*: sign, fall time and plasticity. A neuron has one row in each
block, whereas an external source can be sent to several: a *channel* has one kind and delay.
"""

from dataclasses import dataclass

import numpy as np

from pyhal.arrays import Bools, Ints
from pyhal.bio_translation.clock import Clock
from pyhal.bio_translation.neurons import NeuronCodes
from pyhal.bio_translation.plasticity.requests import Plasticity
from pyhal.bio_translation.tables import Tables
from pyhal.chip import dac

_CODES = dac.MAX_CODE + 1


@dataclass(frozen=True)
class Links:
    """Synapses with a weight: their rows in the synapse table, their origins and target neurons."""

    synapses: Ints
    origin: Ints
    post: Ints
    kind: Ints


@dataclass(frozen=True)
class Wiring:
    # For each kind of row.
    kind_inhibitory: Bools
    kind_drvifall: Ints
    # 0 without short-term plasticity; kinds with equal numbers can share a half block's voltages.
    kind_short_term: Ints
    # Its number among the short-term settings; and its drviout code if it learns, or else 0.
    kind_setting: Ints
    kind_height: Ints
    # Origins are neurons here, and channels there.
    feedback: Links
    external: Links
    # For each channel.
    channel_cell: Ints
    channel_kind: Ints
    channel_delay_bins: Ints

    @property
    def kind_learns(self) -> Bools:
        return self.kind_height > 0


def wiring_of(
    tables: Tables, codes: NeuronCodes, clock: Clock, plasticity: Plasticity | None
) -> Wiring:
    kinds, kind_of_input = distinct((codes.drvifall + np.array([[0], [_CODES]])).ravel())
    kind = kind_of_input[tables.input]
    pre_neuron = tables.neuron_of_cell[tables.pre]
    present = tables.weight > 0
    settings = plasticity.settings if plasticity else (None,)
    setting = height = np.zeros(len(kinds), int)
    if plasticity:
        # A synapse that learns needs its place even at a weight of 0.
        present |= plasticity.height > 0
        shape = (len(kinds), len(settings), _CODES)
        plastic, kind = distinct(
            np.ravel_multi_index((kind, plasticity.setting, plasticity.height), shape)
        )
        static, setting, height = np.unravel_index(plastic, shape)
        kinds = kinds[static]
    shared = list(dict.fromkeys(each and each.shared for each in settings))

    inside = np.flatnonzero(present & (pre_neuron >= 0))
    outside = np.flatnonzero(present & (pre_neuron < 0))
    inner, outer = _as_slice(inside), _as_slice(outside)
    wanted = tables.delay[outer]
    alike = len(wanted) and wanted.min() == wanted.max()
    delays, delay = distinct(clock.nearest_bins(wanted[:1] if alike else wanted))
    shape = (len(tables.cells) or 1, len(kinds) or 1, len(delays) or 1)
    channels, channel = distinct((tables.pre[outer] * shape[1] + kind[outer]) * shape[2] + delay)
    cell, channel_kind, channel_delay = np.unravel_index(channels, shape)
    return Wiring(
        kind_inhibitory=kinds >= _CODES,
        kind_drvifall=kinds % _CODES,
        kind_short_term=np.array([shared.index(each and each.shared) for each in settings])[
            setting
        ],
        kind_setting=setting,
        kind_height=height,
        feedback=Links(inside, pre_neuron[inner], tables.post[inner], kind[inner]),
        external=Links(outside, channel, tables.post[outer], kind[outer]),
        channel_cell=cell,
        channel_kind=channel_kind,
        channel_delay_bins=delays[channel_delay],
    )


def _as_slice(rising: Ints) -> Ints | slice:
    """If they have no gap, as in dense networks; a slice copies nothing."""
    whole = len(rising) and rising[-1] - rising[0] + 1 == len(rising)
    return slice(rising[0], rising[-1] + 1) if whole else rising


def distinct(values: Ints) -> tuple[Ints, Ints]:
    """``np.unique`` with its inverse, without the sort where the values are small."""
    span = int(values.max(initial=0)) + 1
    if span > 16 * len(values):
        return np.unique(values, return_inverse=True)
    present = np.zeros(span, bool)
    present[values] = True
    return np.flatnonzero(present), (np.cumsum(present) - 1)[values]
