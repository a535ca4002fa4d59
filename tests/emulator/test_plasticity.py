"""The plasticity circuits against the measured train, plain loops, and NEST's model of them."""

from dataclasses import replace

import numpy as np
import pytest

from pyhal.chip import dac
from pyhal.chip.board import Probes, Trial
from pyhal.chip.config import COLUMN_MONITOR, ROW_DEPRESSING, ROW_SHORT_TERM, Cell, Source
from pyhal.chip.events import Events
from pyhal.emulator._core import Core
from pyhal.emulator.chips import EmulatedChip, instruction_set
from pyhal.emulator.state import HeldState
from tests.emulator import rig
from tests.emulator.rig import MS
from tests.reference_data import reference_file

NOMINAL = EmulatedChip(mismatch=False, noise=False)
TRAIN_MS = [100, 150, 200, 250, 300, 350, 400, 700]


def one_plastic_row(bits, vstdf, vdtc, vfac=0.1):
    config = rig.with_neurons([0])
    rig.set_rows(config, [255], fall=3.2, drviout=1.455)
    config.weights[255, 0] = 6
    config.row_config[255] |= ROW_SHORT_TERM | bits
    config.vout[0, [Cell.SHORT_TERM + 1, Cell.FACILITATION + 1]] = dac.code_below([vstdf, vfac])
    config.biasb[1] = dac.code_below(vdtc, inverted=True)
    return config


def rises_of_the_labs_train():
    made = rig.board(one_plastic_row(ROW_DEPRESSING | 0b1100_0000, 0.8, 1.9), [0])
    v = rig.membranes(made.advance(rig.events(*((255, t) for t in TRAIN_MS)), 800 * MS))[:, 0]
    rises = np.array([v[10 * t : 10 * t + 300].max() - v[10 * t] for t in TRAIN_MS])
    return rises / rises[0]


def test_depression_follows_the_real_chip():
    """Read off the plot of chip 666 in the HBP guidebook."""
    assert rises_of_the_labs_train() == pytest.approx(
        [1, 0.63, 0.49, 0.4, 0.4, 0.38, 0.38, 0.96], abs=0.08
    )


def test_depression_follows_the_reference_file():
    table = np.genfromtxt(reference_file("measurements/stp_peaks.csv"), delimiter=",", names=True)
    (name,) = (name for name in table.dtype.names if "rel" in name)
    assert rises_of_the_labs_train() == pytest.approx(table[name], abs=0.08)


@pytest.mark.usefixtures("each_kernel")
@pytest.mark.parametrize("circuit", [False, True])
@pytest.mark.parametrize(("depressing", "capacitor"), [(1, 0), (1, 1), (1, 3), (0, 0), (0, 2)])
def test_conductance_follows_a_plain_loop(circuit, depressing, capacitor):
    config = one_plastic_row(ROW_DEPRESSING * depressing | capacitor << 6, 0.7, 1.0, 1.5)
    inputs = rig.poisson(np.random.default_rng(capacitor), [255], 120, 300)
    record = rig.board(config, [0], circuit=circuit).advance(inputs, 320 * MS)
    circuits = replace(NOMINAL, circuit=circuit).circuits(config)
    rise, fall = circuits.rise[255] * 32, circuits.fall[255] * 32

    small, depth, tau = 1 + 2 * capacitor, 1.35 * 0.7 / 0.8, 111 * MS * 1.9 * 0.7 / 0.8
    onsets, charge, level, top, levels = set(record.input_times + MS), 0.0, 0.0, None, []
    for now in range(320 * MS):
        if now in onsets:
            height = max(0, 1 - depth * charge if depressing else 1 + depth * (charge - 1.5 / 4))
            charge += small / (8 + small) * (1 - charge)
            if not circuit:
                level += height
            elif top is None and height > level:
                level, top = max(level, height * np.exp(-circuits.ramp_depth)), height
        levels.append(level)
        charge *= np.exp(-1 / tau)
        level *= np.exp(1 / rise if top else -1 / fall)
        if top and level >= top:
            level, top = top, None
    expected = np.reshape(levels, (-1, 32)).mean(axis=1) * circuits.weights[255, 0] / 10
    assert np.abs(record.samples.excitatory[1:, 0] - expected).max() < 0.02 * expected.max()


