"""The demo's picture, after the paper's figures 4 and 5."""

from typing import Any

from matplotlib.figure import Figure

from pyhal.arrays import Floats, Ints
from pyhal.pictures.figures import EXCITATORY, INHIBITORY
from pynn_adapter.demo.networks import DURATION_MS, EXCITATORY_NEURONS, INPUT_RATES_HZ


def draw(
    station: str, rates: Floats, raster_rate: float, trains: Any, membranes: Any, places: Ints
) -> Figure:
    figure = Figure(figsize=(13, 7.5), layout="constrained")
    figure.suptitle(
        f"The experiment of Brüderle et al. 2009 on {station} (neuron parameters chosen by PyHAL)",
        parse_math=False,
    )
    left, right = figure.subfigures(1, 2, squeeze=False)[0]
    curve, raster = left.subplots(2)
    curve.errorbar(
        INPUT_RATES_HZ, rates.mean(axis=1), rates.std(axis=1), fmt="ko-", ms=4, capsize=2
    )
    curve.set(xlabel="input rate (Hz)", ylabel="output rate (Hz)")
    curve.set_title(f"Mean and standard deviation of {rates.shape[1]} trials")

    colours = [EXCITATORY if n < EXCITATORY_NEURONS else INHIBITORY for n in range(len(trains))]
    raster.eventplot([train.magnitude for train in trains], colors=colours, linewidths=0.7)
    raster.set(xlabel="time (ms)", ylabel="neuron", xlim=(0, DURATION_MS), ylim=(-1, len(trains)))
    raster.set_title(f"One trial at {raster_rate:g} Hz; excitatory red, inhibitory blue")

    rows = right.subplots(len(places), sharex=True, sharey=True)
    rows[0].set_title("Neighbouring neurons under the same input")
    for axes, trace, place in zip(rows, membranes.magnitude.T, places, strict=True):
        axes.plot(membranes.times.magnitude, trace, color="0.15", linewidth=0.5)
        axes.set_ylabel(f"neuron {place}\nv (mV)")
    rows[-1].set(xlabel="time (ms)", xlim=(0, DURATION_MS))
    return figure
