"""Cutting, reconfiguring and interrupting a run, and the limits of its input."""

import signal
import threading
from itertools import pairwise

import numpy as np
import pytest

from pyhal.chip.board import Move, Probes
from pyhal.chip.config import Source
from pyhal.chip.events import Events
from pyhal.chip.timing import input_horizon
from pyhal.emulator._core import Core, instruction_sets
from pyhal.emulator.board import EmulatedBoard, EmulatedChip, instruction_set
from pyhal.emulator.circuits import circuits_of
from pyhal.emulator.mismatch import mismatch_of
from pyhal.emulator.state import HeldState
from pyhal.errors import StationError
from tests.emulator import rig
from tests.emulator.rig import MS

ALL = np.arange(384)


def sorted_spikes(*records):
    return np.sort(np.concatenate([r.spikes.times * 384 + r.spikes.addresses for r in records]))


def joined(records, name):
    """Each piece starts with the sample that ended the one before."""
    pieces = [getattr(record.samples, name) for record in records]
    for earlier, later in pairwise(pieces):
        assert np.array_equal(earlier[-1], later[0])
    return np.concatenate([pieces[0], *(piece[1:] for piece in pieces[1:])])


def new_core(config, probes=None):
    circuits = circuits_of(config, rig.CHIP, mismatch_of(None), ramps=True, noise=False)
    held = HeldState.at_rest(circuits.e_leak)
    return Core(circuits, probes or Probes(), held, 0, instruction_set())


@pytest.mark.parametrize("circuit", [True, False])
@pytest.mark.parametrize("probed", [True, False])
def test_a_run_cut_anywhere_is_the_same(each_kernel, circuit, probed):
    config, neurons, inputs = rig.network(2, 200, falls=(1, 30))
    rng = np.random.default_rng(0)
    cuts = [0, 1, 320, 320, *rng.integers(0, 200 * MS, 150), *range(30_000, 31_000, 7), 200 * MS]

    def run(ends):
        watched = neurons if probed else ()
        made = rig.board(config, watched, circuit=circuit, mismatch=True, noise=True, seed=4)
        return rig.run_in_pieces(made, inputs, ends)

    whole, pieces = run([200 * MS]), run(sorted(cuts))
    assert len(whole[0].spikes) > 500
    assert np.array_equal(sorted_spikes(*whole), sorted_spikes(*pieces))
    for name in ("pin_volts", "excitatory", "inhibitory"):
        assert np.array_equal(joined(whole, name), joined(pieces, name))
    for start, end, piece in zip([0, *sorted(cuts)], sorted(cuts), pieces, strict=False):
        assert ((start <= piece.spikes.times) & (piece.spikes.times < end)).all()


def test_probes_change_no_spike(each_kernel):
    config, _, inputs = rig.network(2, 200)
    plain, watched = (rig.board(config, n, noise=True).advance(inputs, 200 * MS) for n in ((), ALL))
    assert len(plain.spikes) > 500
    assert np.array_equal(sorted_spikes(plain), sorted_spikes(watched))


def test_start_repeats_a_run_with_the_same_seed_only():
    config, _, inputs = rig.network(2, 100)
    made, runs = rig.board(config, noise=True), []
    for seed in (1, 1, 2):
        made.start(seed)
        runs.append(sorted_spikes(made.advance(inputs, 100 * MS)))
    assert np.array_equal(runs[0], runs[1])
    assert not np.array_equal(runs[0], runs[2])


@pytest.mark.parametrize("circuit", [True, False])
def test_writing_the_same_configuration_again_keeps_the_state(each_kernel, circuit):
    config, _, inputs = rig.network(5, 60, falls=(5, 5))
    whole = rig.board(config, circuit=circuit).advance(inputs, 60 * MS)
    made, pieces = rig.board(config, circuit=circuit), []
    for end in [*range(777, 60 * MS, 777), 60 * MS]:
        due, inputs = inputs.split(input_horizon(end))
        pieces.append(made.advance(due, end))
        made.configure(config, Probes())
    assert len(whole.spikes) > 100
    for neuron in ALL:
        times = np.concatenate([rig.spikes_of(piece, neuron) for piece in pieces])
        assert times == pytest.approx(rig.spikes_of(whole, neuron), abs=30 * rig.BINS_PER_US)


def test_state_follows_a_move_to_the_other_block():
    def placed(block):
        config = rig.with_neurons(192 * block + np.arange(2), refractory=2.0)
        rig.set_rows(config, [256 * block], source=Source.SAME_BLOCK)
        rig.set_rows(config, [256 * block + 200])
        config.weights[256 * block + np.array([0, 200]), :2] = 5
        return config

    def go_on(block, move):
        made = rig.board(placed(0), [0, 1])
        made.advance(rig.events((200, 1), (200, 5.9)), 6 * MS)
        made.set_membranes(np.array([0]), np.array([1.3]))
        assert len(made.advance(Events.none(), 6 * MS + 96).spikes) == 1
        made.configure(placed(block), rig.probes(192 * block + np.arange(2)), move)
        return rig.membranes(made.advance(Events.none(), 30 * MS))

    neurons, drivers = np.full(384, -1), np.full(512, -1)
    neurons[192:], drivers[256:] = np.arange(192), np.arange(256)
    assert np.array_equal(go_on(1, Move(neurons, drivers, 1.0, 0.0)), go_on(0, None))


