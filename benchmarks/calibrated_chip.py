"""What a station's circuits do, measured in ways that no calibration routine uses.

Each measurement is a network run through the public API, with all its membranes recorded at once.
"""

import warnings
from typing import Any

import numpy as np

import pyhal

NEURONS, COLUMNS, ROWS = 384, 192, 256


def _experiment(network: pyhal.Network, station: str) -> pyhal.Experiment:
    """Without noise, since the circuits are what is measured."""
    return pyhal.Experiment(network, station + "&?"["?" not in station] + "noise=0", seed=1)


def _run(experiment: pyhal.Experiment, duration: float) -> pyhal.Result:
    with warnings.catch_warnings(action="ignore", category=pyhal.MappingWarning):
        return experiment.run(duration)


def membrane_times(station: str, tau_m: float, neurons: Any) -> Any:
    """In ms, from the free decay of a membrane that starts above its rest."""
    network = pyhal.Network()
    cells = network.add_neurons(len(neurons), tau_m=tau_m, v_thresh=10.0)
    cells.pin(neurons)
    cells.initialize(-55.0)
    cells.record("v")
    with _experiment(network, station) as experiment:
        v = _run(experiment, 3 * tau_m).trace(cells).values
    # Differences of three equal stretches are free of the read-out's gain and offset.
    length = len(v) // 3
    first, second, third = v[: 3 * length].reshape(3, length, -1).mean(axis=1, dtype=float)
    return 0.1 * length / np.log((first - second) / (second - third))


def refractory_times(station: str, tau_refrac: float, neurons: Any) -> Any:
    """In ms, from a spike to where the membrane leaves its reset."""
    network = pyhal.Network()
    cells = network.add_neurons(len(neurons), tau_refrac=tau_refrac, v_rest=-35.0)
    cells.pin(neurons)
    cells.initialize(-80.0)
    cells.record("v")
    cells.record("spikes")
    with _experiment(network, station) as experiment:
        result = _run(experiment, 100.0)
    spikes, trace, times = result.spikes(cells), result.trace(cells), []
    for cell, v in enumerate(trace.values.T):
        spike = spikes.times[spikes.cells == cell][0]
        held = np.searchsorted(trace.times, spike + 0.05)
        free = held + np.argmax(v[held:] > v[held] + 0.01)
        slope = (v[free + 1] - v[free]) / 0.1
        times.append(trace.times[free] - (v[free] - v[held]) / slope - spike)
    return np.array(times)


def psp_areas(station: str, receptor: str, tau_syn: float, neurons: Any, count: int = ROWS) -> Any:
    """In mV·ms, for ``count`` drivers of these neurons' block: the mean over the neurons.

    Returns the drivers and their areas.
    """
    turn = 60 + 10 * tau_syn
    network = pyhal.Network()
    cells = network.add_neurons(
        len(neurons), v_rest=-60.0, v_thresh=10.0, tau_syn_E=tau_syn, tau_syn_I=tau_syn
    )
    cells.pin(neurons)
    cells.record("v", interval=0.5)
    sources = network.add_spike_sources([[turn * (k + 1) + 1] for k in range(count)])
    network.connect(sources, cells, weight=0.015 / tau_syn, receptor=receptor)
    with _experiment(network, station) as experiment:
        rest = _run(experiment, turn).trace(cells).values[-1]
        areas = [
            0.5 * (_run(experiment, turn).trace(cells).values - rest).sum(axis=0).mean()
            for _ in range(count)
        ]
        cell_of_driver = experiment.report._placed.rows.cell
    drivers = np.flatnonzero(cell_of_driver >= 0)
    return drivers[np.argsort(cell_of_driver[drivers])], np.abs(areas)


def spread(values: Any) -> float:
    return float(np.std(values) / np.mean(values))
