"""Draws a train of events by address."""

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from pyhal.chip.events import Events
from pyhal.chip.geometry import DRIVERS, ROWS
from pyhal.chip.lab_text import END_ADDRESS, END_BINS
from pyhal.chip.revision import REVISION_5
from pyhal.chip.timing import BIN_NS

# More marks than this hide each other, and make a vector file too large to open.
_MOST_MARKS = 50_000
_RATE_BINS, _IMAGE_BINS = 200, 800


def draw_train(events: Events, title: str) -> Figure:
    speedup = REVISION_5.speedup
    ms = events.times * (BIN_NS * speedup) / 1e6
    span = (ms.min(initial=0), ms.max(initial=1))
    figure = Figure(figsize=(11, 6.5), layout="constrained")
    figure.suptitle(title, parse_math=False)
    raster, rate = figure.subplots(2, sharex=True, height_ratios=[4, 1])

    lowest, highest = (0, DRIVERS - 1)
    if len(events):
        lowest, highest = int(events.addresses.min()), int(events.addresses.max())
    if len(events) <= _MOST_MARKS:
        height = np.clip(300 / (highest - lowest + 1), 2, 12)
        raster.plot(ms, events.addresses, "k|", markersize=height, markeredgewidth=0.8)
    else:
        rows = (lowest - 0.5, highest + 0.5)
        counts, *_ = np.histogram2d(
            events.addresses, ms, (highest - lowest + 1, _IMAGE_BINS), (rows, span)
        )
        image = raster.imshow(
            counts,
            "viridis",
            LogNorm(1, max(counts.max(), 2)),
            aspect="auto",
            origin="lower",
            extent=(*span, *rows),
        )
        figure.colorbar(image, ax=raster, label="events")
    if _ends_with_end_event(events):
        place = (ms[-1], END_ADDRESS)
        raster.annotate(
            "end event", place, (-6, 0), textcoords="offset points", ha="right", va="center"
        )
    if lowest < ROWS <= highest:
        raster.axhline(ROWS - 0.5, color="0.7", linewidth=0.8)
    margin = 1 + (highest - lowest) / 50
    addresses = len(np.unique(events.addresses))
    raster.set(
        title=f"events: {len(events):,}; addresses in use: {addresses}",
        ylabel=f"address ({ROWS} × block + row or column)",
        ylim=(lowest - margin, highest + margin),
    )
    raster.yaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]

    totals, edges = np.histogram(ms, _RATE_BINS, span)
    rate.stairs(totals / np.diff(edges), edges, color="k")
    rate.set(xlabel=f"biological time at a speed-up of {speedup:,.0f} (ms)", ylabel="total (kHz)")
    return figure


def _ends_with_end_event(events: Events) -> bool:
    if not len(events) or events.addresses[-1] != END_ADDRESS:
        return False
    return bool(events.times[-1] - events.times[:-1].max(initial=0) >= END_BINS)
