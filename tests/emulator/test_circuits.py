"""Behaviour with a closed form: firing, wiring, sharing, mismatch and noise."""

import numpy as np
import pytest

from pyhal.chip import dac
from pyhal.chip.config import Cell, Source
from pyhal.chip.events import Events
from pyhal.emulator.mismatch import mismatch_of
from tests.emulator import rig
from tests.emulator.rig import MS

ALL = np.arange(384)


def volts(config, cell):
    return float(dac.value_of(config.vout[0, cell]))


@pytest.mark.parametrize("refractory", [0.05, 0.27, 1.0, 3.5])
@pytest.mark.parametrize("tau_m", [2.0, 20.0])
def test_regular_firing_with_rest_above_threshold(each_kernel, tau_m, refractory):
    config = rig.with_neurons([200], tau_m=tau_m, refractory=refractory, rest=1.46)
    times = rig.board(config).advance(Events.none(), 500 * MS).spikes.times

    rest, reset, threshold = (volts(config, c) for c in (Cell.E_LEAK, Cell.RESET, Cell.THRESHOLD))
    tau = rig.CHIP.leak_charge / dac.value_of(config.ileak[200], inverted=True)
    dead = rig.CHIP.refractory_time(dac.value_of(config.icb[200]))
    period = (dead + tau * np.log((rest - reset) / (rest - threshold))) / rig.NS_PER_MS * MS
    assert len(times) == 1 + 500 * MS // period
    assert np.abs(np.diff(times) - period).max() < 6 * rig.BINS_PER_US
    assert np.diff(times).mean() == pytest.approx(period, rel=2e-4)


def test_the_membrane_stays_at_reset_for_the_refractory_time(each_kernel):
    config = rig.with_neurons([3], refractory=2.5, rest=1.46)
    record = rig.board(config, [3]).advance(Events.none(), 25 * MS)
    since = np.arange(251) * 32 - record.spikes.times[1]
    dead = rig.CHIP.refractory_time(dac.value_of(config.icb[3])) / rig.NS_PER_MS * MS
    at_reset = np.abs(rig.membranes(record)[:, 0] - volts(config, Cell.RESET)) < 1e-6
    around = (since > -5 * MS) & (since < 5 * MS)
    assert np.array_equal(at_reset[around], ((since > 0) & (since <= dead))[around])


def first_conductance(config, inputs, fired_neuron=None):
    """For neurons 50 and 242, the first sample that shows a conductance; 0 if none does."""
    made = rig.board(config, [50, 242])
    if fired_neuron is not None:
        made.set_membranes(np.array([fired_neuron]), np.array([1.3]))
    return (made.advance(inputs, 5 * MS).samples.excitatory > 0).argmax(axis=0).tolist()


@pytest.mark.parametrize(
    ("driver", "same", "other"),
    [(0, 0, 193), (1, 1, 192), (191, 191, 382), (256, 192, 1), (257, 193, 0), (447, 383, 190)],
)
def test_feedback_wiring(driver, same, other):
    config = rig.with_neurons(ALL)
    config.weights[driver, 50] = 1
    after_one_delay = [11, 0] if driver < 256 else [0, 11]
    for source, heard in ((Source.SAME_BLOCK, same), (Source.OTHER_BLOCK, other)):
        rig.set_rows(config, [driver], source=source)
        for neuron in (same, other, same ^ 1, other ^ 1):
            wanted = after_one_delay if neuron == heard else [0, 0]
            assert first_conductance(config, Events.none(), neuron) == wanted
        assert first_conductance(config, rig.events((driver, 1))) == [0, 0]


def test_the_last_rows_have_no_feedback():
    config = rig.with_neurons(ALL)
    config.weights[192, 50] = 1
    rig.set_rows(config, [192], source=Source.SAME_BLOCK)
    assert first_conductance(config, Events.none(), 192) == [0, 0]


def test_an_odd_row_can_copy_the_previous_one():
    config = rig.with_neurons(ALL)
    config.weights[[7, 264], 50] = 1
    rig.set_rows(config, [7, 264], source=Source.PREVIOUS_ROW)
    assert first_conductance(config, rig.events((6, 1))) == [21, 0]
    assert first_conductance(config, rig.events((7, 1), (263, 1))) == [0, 0]
    rig.set_rows(config, [6], source=Source.OTHER_BLOCK)
    assert first_conductance(config, Events.none(), 199) == [11, 0]


def test_a_row_without_a_sign_is_silent():
    config = rig.with_neurons(ALL)
    config.weights[8, 50], config.row_config[8] = 15, 0
    assert first_conductance(config, rig.events((8, 1))) == [0, 0]