@pytest.mark.parametrize("circuit", [True, False])
@pytest.mark.parametrize("reset", [0.5, 1.3], ids=["reset below", "reset above threshold"])
def test_every_neuron_at_its_highest_rate(each_kernel, circuit, reset):
    config = rig.with_neurons(ALL, tau_m=1.0, rest=2.4, threshold=0.51, reset=reset, e_exc=2.4)
    config.icb[:], config.weights[:] = 1023, 15
    drivers = np.arange(512)
    source = np.where(drivers < 256, Source.SAME_BLOCK, Source.OTHER_BLOCK)
    source = np.where(drivers % 256 < 192, source, Source.EXTERNAL)
    source[1::2] = Source.PREVIOUS_ROW
    rig.set_rows(config, drivers, source=source, rise=0.1, fall=100, drviout=2.5)
    inputs = rig.poisson(np.random.default_rng(0), np.arange(192, 256, 2), 2000, 25)
    made = rig.board(config, ALL[::50], circuit=circuit)
    records = rig.run_in_pieces(made, inputs, [3 * MS + 290, 3 * MS + 330, 25 * MS])

    counts = np.bincount(sorted_spikes(*records) % 384)
    assert counts.min() > 0.9 * 25 * 20
    assert counts.max() <= 25 * 20 + 1
    assert np.isfinite(joined(records, "excitatory")).all()
    assert np.isfinite(joined(records, "pin_volts")).all()


@pytest.mark.parametrize("circuit", [True, False])
@pytest.mark.parametrize("seed", range(3))
def test_any_codes_keep_the_membranes_between_the_rails(each_kernel, circuit, seed):
    rng = np.random.default_rng(seed)
    config = rig.with_neurons(ALL)
    for name in ("drviout", "drvirise", "drvifall", "ileak", "icb", "vout"):
        codes = getattr(config, name)
        codes[:] = np.clip(rng.integers(-300, 1324, codes.shape), 0, 1023)
    config.weights[:] = rng.integers(0, 16, config.weights.shape)
    config.row_config[:] = rng.integers(0, 12, 512)
    made = rig.board(config, ALL, circuit=circuit, mismatch=True, noise=True)
    record = made.advance(rig.poisson(rng, np.arange(512), 40, 50), 50 * MS)
    assert (np.abs(rig.membranes(record) - 0.9) < 1.25).all()
    assert np.isfinite(record.samples.excitatory + record.samples.inhibitory).all()


def test_another_thread_runs_meanwhile():
    core = new_core(rig.with_neurons(ALL))
    done, seen, stretch = threading.Event(), set(), 100_003

    def watch():
        while not done.wait(0.0005):
            seen.add(core.cycle % stretch)

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        while len(seen) < 20 and core.cycle < 300 * stretch:
            core.advance(Events.none(), core.cycle + stretch)
    finally:
        done.set()
        watcher.join()
    # A core that kept the GIL could be seen only at the few points where it looks for signals.
    assert len(seen) >= 20


def test_ctrl_c_stops_a_long_advance():
    core, finished = new_core(rig.with_neurons(ALL)), threading.Event()

    def press_once_running():
        while core.cycle == 0:
            if finished.wait(0.001):
                return
        signal.raise_signal(signal.SIGINT)

    presser = threading.Thread(target=press_once_running)
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    presser.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            core.advance(Events.none(), 10**8)
    finally:
        finished.set()
        presser.join()
        signal.signal(signal.SIGINT, handler)
    assert 0 < core.cycle < 10**8


@pytest.mark.parametrize(
    ("drivers", "times"), [([512], [400]), ([-1], [400]), ([0, 0], [500, 400]), ([0], [319])]
)
def test_bad_onsets_are_refused(drivers, times):
    core = new_core(rig.with_neurons([0]))
    core.advance(Events.none(), 10)
    with pytest.raises(ValueError, match="onsets must"):
        core.advance(Events(np.array(drivers), np.array(times)), 20)


def test_time_cannot_go_back():
    core = new_core(rig.with_neurons([0]))
    core.advance(Events.none(), 10)
    with pytest.raises(ValueError, match="in the past"):
        core.advance(Events.none(), 9)


@pytest.mark.parametrize("neuron", [-1, 384])
def test_a_probe_off_the_chip_is_refused(neuron):
    with pytest.raises(ValueError, match="probes must"):
        new_core(rig.with_neurons([0]), rig.probes([neuron]))


def test_a_board_needs_a_configuration():
    with pytest.raises(RuntimeError, match="not been configured"):
        EmulatedBoard(EmulatedChip(), "bare").advance(Events.none(), MS)


def test_choice_of_instruction_set(monkeypatch):
    monkeypatch.delenv("PYHAL_INSTRUCTION_SET", raising=False)
    assert instruction_set() == instruction_sets()[0]
    monkeypatch.setenv("PYHAL_INSTRUCTION_SET", " Portable")
    assert instruction_set() == "portable"
    monkeypatch.setenv("PYHAL_INSTRUCTION_SET", "mmx")
    with pytest.raises(StationError, match=r"'mmx'.*portable"):
        instruction_set()
