"""A sweep: each population's rate over the parameters."""

import warnings
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from pyhal.pictures.figures import colour
from pyhal.sweeps.layout import State
from pyhal.sweeps.plan import CHIP, TRIAL
from pyhal.sweeps.results import SweepResult

_MOST_PANELS = 6
_MOST_NAMED_CURVES = 8


def draw_sweep(result: SweepResult, title: str) -> Figure:
    """The longest parameter is the x axis, and the next has a curve for each of its values."""
    grid, states = result.parameters, result._states
    varied = [name for name in grid if len(grid[name]) > 1 and name != TRIAL]
    varied.sort(key=lambda name: (name == CHIP, _is_named(grid[name]), -len(grid[name])))
    across, curves = (varied or [TRIAL])[0], varied[1:2]
    averaged = [name for name in grid if len(grid[name]) > 1 and name not in (across, *curves)]
    rates = {label: result._rates(label) for label in result.labels}
    spiking = [label for label in rates if np.isfinite(rates[label]).any()]
    panels = spiking[:_MOST_PANELS]

    figure = Figure((7.5, 1.6 + 2.6 * max(len(panels), 1)), layout="constrained")
    axes = figure.subplots(max(len(panels), 1), squeeze=False, sharex=True)[:, 0]
    for own, label in zip(axes, panels, strict=False):
        places = [list(grid).index(name) for name in (*curves, across)]
        values = np.moveaxis(rates[label].reshape(result._plan.shape), places, range(len(places)))
        _curves(own, grid, across, curves, values)
        own.set_title(label, parse_math=False, loc="left", fontsize="medium")
        own.set_ylabel("mean rate (Hz)")
    if not panels:
        axes[0].text(0.5, 0.5, "No spikes were recorded.", ha="center")
    axes[-1].set_xlabel(across, parse_math=False)

    target = result._plan.target
    notes = [f"{title}{f' on {target}' if target else ''}: {len(states):,} points"]
    for state in (State.FAILED, State.MISSING):
        notes += [f"{n:,} {state.name.lower()}"] if (n := np.sum(states == state)) else []
    if len(spiking) > len(panels):
        notes.append(f"the first {len(panels)} of {len(spiking)} populations")
    spread = f"\nmean and standard deviation over {', '.join(averaged)}" if averaged else ""
    figure.suptitle(", ".join(notes) + spread, parse_math=False, fontsize="medium")
    return figure


def _is_named(values: list[Any]) -> bool:
    """Nothing lies between such values."""
    return isinstance(values[0], str | bool)


def _curves(axes: Any, grid: dict[str, Any], across: str, curves: list[str], values: Any) -> None:
    texts = _is_named(grid[across]) or across == CHIP
    x = np.arange(len(grid[across])) if texts else np.array(grid[across], float)
    names = [f"{name} = {value}" for name, own in grid.items() if name in curves for value in own]
    values, order = values.reshape(max(len(names), 1), len(x), -1), np.argsort(x)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        means, spreads = np.nanmean(values, 2)[:, order], np.nanstd(values, 2)[:, order]
    many = len(names) > _MOST_NAMED_CURVES
    for k, (mean, spread) in enumerate(zip(means, spreads, strict=True)):
        shade = colormaps["viridis"](k / (len(names) - 1)) if many else colour(k)
        named = names and (not many or k in (0, len(names) - 1))
        style = {"color": shade, "label": names[k] if named else None, "markersize": 3}
        axes.errorbar(x[order], mean, spread, fmt="o" if texts else "o-", linewidth=1, **style)
    if texts:
        axes.set_xticks(x, [str(each) for each in grid[across]], parse_math=False)
    elif all(isinstance(each, int) for each in grid[across]):
        axes.locator_params("x", integer=True)
    if names:
        for text in axes.legend(fontsize="small").get_texts():
            text.set_parse_math(False)
    axes.grid(alpha=0.3)
