"""From a record's samples to traces in biological units on the requested time grid."""

import math

import numpy as np

from pyhal.arrays import Floats, Ints
from pyhal.bio_translation.mapping import Mapping
from pyhal.chip.board import Capture, Samples
from pyhal.chip.timing import BIN_NS

UNITS = {"v": "mV", "gsyn_exc": "µS", "gsyn_inh": "µS"}


def sample_range(start_ms: float, stop_ms: float, interval_ms: float) -> range:
    """The numbers of the samples between two times, both included. Sample 0 is at t = 0."""
    return range(
        math.ceil(round(start_ms / interval_ms, 6)), math.floor(round(stop_ms / interval_ms, 6)) + 1
    )


def joined(earlier: Samples, later: Samples) -> Samples:
    """``later``, led by the sample before its first, for a stretch that starts between two."""
    index = round((later.origin - earlier.origin) / earlier.interval) - 1
    if index < 0:
        return later
    return Samples(
        later.origin - later.interval,
        later.interval,
        np.concatenate([earlier.pin_volts[index : index + 1], later.pin_volts]),
        np.concatenate([earlier.excitatory[index : index + 1], later.excitatory]),
        np.concatenate([earlier.inhibitory[index : index + 1], later.inhibitory]),
    )


def trace(
    samples: Samples, mapping: Mapping, variable: str, neurons: Ints, times_ms: Floats
) -> Floats:
    """[time, neuron], for rows of the neuron table. Between samples it is a straight line."""
    probed = mapping.membrane_rows if variable == "v" else mapping.conductance_rows
    raw = {"v": samples.pin_volts, "gsyn_exc": samples.excitatory, "gsyn_inh": samples.inhibitory}
    values = _interpolated(raw[variable], _positions(samples, mapping, times_ms))
    if len(neurons) < len(probed):
        values = values[:, np.searchsorted(probed, neurons)]
    if variable == "v":
        return _millivolts(values, mapping, neurons)
    return values * (mapping.draft.clock.ns_per_ms * mapping.draft.tables.parameters["cm"][neurons])


def membrane(samples: Samples, mapping: Mapping, neuron: int, times_ms: Floats) -> Floats:
    """Like ``trace``, from samples of this row of the neuron table alone."""
    values = _interpolated(samples.pin_volts, _positions(samples, mapping, times_ms))
    return _millivolts(values, mapping, np.array([neuron]))[:, 0]


def samples_of(capture: Capture) -> Samples:
    none = np.empty((0, 0), np.float32)
    origin, interval = (each * 1e9 / BIN_NS for each in (capture.start, capture.interval))
    volts = capture.volts[:, None] * capture.attenuation
    return Samples(capture.trigger + origin, interval, volts, none, none)


def _positions(samples: Samples, mapping: Mapping, times_ms: Floats) -> Floats:
    return (times_ms * mapping.draft.clock.bins_per_ms - samples.origin) / samples.interval


def _millivolts(pin_volts: Floats, mapping: Mapping, neurons: Ints) -> Floats:
    cubic, voltage_map = mapping.readout[neurons].T, mapping.draft.codes.voltage_map
    return voltage_map.to_mv(np.polyval(cubic if cubic[:2].any() else cubic[2:], pin_volts))


def _interpolated(values: Floats, positions: Floats) -> Floats:
    positions = np.clip(positions.round(4), 0, len(values) - 1)
    before = positions.astype(np.intp)
    part = (positions - before).astype(np.float32)[:, None]
    if not part.any():
        return values[before]
    after = np.minimum(before + 1, len(values) - 1)
    return values[before] + part * (values[after] - values[before])
