"""Draws an oscilloscope's waveform."""

import numpy as np
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, MaxNLocator

from pyhal.arrays import Floats, Ints
from pyhal.pictures.figures import EXCITATORY, INHIBITORY
from pyhal.scope import Waveform

_MOST_POINTS = 20_000
_MOST_SEGMENTS = 200


def draw_waveform(waveform: Waveform, title: str) -> Figure:
    """A sequence's segments lie on top of each other, each counted from its own trigger."""
    figure = Figure(figsize=(11, 5), layout="constrained")
    figure.suptitle(title, parse_math=False)
    axes = figure.subplots()
    times, volts = np.atleast_2d(waveform.times), np.atleast_2d(waveform.volts).copy()
    if valid := waveform.valid:
        volts.ravel()[: valid.start] = volts.ravel()[valid.stop :] = np.nan

    shown = np.unique(np.linspace(0, len(volts) - 1, _MOST_SEGMENTS).round().astype(int))
    lines = [np.column_stack([times[row], volts[row]])[_extremes(volts[row])] for row in shown]
    collection = LineCollection(lines, linewidths=0.8, colors=INHIBITORY)
    if len(volts) > 1:
        scale = ScalarMappable(Normalize(0, len(volts) - 1), colormaps["viridis"])
        collection.set(color=scale.to_rgba(shown), alpha=0.7)
        figure.colorbar(scale, ax=axes, label="segment", ticks=MaxNLocator(integer=True), pad=0.01)
    axes.add_collection(collection)
    axes.autoscale()

    if len(clipped := np.flatnonzero(waveform.clipped)):
        marked = clipped[:: len(clipped) // _MOST_POINTS + 1]
        label = f"clipped: {len(clipped):,}"
        axes.plot(times.ravel()[marked], volts.ravel()[marked], ".", c=EXCITATORY, label=label)
        axes.legend(loc="upper right")
    for axis, unit in zip((axes.xaxis, axes.yaxis), waveform.units, strict=True):
        axis.set_major_formatter(EngFormatter("".join(filter(str.isalnum, unit))))
    axes.set_xlabel("time after the trigger" if waveform.units[0] == "s" else "")
    axes.set_title(_caption(waveform, len(shown)), fontsize="medium", parse_math=False)
    axes.margins(x=0)
    axes.grid(alpha=0.3)
    return figure


def _extremes(values: Floats) -> Ints:
    """Of a long record the lowest and highest sample of each stretch, so that no peak is lost."""
    if len(values) <= _MOST_POINTS:
        return np.arange(len(values))
    width = 2 * len(values) // _MOST_POINTS
    stretches = np.pad(values, (0, -len(values) % width), "edge").reshape(-1, width)
    peaks = np.column_stack([stretches.argmin(axis=1), stretches.argmax(axis=1)])
    return np.unique(peaks + width * np.arange(len(stretches))[:, None])


def _caption(waveform: Waveform, shown: int) -> str:
    segments, length = np.atleast_2d(waveform.volts).shape
    samples = f"{length:,} sample{'s' * (length > 1)}"
    parts = [
        "".join(filter(str.isprintable, waveform.instrument)),
        f"C{waveform.channel}" if waveform.channel else "",
        f"{waveform.taken:%Y-%m-%d %H:%M:%S}" if waveform.taken else "",
        f"{segments:,} segments of {samples}" if segments > 1 else samples,
        f"{shown} segments drawn" if shown < segments else "",
    ]
    return ", ".join(filter(None, parts))
