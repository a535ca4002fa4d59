"""A calibration's outcome as one HTML page, with each quantity before and after."""

import numpy as np
from matplotlib.figure import Figure

from pyhal.pictures.figures import colour, embedded
from pyhal.pictures.page import render

from .checks import Check
from .outcome import Outcome

_COLUMNS = 3


def outcome_page(outcome: Outcome) -> str:
    return render(
        "calibration.html",
        package=__package__,
        title=f"Calibration of {outcome.calibration.chip}",
        outcome=outcome,
        picture=embedded(_histograms(outcome.checks)) if outcome.checks else None,
    )


def _histograms(checks: list[Check]) -> Figure:
    rows = -(-len(checks) // _COLUMNS)
    figure = Figure(figsize=(10, 0.4 + 2.1 * rows), layout="constrained")
    for number, check in enumerate(checks, 1):
        axes = figure.add_subplot(rows, _COLUMNS, number)
        both = np.append(check.before, check.after)
        low, high = np.nanpercentile(np.append(both, 0), [0.5, 99.5])
        edges = np.linspace(min(low, -1.5 * check.limit), max(high, 1.5 * check.limit), 61)
        axes.axvspan(-check.limit, check.limit, color="0.92", label="limit of bias and spread")
        for errors, label, shade in (
            (check.before, "raw", colour(5)),
            (check.after, "calibrated", colour(0)),
        ):
            # The few beyond the axis are counted in its outer bins.
            shown = errors[np.isfinite(errors)].clip(edges[0], edges[-1])
            counts = np.histogram(shown, edges)[0]
            axes.stairs(counts, edges, fill=True, color=shade, alpha=0.75, label=label)
        axes.set_title(check.quantity, fontsize=10)
        axes.set(xlabel=f"error ({check.unit})", ylabel="circuits")
        axes.spines[["top", "right"]].set_visible(False)
    entries = figure.axes[0].get_legend_handles_labels()
    figure.legend(*entries, loc="outside upper left", ncols=3, frameon=False)
    return figure
