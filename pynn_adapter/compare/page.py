"""A comparison as a page, with the targets' rasters and traces side by side."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from pyhal.outcome import Recorded
from pyhal.pictures.figures import colour, embedded
from pyhal.pictures.page import render
from pynn_adapter.compare import layout
from pynn_adapter.compare.comparison import Comparison
from pynn_adapter.compare.table import PopulationTable

_MOST_PICTURES = 12
_MOST_SPIKES = 200_000
_COLUMNS = 4


def comparison_page(comparison: Comparison) -> str:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        pictures = [_picture(comparison, each) for each in comparison.populations[:_MOST_PICTURES]]
    return render(
        "comparison.html",
        title=f"{Path(comparison.script).name} on {', '.join(comparison.runs)}",
        comparison=comparison,
        layout=layout,
        pictures=pictures,
    )


def _picture(comparison: Comparison, table: PopulationTable) -> str | None:
    """Of the first seed and segment."""
    shown: dict[str, Recorded] = {}
    for target, runs in comparison.runs.items():
        for each in runs.outcomes[0].recorded if runs.outcomes else ():
            if (each.setup, each.position) == (table.setup, table.position):
                shown.setdefault(target, each)
    panels = [_raster] * any(len(each.spiking) for each in shown.values())
    panels += [_membrane] * any("v" in each.traces for each in shown.values())
    if not panels:
        return None
    columns, bands = min(len(shown), _COLUMNS), -(-len(shown) // _COLUMNS)
    figure = Figure(figsize=(11, bands * (0.6 + 1.9 * len(panels))), layout="constrained")
    grid = figure.subplots(bands * len(panels), columns, sharex=True, squeeze=False)
    for axes in grid.flat:
        axes.set_visible(False)
    reference = next(iter(shown.values()))
    for number, (target, recorded) in enumerate(shown.items()):
        band, column = divmod(number, columns)
        for row, panel in enumerate(panels):
            axes = grid[band * len(panels) + row, column]
            axes.set(visible=True, xlim=(0, recorded.duration))
            if number:
                axes.sharey(grid[row, 0])
            label = panel(axes, recorded, reference, colour(list(comparison.runs).index(target)))
            axes.set_ylabel("" if column else label)
            axes.tick_params(labelleft=not column)
        grid[band * len(panels), column].set_title(target, parse_math=False, fontsize=10)
        axes.set_xlabel("time (ms)")
    return embedded(figure)


def _raster(axes: Any, recorded: Recorded, reference: Recorded, shade: str) -> str:
    cells, times = recorded.spikes
    stride = len(times) // _MOST_SPIKES + 1
    rows = int(np.ptp(recorded.spiking)) + 1 if len(recorded.spiking) else 1
    size = float(np.clip(100 / rows, 1, 10))
    axes.plot(times[::stride], cells[::stride], "|", color=shade, markersize=size, mew=0.7)
    if len(recorded.spiking):
        axes.set_ylim(recorded.spiking[0] - 0.5, recorded.spiking[-1] + 0.5)
    axes.yaxis.get_major_locator().set_params(integer=True, min_n_ticks=1)
    return "cell"


def _membrane(axes: Any, recorded: Recorded, reference: Recorded, shade: str) -> str:
    behind = [] if recorded is reference else [(reference, "0.75")]
    for each, line in (*behind, (recorded, shade)):
        if trace := each.traces.get("v"):
            axes.plot(trace.times, trace.values[:, 0], color=line, linewidth=0.6)
    trace = recorded.traces.get("v")
    return f"v of cell {trace.cells[0]} (mV)" if trace else ""
