"""Each kernel against the independent solution of reference.py."""

from dataclasses import replace

import numpy as np
import pytest

from pyhal.chip.events import Events
from pyhal.emulator.basis import LONGEST_FALL, SHORTEST_FALL, fit_basis
from pyhal.emulator.mismatch import mismatch_of
from tests.emulator import reference, rig
from tests.emulator.rig import MS

NOMINAL = mismatch_of(None)
both_pulse_shapes = pytest.mark.parametrize("circuit", [True, False], ids=["ramps", "adding"])
_solutions = {}


def solved_once(key, *arguments, **options):
    """Without spikes, the kernels all have the same reference."""
    if key not in _solutions:
        _solutions[key] = reference.solve(*arguments, **options)
    return _solutions[key]


def conductance_error(samples, excitatory, inhibitory):
    """The largest, as a fraction of that neuron's highest conductance."""
    got, wanted = (
        np.hstack([samples.excitatory, samples.inhibitory]),
        np.hstack([excitatory, inhibitory]),
    )
    return (np.abs(got - wanted).max(axis=0) / np.maximum(wanted.max(axis=0), 1e-12)).max()


@both_pulse_shapes
@pytest.mark.parametrize("mismatch", [False, True], ids=["nominal", "mismatched"])
def test_traces_below_threshold(each_kernel, circuit, mismatch):
    config, neurons, inputs = rig.network(0, 100, threshold=2.0)
    probed, hidden = neurons[::6], mismatch_of(7 if mismatch else None)
    made = rig.board(config, probed, circuit=circuit, mismatch=mismatch, chip=7)
    record = made.advance(inputs, 100 * MS)
    wanted = solved_once(
        (circuit, mismatch),
        *(config, probed, rig.as_fired(inputs, record), Events.none(), 100 * MS),
        circuit=circuit,
        hidden=hidden,
    )

    volts = (record.samples.pin_volts - hidden.readout_offset[probed]) / hidden.readout_gain[probed]
    assert np.ptp(wanted.v, axis=0).min() > 10 * rig.VOLTS_PER_MV
    assert np.abs(volts - wanted.v).max() < 0.02 * rig.VOLTS_PER_MV
    assert conductance_error(record.samples, wanted.excitatory, wanted.inhibitory) < 0.0003


def spike_errors(seed, falls, circuit):
    """In µs, for every fourth neuron of a network with feedback."""
    config, neurons, inputs = rig.network(seed, 100, falls=falls)
    probed = neurons[::4]
    record = rig.board(config, circuit=circuit).advance(inputs, 100 * MS)
    wanted = reference.solve(
        *(config, probed, rig.as_fired(inputs, record), record.spikes, 100 * MS),
        circuit=circuit,
        hidden=NOMINAL,
    )
    errors = []
    for neuron, times, graze in zip(probed, wanted.spikes, wanted.first_graze, strict=True):
        # The kernel looks for crossings at the end of each cycle only.
        got = rig.spikes_of(record, neuron)
        got, times = got[got < graze - reference.CYCLE], times[times < graze - reference.CYCLE]
        assert len(got) == len(times)
        errors.extend((got + 0.5 - times) / rig.BINS_PER_US)
    assert len(errors) > 50
    return np.abs(errors)


@both_pulse_shapes
@pytest.mark.parametrize("falls", [(5, 5), (2, 12)], ids=str)
def test_spike_times(each_kernel, circuit, falls):
    errors = spike_errors(2, falls, circuit)
    assert errors.max() < 30
    assert np.median(errors) < 2


@both_pulse_shapes
@pytest.mark.parametrize("falls", [(1, 100), (2, 19), (3, 7), (5, 6.4)], ids=str)
def test_mixed_fall_times_in_one_block(each_kernel, circuit, falls):
    """Each neuron hears one row, so that errors cannot cancel or hide behind larger pulses."""
    rows = np.arange(16)
    config = rig.with_neurons(rows, threshold=2.0)
    rig.set_rows(config, rows, fall=np.geomspace(*falls, len(rows)))
    config.weights[rows, rows] = 5
    inputs = rig.events(*[(row, ms + 0.13 * row) for row in rows for ms in (1, 9, 10.5, 60)])
    record = rig.board(config, rows, circuit=circuit).advance(inputs, 250 * MS)
    wanted = solved_once(
        (circuit, falls),
        *(config, rows, rig.as_fired(inputs, record), Events.none(), 250 * MS),
        circuit=circuit,
        hidden=NOMINAL,
    )
    assert conductance_error(record.samples, wanted.excitatory, wanted.inhibitory) < 0.007
    areas = record.samples.excitatory.sum(axis=0) / wanted.excitatory.sum(axis=0)
    assert areas == pytest.approx(1, abs=0.01)
    assert (np.abs(rig.membranes(record) - wanted.v) / np.ptp(wanted.v, axis=0)).max() < 0.01