def correlate(pre, post, visits=(), level=7):
    """The charges and the level of one synapse, with the window of the lab's NEST example.

    Spikes are put straight on the wires, so that their times are exactly these.
    """
    config = rig.with_neurons([0], threshold=2.0)
    rig.set_rows(config, [255])
    config.weights[255, 0], config.stdp_rows[:] = level, (255, 256)
    circuits = NOMINAL.circuits(config)
    exact = {"time": 20.0, "threshold": np.full(2, 2.0), "pair_volts": np.ones((2, 2))}
    circuits = replace(circuits, learning=replace(circuits.learning, **exact))

    def at(address, times):
        return Events(np.full(len(times), address), np.rint(np.array(times) * MS).astype(int))

    held = replace(HeldState.at_rest(circuits.e_leak), feedback=at(0, post))
    core = Core(circuits, Probes(), held, 0, instruction_set())
    core.advance(at(255, pre), round(10 * max(*pre, *post)) + 13, at(255, visits))
    return core.hold().correlation.pairs[:, 255, 0], core.levels()[255, 0]


@pytest.mark.usefixtures("each_kernel")
@pytest.mark.parametrize(
    ("pre", "post", "side"),
    [([100, 103], [104], 1), ([100], [101, 103], 1), ([200], [197, 199], 0), ([100, 103], [99], 0)],
)
def test_only_adjacent_spikes_pair(pre, post, side):
    assert correlate(pre, post)[0] == pytest.approx(0.6065 * np.eye(2)[side], abs=1e-4)


@pytest.mark.parametrize(("gap", "needed"), [(1, 4), (-1, 4), (2, 6), (4, 15)])
def test_pairs_needed_for_a_step(gap, needed):
    for count, step in ((needed - 1, 0), (needed, np.sign(gap))):
        pre = 100.0 * np.arange(1, count + 1)
        assert correlate([*pre, 5000], pre + gap, [4000])[1] == 7 + step


def in_nest(pre, post):
    """NEST evaluates at a presynaptic spike, before it counts the pairs since the last one."""
    import nest

    nest.ResetKernel()
    nest.resolution = 0.1
    cells = []
    for times in (pre - 1, post - 2):
        generator, cell = (
            nest.Create("spike_generator", {"spike_times": times}),
            nest.Create("parrot_neuron"),
        )
        nest.Connect(generator, cell)
        cells.append(cell)
    nest.SetDefaults(
        "stdp_facetshw_synapse_hom",
        {
            "tau_plus": 2.0,
            "tau_minus_stdp": 2.0,
            "Wmax": 15.0,
            "configbit_0": [0, 0, 1, 1],
            "configbit_1": [1, 1, 0, 0],
            "lookuptable_0": [*range(1, 16), 15],
            "lookuptable_1": [0, *range(15)],
            "a_thresh_th": 4.0,
            "a_thresh_tl": 2.0,
        },
    )
    synapse = {"synapse_model": "stdp_facetshw_synapse_hom", "weight": 7.0, "receptor_type": 1}
    nest.Connect(*cells, syn_spec=synapse)
    connection, states, now = nest.GetConnections(*cells), [], 0.0
    for time in pre:
        # It sends spikes on once a millisecond.
        nest.Simulate(np.ceil(time) + 1 - now)
        now = np.ceil(time) + 1
        states.append(connection.get(["a_acausal", "a_causal", "weight", "next_readout_time"]))
    return states


