"""Joins the pieces that a script's runs have recorded."""

from dataclasses import replace

import numpy as np

from pyhal.outcome import Recorded
from pyhal.result import Spikes, Trace


class Harvest:
    """Gathers recordings piece by piece."""

    def __init__(self) -> None:
        self._pieces: dict[tuple[int, int, int], list[Recorded]] = {}

    def add(self, piece: Recorded) -> None:
        """It has all that came after the last piece of its population and segment."""
        self._pieces.setdefault((piece.setup, piece.position, piece.segment), []).append(piece)

    def recorded(self) -> tuple[Recorded, ...]:
        return tuple(_joined(pieces) for _, pieces in sorted(self._pieces.items()))


def _joined(pieces: list[Recorded]) -> Recorded:
    if len(pieces) == 1:
        return pieces[0]
    variables = dict.fromkeys(name for each in pieces for name in each.traces)
    return replace(
        pieces[-1],
        spiking=np.unique(np.concatenate([each.spiking for each in pieces])),
        spikes=Spikes(*map(np.concatenate, zip(*(each.spikes for each in pieces), strict=True))),
        traces={
            name: _joined_trace([each.traces[name] for each in pieces if name in each.traces])
            for name in variables
        },
    )


def _joined_trace(traces: list[Trace]) -> Trace:
    """NaN where a cell was not recorded."""
    last = traces[-1]
    traces = [each for each in traces if each.interval == last.interval]
    cells, first = np.unique(np.concatenate([each.cells for each in traces])), traces[0].first
    length = max(each.first + len(each.values) for each in traces) - first
    values = np.full((length, len(cells)), np.nan, np.float32)
    # Each run samples its start again; backwards, the earlier run's last sample stays.
    for each in reversed(traces):
        rows = slice(each.first - first, each.first - first + len(each.values))
        values[rows, np.searchsorted(cells, each.cells)] = each.values
    return Trace(cells, first, last.interval, values, last.unit)
