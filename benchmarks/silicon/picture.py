"""The five experiments in one picture."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.figure import Figure

from pyhal.pictures.figures import colour, save

from . import measured
from .experiments import GROUP, LEAKS_NS, LINKS, RING_START, TRAIN_INPUTS

if TYPE_CHECKING:
    from .chip666 import Observed

_REAL: dict[str, Any] = {"color": "black", "markersize": 4, "label": "chip 666", "zorder": 3}


def draw(twin: "Observed", ideal: "Observed", path: Path, *, curves: bool) -> None:
    """Without ``curves`` the real chip is shown by single figures, which may be published."""
    figure = Figure(figsize=(10, 5.4), layout="constrained")
    axes = figure.subplot_mosaic("abc;dde")
    for observed, label, number in ((ideal, "ideal", 1), (twin, "twin", 0)):
        style = {"color": colour(number), "label": label}
        axes["a"].plot(observed.epsp.times, observed.epsp.mv, **style)
        rises = observed.train.rises
        axes["b"].plot(np.arange(1, len(rises) + 1), rises / rises[0], ".-", **style)
        axes["c"].plot(LEAKS_NS, observed.rates.mean(axis=0), **style)
        ring = observed.ring
        excitatory = ring.neurons < LINKS * GROUP
        axes["d"].plot(ring.times[excitatory], ring.neurons[excitatory], "|", markersize=2, **style)
        ranked = np.sort(observed.network, axis=1).mean(axis=0)
        axes["e"].plot(np.linspace(0, 100, len(ranked)), ranked, **style)
    (_curves if curves else _figures)(axes)

    axes["a"].set(title="EPSP (fitted)", xlabel="ms", ylabel="mV above rest", xlim=(-2, 50))
    axes["b"].set(title="Depression (fitted)", xlabel="pulse", ylabel="rise over the first")
    axes["c"].set(title="Rate over leak (fitted)", xlabel="g_leak, nS", ylabel="Hz")
    axes["d"].set(
        title="Synfire ring (fitted)", xlabel="ms", ylabel="excitatory neuron", xlim=(90, 500)
    )
    axes["e"].set(title="Inhibitory network (fitted)", xlabel="percentile of neurons", ylabel="Hz")
    axes["a"].legend(frameon=False)
    save(figure, path)


def _curves(axes: dict[str, Any]) -> None:
    epsp, rates = measured.table("epsp"), measured.table("rate_over_gleak")
    volleys, train = measured.table("synfire_volleys"), measured.table("stp_peaks")
    ranked = np.sort(measured.table("decorr_rates")["rate_Hz"])
    axes["a"].plot(epsp["t_ms"], epsp["v_avg_mV"] - measured.EPSP_REST_MV, **_REAL)
    axes["b"].plot(np.arange(len(TRAIN_INPUTS)) + 1, train["relative_to_first"], "o", **_REAL)
    axes["c"].plot(rates["g_leak_nS"], rates["rate_Hz"], "o", **_REAL)
    axes["d"].plot(volleys["t_ms"], (volleys["link"] + 0.5) * GROUP, "o", **_REAL)
    axes["e"].plot(np.linspace(0, 100, len(ranked)), ranked, **_REAL)


def _figures(axes: dict[str, Any]) -> None:
    laps = np.arange(RING_START + 2, 500, measured.LAP_MS)
    axes["a"].plot([2.3, 3.6, 7.3, 17.3, 39], np.array([0, 0.5, 1, 0.5, 0.1]) * 6.6, "o", **_REAL)
    axes["b"].plot([2, 4, 7, 8], [0.63, 0.40, 0.38, 0.96], "o", **_REAL)
    axes["c"].plot([2, 26, 50, 114, 250], [101, 66, 45, 19, 8], "o", **_REAL)
    axes["d"].plot(laps, np.full(len(laps), GROUP / 2), "o", **_REAL)
    axes["e"].plot([25, 50, 75, 100], [6, 28, 43, 99], "o", **_REAL)
