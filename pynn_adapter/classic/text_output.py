"""The text files of old PyNN: ``# key = value`` lines, then columns separated by tabs."""

from typing import Any

import numpy as np

from pyhal.arrays import Floats
from pyhal.storage import FileName, replacing


def spike_rows(segment: Any) -> Floats:
    """Time and cell number."""
    parts = [
        np.column_stack([train.magnitude, np.full(len(train), train.annotations["channel_id"])])
        for train in segment.spiketrains
    ]
    return np.concatenate([np.empty((0, 2)), *parts])


def trace_rows(segment: Any, variables: list[str]) -> Floats:
    """The variables and the cell number; one cell's samples after another's."""
    signals = [signal for name in variables for signal in segment.filter(name=name)]
    if not signals:
        return np.empty((0, len(variables) + 1))
    cells = np.repeat(signals[0].annotations["channel_ids"], len(signals[0]))
    return np.column_stack([*(signal.magnitude.T.ravel() for signal in signals), cells])


def write_rows(path: FileName, rows: Floats, header: dict[str, Any]) -> None:
    lines = "\n".join(f"{key} = {value}" for key, value in (header | {"n": len(rows)}).items())
    formats = ["%.12g"] * (rows.shape[1] - 1) + ["%d"]
    with replacing(path) as aside:
        np.savetxt(aside, rows, formats, "\t", header=lines, encoding="utf-8")
