"""The weights that an experiment's projections have learnt."""

import numpy as np

from pyhal.arrays import Floats, Ints
from pyhal.bio_translation.mapping import Mapping
from pyhal.network import Synapses


class Learnt:
    """They stand in for the requested weights, until a reset or until those are set again."""

    def __init__(self) -> None:
        self._weights: dict[Synapses, Floats] = {}
        self._edits = 0

    def __bool__(self) -> bool:
        return bool(self._weights)

    def read(self, mapping: Mapping, levels: Ints, edits: int) -> None:
        table, weights = mapping.draft.tables.synapses, mapping.weights_at(levels)
        self._weights = {part: weights[table.rows(part)] for part in table.parts if part._learns}
        self._edits = edits

    def of(self, part: Synapses) -> Floats:
        requested = part.get("weight")
        if part not in self._weights:
            return requested
        return np.where(part._weight_set_at > self._edits, requested, self._weights[part])

    def all(self) -> dict[Synapses, Floats]:
        return {part: self.of(part) for part in self._weights}
