"""Simultaneous events."""

import numpy as np
import pytest

from pyhal.chip.link import RUN_START, InputLink, Packer
from tests.chip.link.best_order import contest


def lost(link, drivers, time=RUN_START):
    return (link.send(drivers, np.full(len(drivers), time)) < 0).sum()


@pytest.mark.parametrize(
    ("most_banks", "most_events", "seeds"), [(2, 24, 700), (4, 16, 400), (8, 10, 300)]
)
def test_no_order_sends_more_or_more_on_time(most_banks, most_events, seeds):
    for seed in range(seeds):
        ours, best = contest(seed, most_banks, most_events)
        assert ours == best, seed


def test_256_at_once_in_fixed_orders_lose_what_the_labs_packer_loses():
    drivers = np.arange(256)
    assert lost(Packer(), drivers) == 191
    assert lost(Packer(), drivers.reshape(4, 64).T.ravel()) == 76


def test_256_at_once_fill_every_word_whatever_the_clock_and_the_order_given():
    # 63 words fit into the head start, and one more event is taken at the deadline.
    for clock in range(32):
        for drivers in (np.arange(256), np.random.default_rng(clock).permutation(256)):
            assert lost(InputLink(), drivers, RUN_START + 16 * clock) == 256 - (3 * 63 + 1)


def test_a_bank_fires_one_event_a_clock_in_the_order_given():
    drivers = 128 + np.random.default_rng(0).permutation(64)
    fired = InputLink().send(drivers, np.full(64, RUN_START + 5))
    assert fired.tolist() == (RUN_START + 5 + 16 * np.arange(64)).tolist()


def test_one_event_in_each_bank_is_on_time():
    times = RUN_START + np.arange(8)
    assert InputLink().send(64 * np.arange(8), times).tolist() == times.tolist()