def test_a_neuron_without_spike_output_still_feeds_back():
    config = rig.with_neurons([0, 50], rest=1.46)
    config.column_config[0], config.weights[0, 50] = 0, 1
    rig.set_rows(config, [0], source=Source.SAME_BLOCK)
    record = rig.board(config, [50]).advance(Events.none(), 20 * MS)
    assert set(record.spikes.addresses) == {50}
    assert record.samples.excitatory.max() > 0


@pytest.mark.parametrize("cell", [Cell.E_INH, Cell.E_LEAK, Cell.RESET, Cell.E_EXC, Cell.THRESHOLD])
@pytest.mark.parametrize(("block", "parity"), [(0, 0), (0, 1), (1, 0), (1, 1)])
def test_voltages_are_shared_by_block_and_parity(cell, block, parity):
    config = rig.with_neurons(ALL, rest=1.2)
    rig.set_rows(config, [0, 1, 256, 257], inhibitory=np.array([False, True] * 2))
    config.weights[[0, 1, 256, 257]] = 6
    inputs = rig.events((0, 1), (1, 2), (256, 1), (257, 2))
    before = rig.membranes(rig.board(config, ALL).advance(inputs, 30 * MS))
    config.vout[block, cell + parity] -= 20
    after = rig.membranes(rig.board(config, ALL).advance(inputs, 30 * MS))
    assert np.array_equal(
        (before != after).any(axis=0), (block == ALL // 192) & (parity == ALL % 2)
    )


def synapse_gains(**options):
    config = rig.with_neurons(ALL, threshold=2.0)
    rig.set_rows(config, [9, 300])
    config.weights[[9, 300]] = 8
    record = rig.board(config, ALL, **options).advance(rig.events((9, 0), (300, 0)), 5 * MS)
    peaks = record.samples.excitatory.max(axis=0).reshape(2, 192)
    return (peaks / peaks.mean(axis=1, keepdims=True)).ravel()


def test_the_gain_of_a_synapse_belongs_to_the_chip():
    gains = synapse_gains(mismatch=True, chip=3)
    assert 0.3 < gains.std() < 0.5
    mismatch_of.cache_clear()
    assert np.array_equal(gains, synapse_gains(mismatch=True, chip=3, seed=99, noise=True))
    assert abs(np.corrcoef(gains, synapse_gains(mismatch=True, chip=4))[0, 1]) < 0.2
    assert synapse_gains(mismatch=False, chip=3).std() < 1e-6


def test_the_mismatch_of_neurons_belongs_to_the_chip():
    def periods(**options):
        record = rig.board(rig.with_neurons(ALL, rest=1.46), **options).advance(
            Events.none(), 40 * MS
        )
        return np.array([np.diff(rig.spikes_of(record, neuron))[0] for neuron in ALL])

    of_chip = periods(mismatch=True, chip=3)
    assert 0.25 < of_chip.std() / of_chip.mean() < 0.45
    mismatch_of.cache_clear()
    assert np.array_equal(of_chip, periods(mismatch=True, chip=3, seed=99))
    assert abs(np.corrcoef(of_chip, periods(mismatch=True, chip=4))[0, 1]) < 0.2
    assert np.ptp(periods()) == 0


def resting_traces(seed):
    neurons = ALL[::12]
    made = rig.board(rig.with_neurons(neurons), neurons, noise=True, seed=seed)
    traces = rig.membranes(made.advance(Events.none(), 3000 * MS))[500:]
    return traces[:29500] - dac.value_of(dac.nearest_code(0.62))


def ripple_of(traces):
    """What repeats every 2.5 ms in all of them."""
    return np.resize(traces.reshape(-1, 25, traces.shape[1]).mean(axis=(0, 2)), len(traces))[
        :, None
    ]


def test_the_size_of_the_noise(each_kernel):
    traces = resting_traces(seed=1)
    assert abs(traces.mean()) < 5e-5
    assert traces.std() == pytest.approx(0.0028, rel=0.02)
    assert ripple_of(traces).std() == pytest.approx(0.075 * rig.VOLTS_PER_MV, rel=0.03)
    traces -= ripple_of(traces)
    # The rest of the read-out's noise is white; the membrane's fades within 100 samples.
    own = np.mean(traces[1:] * traces[:-1])
    assert np.sqrt(own) == pytest.approx(0.0028 / 4, rel=0.1)
    assert np.mean(traces[100:] * traces[:-100]) / own == pytest.approx(np.exp(-1), abs=0.06)


def test_noise_is_independent_between_neurons_and_seeds():
    traces = np.hstack([resting_traces(seed=1), resting_traces(seed=2)])
    traces -= ripple_of(traces)
    assert np.abs(np.corrcoef(traces.T) - np.eye(64)).max() < 0.05
    slow = traces[:29000].reshape(-1, 200, 64).mean(axis=1)
    assert np.abs(np.corrcoef(slow.T) - np.eye(64)).max() < 0.45
