"""STDP sweeps among the events."""

import numpy as np
import pytest

from pyhal.chip.link import RUN_START, InputLink, Sweeps
from tests.chip.link.chip_model import assert_kept_promises, play
from tests.chip.link.streams import BINS_PER_MS, TABLE, poisson

ORIGIN = RUN_START // 16
NO_EVENTS = (np.empty(0, int), np.empty(0, int))


def sweep_clocks(events, sweeps):
    link = InputLink(keep_words=True, sweeps=sweeps)
    fired = link.send(*events)
    clearing, *clocks = assert_kept_promises(link.finish(), *events, fired).sweep_clocks
    assert clearing + 300 * (sweeps.last_row - sweeps.first_row + 1) < ORIGIN
    assert link.sweep_times == [16 * clock for clock in clocks]
    return np.array(clocks), link.skipped_sweeps


@pytest.mark.parametrize("events", [NO_EVENTS, (np.array([9]), np.array([RUN_START + 99]))])
@pytest.mark.parametrize(("rows", "period"), [(2, None), (256, None), (2, 300_000)])
def test_sweeps_go_on_to_the_end_of_the_run_without_input(events, rows, period):
    end = ORIGIN + 10**6
    sweeps = Sweeps(
        first_row=0, last_row=rows - 1, table=TABLE, until=16 * end, period_clocks=period
    )
    clocks, skipped = sweep_clocks(events, sweeps)
    period = period or 300 * rows
    assert skipped == 0
    # A command leaves 9 clocks ahead, rounded to a cycle.
    assert clocks[0] == ORIGIN + period - 10
    assert set(np.diff(clocks)) == {period}
    assert clocks[-2] < end <= clocks[-1]


def test_a_sweep_under_load_is_on_time_or_counted_as_skipped():
    until = RUN_START + 1000 * BINS_PER_MS
    sweeps = Sweeps(first_row=5, last_row=5, table=TABLE, until=until)
    planned, _ = sweep_clocks(NO_EVENTS, sweeps)
    clocks, skipped = sweep_clocks(poisson(30, 15_000), sweeps)
    assert set(clocks) < set(planned)
    assert len(clocks) + skipped == len(planned)
    assert clocks[-1] == planned[-1]


def test_stray_charge_is_cleared_under_the_identity_before_the_table_is_loaded():
    sweeps = Sweeps(first_row=3, last_row=200, table=TABLE, until=0)
    words = InputLink(keep_words=True, sweeps=sweeps).finish().tolist()
    commands = [(w >> 11 & 15, w >> 15 & 0xFFFFFF, w >> 39) for w in words if w & 3 == 0]
    identity = [(2, entry, entry % 16 * 0x111111) for entry in range(32)]
    table = [(2, entry, level * 0x111111) for entry, level in enumerate(TABLE)]
    assert commands == [*identity, (7, 3, 200), *table, (7, 3, 200)]
    assert play(words).sweep_clocks[-1] > ORIGIN
