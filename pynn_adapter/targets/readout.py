"""A simulator's recordings as plain arrays."""

from typing import Any

import numpy as np
from pyNN.recording import Variable

from pyhal.arrays import Ints
from pyhal.result import Spikes, Trace

_SPIKES = Variable("spikes", None, None)


def spikes_of(population: Any) -> tuple[Ints, Spikes]:
    """The cells that are recorded, and their spikes since the recorder was last cleared."""
    recorder = population.recorder
    ids = sorted(recorder.recorded.get(_SPIKES, ()))
    found = recorder._get_spiketimes(ids) if ids else {}
    if isinstance(found, dict):
        senders = np.repeat(np.array(list(found), int), [len(each) for each in found.values()])
        found = senders, np.concatenate([np.empty(0), *found.values()])
    senders, times = np.asarray(found[0], int), np.array(found[1], float)
    order = np.argsort(times, kind="stable")
    order = order[times[order] <= recorder._simulator.state.t + 1e-6]
    first = int(population.first_id)
    return np.array(ids, int) - first, Spikes(senders[order] - first, times[order])


def traces_of(population: Any) -> dict[str, Trace]:
    recorder = population.recorder
    variables = [each for each, ids in recorder.recorded.items() if ids and each != _SPIKES]
    if not variables:
        return {}
    traces = {}
    for signal in recorder._get_current_segment(variables=variables).analogsignals:
        interval = float(signal.sampling_period)
        # After a clearing NEST lacks the first sample, so the end is the point to count from.
        last = int(round(recorder._simulator.state.t / interval, 3))
        traces[signal.name] = Trace(
            np.asarray(signal.array_annotations["channel_index"], int),
            max(round(float(signal.t_start) / interval), last + 1 - len(signal)),
            interval,
            np.asarray(signal.magnitude, np.float32),
            signal.dimensionality.string.replace("uS", "µS"),
        )
    return traces