@pytest.mark.parametrize("seed", range(4))
def test_random_trains_give_nests_charges_and_steps(nest, seed):
    random = np.random.default_rng(seed)
    pre = np.round(10 + np.cumsum(3 + random.exponential(12, 200)), 1)
    followers = pre[random.random(200) < 0.6] + random.choice(
        [-1.2, 0.9], p=[0.2 + seed / 5, 0.8 - seed / 5]
    )
    post = np.setdiff1d(np.append(followers, random.uniform(10, pre[-1], 150)).round(1), pre)
    states = in_nest(pre, post)
    due = np.array([0.0] + [state["next_readout_time"] for state in states])
    # Its read-out at a spike sees the charge as it was just after the spike before.
    visits = pre[np.flatnonzero(np.diff(due[1:]) > 0)] + 1 / MS
    assert len({state["weight"] for state in states}) > 3
    for last in range(9, 200, 10):
        earlier = visits[visits < pre[last]]
        charges, level = correlate(pre[: last + 1], post[post < pre[last]], earlier)
        assert level == states[last]["weight"]
        assert charges == pytest.approx(
            [states[last]["a_acausal"], states[last]["a_causal"]], abs=1e-3
        )


def learning_network(seed):
    config, neurons, inputs = rig.network(seed, 400, threshold=0.85)
    config.stdp_rows[:] = 244, 250
    config.vout[:, Cell.CORRELATION_LOW] = dac.code_below(0.95)
    config.row_config[232::4] |= ROW_SHORT_TERM | ROW_DEPRESSING
    return config, neurons, inputs


@pytest.mark.usefixtures("each_kernel")
def test_a_learning_run_can_be_cut_anywhere():
    config, _, inputs = learning_network(1)
    ends = np.append(np.sort(np.random.default_rng(1).integers(0, 400 * MS, 300)), 400 * MS)
    whole, pieces = (
        rig.run_in_pieces(rig.board(config), inputs, each) for each in ([400 * MS], ends)
    )
    changed = whole[0].weights != config.weights
    assert changed.sum() > 50
    assert set(np.flatnonzero(changed.any(axis=1)) % 256) <= set(range(244, 250))
    assert (pieces[-1].weights == whole[0].weights).all()
    assert sorted(np.concatenate([p.spikes.times for p in pieces])) == sorted(whole[0].spikes.times)


@pytest.mark.usefixtures("each_kernel")
def test_a_weight_that_learns_in_mid_pulse_scales_it_and_the_restart_stays_right():
    config = rig.with_neurons([0], rest=1.3)
    rig.set_rows(config, [254, 255], fall=np.array([3.0, 60.0]))
    config.weights[254:256, 0], config.stdp_rows[:] = (0, 2), (255, 256)
    config.stdp_table[:] = 10
    config.vout[:, Cell.CORRELATION_LOW] = dac.code_below(0.95)
    config.vout[:, Cell.ACAUSAL_CHARGE : Cell.CAUSAL_CHARGE + 1] = 0, 737
    inputs = rig.events((255, 0.5), (255, 40.0))
    learnt = rig.board(config, [0]).advance(inputs, 100 * MS)
    config.weights[255, 0], config.stdp_rows[:] = 10, 0
    fixed = rig.board(config, [0]).advance(inputs, 100 * MS)
    share = learnt.samples.excitatory[40:, 0] / fixed.samples.excitatory[40:, 0]
    assert learnt.weights[255, 0] == 10
    assert share[:100] == pytest.approx(0.2, rel=1e-3)
    assert share[130:] == pytest.approx(1, rel=1e-3)


def test_a_trial_finds_a_self_active_neuron_running_and_shows_it_on_the_adc():
    config = rig.with_neurons([197], rest=1.3)
    config.column_config[197] |= COLUMN_MONITOR
    config.row_config[0] |= Source.SAME_BLOCK
    record = rig.board(config).run_trial(Trial(config, Events.none(), 200 * MS, pin=5))
    held = rig.board(config).advance(Events.none(), 700 * MS).spikes.times
    assert record.spikes.times == pytest.approx(held[held >= 500 * MS] - 500 * MS, abs=2)
    samples = record.samples
    falls = np.flatnonzero(np.diff(samples.pin_volts[:, 0]) < -0.27)
    assert samples.origin + (falls + 0.5) * samples.interval == pytest.approx(
        record.spikes.times, abs=0.15 * MS
    )
