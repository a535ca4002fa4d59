"""All that can be translated before anything has a place on the chip."""

from dataclasses import dataclass

import numpy as np

from pyhal.arrays import Floats, Ints
from pyhal.bio_translation.clock import Clock
from pyhal.bio_translation.neurons import NeuronCodes, neuron_codes
from pyhal.bio_translation.plasticity.requests import Plasticity, plasticity_of
from pyhal.bio_translation.plasticity.short_term import Setting
from pyhal.bio_translation.tables import Tables
from pyhal.bio_translation.weights import area_per_weight, unit_area
from pyhal.bio_translation.wiring import Wiring, wiring_of
from pyhal.chip import dac
from pyhal.chip.geometry import MAX_LEVEL
from pyhal.chip.revision import Revision


@dataclass(frozen=True)
class Draft:
    revision: Revision
    clock: Clock
    tables: Tables
    codes: NeuronCodes
    wiring: Wiring
    plasticity: Plasticity | None
    # For each synapse: 1 µS, and its weight, in levels of a row whose drviout is one step.
    units_per_weight: Floats
    units: Floats

    @property
    def settings(self) -> tuple[Setting | None, ...]:
        return self.plasticity.settings if self.plasticity else (None,)

    @property
    def largest_weights(self) -> Floats:
        heights: Ints | int = dac.MAX_CODE
        if self.plasticity:
            heights = np.where(self.plasticity.height > 0, self.plasticity.height, heights)
        return MAX_LEVEL * heights / self.units_per_weight

    @property
    def unplaced_weights(self) -> Floats:
        """The weights that come of it before rounding, which needs the rows."""
        return np.minimum(self.tables.weight, self.largest_weights)

    @property
    def delays(self) -> Floats:
        """Between neurons it is the chip's; a source's events are sent earlier or later."""
        shifted = self.clock.nearest_bins(self.tables.delay) / self.clock.bins_per_ms
        from_neuron = self.tables.neuron_of_cell[self.tables.pre] >= 0
        return np.where(from_neuron, self.clock.delay_ms, shifted)


def draft_of(tables: Tables, revision: Revision) -> Draft:
    clock = Clock(revision.speedup)
    codes = neuron_codes(tables.parameters, revision)
    per_weight = area_per_weight(tables.parameters) / unit_area(
        np.array([[False], [True]]), codes.drvifall, revision
    )
    per_weight = per_weight.ravel()[tables.input]
    if plasticity := plasticity_of(tables, per_weight, clock):
        per_weight = np.maximum(per_weight * plasticity.gain, 1e-200)
    wiring = wiring_of(tables, codes, clock, plasticity)
    units = tables.weight * per_weight
    return Draft(revision, clock, tables, codes, wiring, plasticity, per_weight, units)