@pytest.mark.parametrize("ratio", [1.3, 2.5, 10, 150, LONGEST_FALL / SHORTEST_FALL])
def test_the_basis_at_the_widest_range_of_each_size(ratio):
    rates = np.geomspace(1, ratio * 0.9999, 200)
    basis, shares = fit_basis(rates)
    times = np.append(0, np.geomspace(0.01 / ratio, 20, 500))
    error = shares @ np.exp(-np.outer(basis, times)) - np.exp(-np.outer(rates, times))
    assert np.abs(error).max() < 0.0065
    assert shares @ (1 / basis) == pytest.approx(1 / rates)


@both_pulse_shapes
@pytest.mark.parametrize("change_ms", [2.5, 12.3], ids=["rising", "falling"])
@pytest.mark.parametrize(("old", "new"), [(15, 2), (0, 9)])
def test_restart_after_the_weight_has_changed(each_kernel, circuit, change_ms, old, new):
    rows = np.arange(12)
    config = rig.with_neurons(rows, threshold=2.0)
    rig.set_rows(config, rows, fall=np.geomspace(4, 60, len(rows)))
    config.weights[rows, rows] = old
    inputs = rig.events(*[(row, ms + 0.02 * row) for row in rows for ms in (0.5, 20)])
    made, change = rig.board(config, rows, circuit=circuit), round(change_ms * MS)
    early, late = inputs.split(change)
    before = made.advance(early, change)
    config.weights[rows, rows] = new
    made.configure(config, rig.probes(rows))
    after = made.advance(late, 60 * MS)

    fired = rig.as_fired(early, before) + rig.as_fired(late, after)
    g = reference.conductances(
        config, rows, fired, Events.none(), 60 * MS, circuit=circuit, hidden=NOMINAL
    )
    wanted = reference.per_cycle(g)[:, change // reference.CYCLE + 1 :]
    got = after.samples
    got = replace(got, excitatory=got.excitatory[1:], inhibitory=got.inhibitory[1:])
    assert conductance_error(got, *wanted) < 0.001


@both_pulse_shapes
def test_huge_conductances_stay_right_and_can_be_cut_anywhere(each_kernel, circuit):
    """From a tenth of the capacitance a cycle to several times it, across the kernel's limit."""
    neurons, rows = np.arange(15), np.arange(192, 256)
    config = rig.with_neurons(neurons, threshold=2.0)
    rig.set_rows(config, rows, inhibitory=rows % 2 == 0, fall=2.0, drviout=2.0)
    config.weights[rows[:, None], neurons] = neurons + 1
    inputs = rig.events(*[(row, ms + 0.03 * (row % 64)) for row in rows for ms in (1, 20)])
    record = rig.board(config, neurons, circuit=circuit).advance(inputs, 40 * MS)
    wanted = solved_once(
        (circuit, "huge"),
        *(config, neurons, rig.as_fired(inputs, record), Events.none(), 40 * MS),
        circuit=circuit,
        hidden=NOMINAL,
    )
    peaks = 10 * (wanted.excitatory + wanted.inhibitory).max(axis=0)
    assert peaks.min() < 0.3 < 1 < peaks.max()
    assert np.abs(rig.membranes(record) - wanted.v).max() < 0.3 * rig.VOLTS_PER_MV

    made = rig.board(config, neurons, circuit=circuit)
    pieces = rig.run_in_pieces(made, inputs, range(64, 40 * MS + 1, 64))
    volts = np.concatenate([piece.samples.pin_volts[1:] for piece in pieces])
    assert np.array_equal(volts, record.samples.pin_volts[1:])
