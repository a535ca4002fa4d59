"""Requested against realised, for each population and projection."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from pyhal.arrays import Floats
from pyhal.bio_translation.draft import Draft
from pyhal.bio_translation.tables import Table
from pyhal.network import Neurons
from pyhal.report import Comparison, Spread


def compare(draft: Draft, weights: Floats) -> tuple[Comparison, ...]:
    tables = draft.tables
    of_neurons = [
        _per_part(tables.neurons, name, parameter.unit, tables.parameters[name], realised)
        for name, parameter in Neurons.PARAMETERS.items()
        if (realised := draft.codes.realised.get(name)) is not None
    ]
    of_synapses = [
        _per_part(tables.synapses, "weight", "µS", tables.weight, weights),
        _per_part(tables.synapses, "delay", "ms", tables.delay, draft.delays),
    ]
    parts = [*zip(*of_neurons, strict=True), *zip(*of_synapses, strict=True)]
    return tuple(comparison for part in parts for comparison in part)


def _per_part(
    table: Table[Any], quantity: str, unit: str, requested: Floats, realised: Floats
) -> Iterator[Comparison]:
    filled = np.flatnonzero(table.sizes)
    starts, sizes = table.starts[filled], table.sizes[filled]

    def spreads(values: Floats) -> list[Spread]:
        low, high = np.minimum.reduceat(values, starts), np.maximum.reduceat(values, starts)
        mean = np.clip(np.add.reduceat(values, starts) / sizes, low, high)
        return [Spread(*each) for each in np.array([low, mean, high]).T.tolist()]

    errors = np.maximum.reduceat(np.abs(realised - requested), starts).tolist()
    for index, asked, given, error in zip(
        filled, spreads(requested), spreads(realised), errors, strict=True
    ):
        part = table.parts[index]
        yield Comparison(str(part), quantity, unit, len(part), asked, given, error)
