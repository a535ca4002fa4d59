"""Seeded input for the link, as (drivers, times) in the order in which the emulator sends it."""

import numpy as np

from pyhal.chip.link import RUN_START, Sweeps

BINS_PER_MS = 320
TABLE = [(7 * entry + 3) % 16 for entry in range(32)]


def in_order(drivers, times):
    order = np.lexsort((drivers, times))
    return drivers[order], times[order]


def poisson(khz, count, *, both_blocks=False, seed=0):
    rng = np.random.default_rng(seed)
    drivers = rng.integers(256, size=count)
    times = RUN_START + rng.integers(count * BINS_PER_MS // khz, size=count)
    if both_blocks:
        drivers, times = np.r_[drivers, drivers + 256], np.r_[times, times]
    return in_order(drivers, times)


def rough(seed):
    """Bursts, overload and steady trains, with pauses near each of the packer's thresholds."""
    rng = np.random.default_rng(seed)
    start = rng.choice(
        [0, 3800, RUN_START - 320, RUN_START, 2**32 - 4000], p=[0.1, 0.1, 0.3, 0.4, 0.1]
    )
    drivers, times = [], []
    for _ in range(rng.integers(1, 7)):
        count = rng.choice([1, 2, 5, 40, 300])
        banks = rng.choice(8, rng.integers(1, 9), replace=False)
        if rng.random() < 0.25:
            banks = np.resize(banks, count)
            offsets = np.arange(count) // 3 * 32
        else:
            banks = rng.choice(banks, count)
            offsets = rng.integers(1 + count * rng.choice([0, 2, 12, 30, 600]), size=count)
        drivers.append(64 * banks + rng.integers(64, size=count))
        times.append(start + offsets)
        pause = rng.choice([0, 8, 110, 240, 65400, 65536, 131068]) + rng.integers(-20, 20)
        start = times[-1].max() + 16 * max(pause, 0)
    return in_order(np.concatenate(drivers), np.concatenate(times))


def some_sweeps(seed, times):
    """Sweeps for every other seed. They end before, among or after the events."""
    if seed % 2:
        return None
    rng = np.random.default_rng(seed)
    period = int(rng.choice([4, 300, 1800, 76800, 140000]))
    until = min(times[-1] + rng.integers(-9000, 9000), RUN_START + 16 * 300 * period)
    return Sweeps(
        first_row=3, last_row=8, table=TABLE, until=max(int(until), 0), period_clocks=period
    )
