"""What the link reports is what the chip does with its words."""

import numpy as np
import pytest

from pyhal.chip.link import LATEST_TIME, RUN_START, InputLink, Packer
from tests.chip.link.chip_model import assert_kept_promises
from tests.chip.link.plain_packer import PlainPacker
from tests.chip.link.streams import poisson, rough, some_sweeps

SEEDS = range(150)


def test_every_event_is_lost_or_fires_when_reported():
    lost = shifted = 0
    for seed in SEEDS:
        drivers, times = rough(seed)
        link = InputLink(keep_words=True, sweeps=some_sweeps(seed, times))
        fired = link.send(drivers, times)
        assert_kept_promises(link.finish(), drivers, times, fired)
        lost += (fired < 0).sum()
        shifted += (fired > times).sum()
    assert min(lost, shifted) > 1000


def test_the_packer_follows_the_plain_rules_word_for_word():
    for seed in SEEDS:
        drivers, times = rough(seed)
        sweeps = some_sweeps(seed, times)
        if seed % 3 == 0:
            # The packer also takes events that are out of order.
            times = times + np.random.default_rng(seed).integers(100, size=len(times))
        packer, plain = Packer(keep_words=True, sweeps=sweeps), PlainPacker(sweeps=sweeps)
        events = list(zip(drivers.tolist(), times.tolist(), strict=True))
        assert packer.send(drivers, times).tolist() == plain.pack(events), seed
        assert packer.finish().tolist() == plain.words, seed


def test_neither_cuts_between_clocks_nor_dropping_the_words_change_anything():
    for seed in SEEDS:
        drivers, times = rough(seed)
        sweeps = some_sweeps(seed, times)
        whole, cut = (InputLink(keep_words=True, sweeps=sweeps) for _ in range(2))
        wordless = InputLink(sweeps=sweeps)
        expected = whole.send(drivers, times).tolist()
        cuts = np.flatnonzero(np.diff(times // 16)) + 1
        if seed % 3 and len(cuts):
            # A cut that is drawn twice gives an empty call.
            cuts = np.sort(np.random.default_rng(seed).choice(cuts, 8))
        pieces = list(zip(np.split(drivers, cuts), np.split(times, cuts), strict=True))
        for link in (cut, wordless):
            assert np.concatenate([link.send(*piece) for piece in pieces]).tolist() == expected, (
                seed
            )
            assert link.skipped_sweeps == whole.skipped_sweeps, seed
        assert cut.finish().tolist() == whole.finish().tolist(), seed


@pytest.mark.parametrize(
    ("defect", "events"),
    [
        ("P1", [(64 * bank, RUN_START + 32 * i) for i in range(300) for bank in range(3)]),
        ("P2", [(0, RUN_START), *[(64 * bank, 2 * RUN_START) for bank in range(1, 6)]]),
        ("P3", [(driver, RUN_START) for driver in range(100)]),
    ],
)
def test_input_that_breaks_the_labs_packer(defect, events):
    drivers, times = np.array(events).T
    faulty = PlainPacker(defects=[defect])
    claimed = np.array(faulty.pack(events))
    with pytest.raises(AssertionError):
        assert_kept_promises(faulty.words, drivers, times, claimed)
    packer = Packer(keep_words=True)
    fired = packer.send(drivers, times)
    assert_kept_promises(packer.finish(), drivers, times, fired)


def test_events_before_the_program_can_reach_them_are_lost():
    # The first word goes out at clock 230, and needs 14 clocks.
    times = 16 * np.array([0, 13, 243, 244])
    assert InputLink().send(np.arange(4), times).tolist() == [-1, -1, -1, 16 * 244]


def test_lone_events_are_on_time_from_before_the_run_to_the_latest_time():
    times = np.array([RUN_START - 320, RUN_START + 5, 2**32 + 7, LATEST_TIME])
    assert InputLink().send(np.array([0, 511, 0, 511]), times).tolist() == times.tolist()


def test_no_input_needs_no_words():
    link = InputLink(keep_words=True)
    assert link.send([], []).size == 0
    assert link.finish().size == 0


@pytest.mark.parametrize(
    ("khz", "both_blocks", "least", "most"),
    [
        (15, False, 0, 0),
        (20, False, 0, 0.001),
        (30, False, 0.32, 0.35),
        (10, True, 0, 0),
        (15, True, 0.20, 0.22),
        (20, True, 0.42, 0.44),
    ],
)
def test_poisson_losses_are_the_labs_and_ordering_lowers_them(khz, both_blocks, least, most):
    events = poisson(khz, 50_000, both_blocks=both_blocks)
    unordered, ordered = ((link.send(*events) < 0).mean() for link in (Packer(), InputLink()))
    assert least <= unordered <= most
    assert ordered <= 0.95 * unordered


@pytest.mark.parametrize(("interval", "lost_percent"), [(64, 0), (32, 44)])
def test_one_driver_carries_5_khz(interval, lost_percent):
    fired = InputLink().send(np.full(500, 7), RUN_START + interval * np.arange(500))
    assert (fired < 0).sum() == pytest.approx(5 * lost_percent, rel=0.02)
