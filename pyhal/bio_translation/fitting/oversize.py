"""Counts what a network needs from its lists of synapses, for those too large for a matrix."""

import numpy as np

from pyhal.arrays import Bools, Ints
from pyhal.bio_translation.draft import Draft
from pyhal.bio_translation.placement import Limit, Violation, counting
from pyhal.bio_translation.wiring import Links
from pyhal.chip.geometry import BLOCKS, COLUMNS

_CHUNK = 1 << 20


def oversize_violations(draft: Draft, dead_neurons: Bools, dead_drivers: Bools) -> list[Violation]:
    wiring, count, dead = draft.wiring, len(draft.tables.neurons), (dead_neurons, dead_drivers)
    inner, outer, sets = wiring.feedback, wiring.external, draft.codes.voltage_set
    neuron_out, from_neurons = _degrees(inner.origin, inner.post, count, count)
    channel_out, from_channels = _degrees(outer.origin, outer.post, len(wiring.channel_cell), count)
    kinds, _ = _degrees(inner.origin, inner.kind, count, len(wiring.kind_learns))
    bad_pins = counting.bad_pins(draft.tables.pinned, sets, dead_neurons)
    pinned = np.full(count, -1) if bad_pins else draft.tables.pinned
    of_neurons = np.maximum(np.minimum(kinds, BLOCKS), 2 * (neuron_out > COLUMNS))
    return [
        *counting.too_many_neurons(count, dead_neurons),
        *counting.too_many_voltage_sets(sets, pinned, dead_neurons),
        *counting.too_much_fan_in(from_neurons, from_channels, *dead),
        *counting.too_many_rows(of_neurons, 1 + (channel_out > COLUMNS), *dead),
        *counting.of_each(Limit.ROW_KINDS, kinds, BLOCKS),
        *bad_pins,
    ]


def pairs_of_two_kinds(links: Links, count: int) -> Ints:
    """The synapses that join two neurons which another joins with another kind of row."""
    kinds = int(links.kind.max(initial=0)) + 1
    if kinds == 1:
        return np.empty(0, int)
    keys = links.origin * count
    keys += links.post
    keys *= kinds
    keys += links.kind
    keys.sort()
    clashing = [np.empty(0, int)]
    for start in range(0, len(keys), _CHUNK):
        chunk = keys[start : start + _CHUNK + 1]
        pairs = chunk // kinds
        clashing.append(pairs[1:][(pairs[1:] == pairs[:-1]) & (chunk[1:] != chunk[:-1])])
    del keys
    if not len(pairs := np.concatenate(clashing)):
        return pairs
    found = []
    for start in range(0, len(links.post), _CHUNK):
        part = slice(start, start + _CHUNK)
        asked = links.origin[part] * count + links.post[part]
        nearest = pairs[np.minimum(np.searchsorted(pairs, asked), len(pairs) - 1)]
        found.append(links.synapses[part][nearest == asked])
    return np.concatenate(found)


def _degrees(left: Ints, right: Ints, lefts: int, rights: int) -> tuple[Ints, Ints]:
    """For each left and each right member, its number of distinct partners.

    It holds one array of the pairs' length at a time, since there may be tens of millions.
    """
    keys = left * np.int64(rights)
    keys += right
    keys.sort()
    of_left, of_right = np.zeros(lefts, int), np.zeros(rights, int)
    for start in range(0, len(keys), _CHUNK):
        chunk = keys[start : start + _CHUNK]
        fresh = chunk[np.diff(chunk, prepend=keys[start - 1] if start else -1) != 0]
        of_left += np.bincount(fresh // rights, minlength=lefts)
        of_right += np.bincount(fresh % rights, minlength=rights)
    return of_left, of_right
