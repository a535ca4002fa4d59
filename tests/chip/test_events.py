import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from pyhal.chip.events import Events


def events_of(pairs):
    addresses, times = np.array(pairs, np.int64).reshape(-1, 2).T
    return Events(addresses.astype(np.int16), times)


def pairs_of(events):
    return list(zip(events.addresses.tolist(), events.times.tolist(), strict=True))


@settings(derandomize=True, deadline=None)
@given(
    st.lists(st.tuples(st.integers(0, 5), st.integers(0, 99)), max_size=8),
    st.lists(st.integers(-1, 5), min_size=1, max_size=8),
)
def test_readdressing_moves_copies_and_drops(pairs, origins):
    wanted = [(new, t) for old, t in pairs for new, origin in enumerate(origins) if origin == old]
    assert pairs_of(events_of(pairs).readdressed(np.array(origins))) == wanted


def test_ordering_keeps_ties_as_they_were():
    events = events_of([(3, 7), (2, 5)]) + Events.none() + events_of([(1, 7), (0, 5)])
    assert pairs_of(events.in_order()) == [(2, 5), (0, 5), (3, 7), (1, 7)]


def test_an_event_at_the_cut_goes_to_the_later_part():
    early, late = events_of([(0, 4), (1, 5), (2, 5)]).split(5)
    assert (pairs_of(early), pairs_of(late)) == ([(0, 4)], [(1, 5), (2, 5)])
