"""Joins bundles that share many senders, so that a search can move a cluster in one step."""

import numpy as np

from pyhal.arrays import Floats, Ints
from pyhal.bio_translation.placement.bundles import Bundles

_FEWEST_BUNDLES = 8
# A level must have at most this share of the bundles of the one below.
_SHRINKAGE = 0.45


def levels_above(
    bundles: Bundles, affinity: Floats, blocks: Ints | None, rng: np.random.Generator
) -> list[Bundles]:
    """Ever coarser bundles. Given ``blocks``, each level can still express them."""
    levels, last = [], bundles.movable.sum()
    while bundles.movable.sum() > _FEWEST_BUNDLES:
        coarser = _paired(bundles, affinity, blocks, rng)
        stuck = len(coarser.allowed) > len(bundles.allowed) - max(1, bundles.movable.sum() // 20)
        bundles, count = coarser, coarser.movable.sum()
        if count <= _SHRINKAGE * last or (count < last and (stuck or count <= _FEWEST_BUNDLES)):
            levels.append(bundles)
            last = count
        if stuck:
            break
    return levels


def _paired(
    bundles: Bundles, affinity: Floats, blocks: Ints | None, rng: np.random.Generator
) -> Bundles:
    members, sizes = bundles.membership(), np.bincount(bundles.bundle)
    # Positive where two bundles would rather lie the same way.
    pull = members.T @ affinity @ members / np.outer(sizes, sizes)
    if blocks is None:
        strength = np.abs(pull)
    else:
        spin = 1 - 2 * bundles.ways_of(blocks)
        strength = pull * np.outer(spin, spin)
    strength *= rng.uniform(0.7, 1, strength.shape) * bundles.movable
    np.fill_diagonal(strength, 0)
    # A bundle whose good partners are taken waits for the next level.
    enough = 0.5 * strength.max(axis=1)
    leader, flip, single = np.arange(len(sizes)), np.zeros(len(sizes), int), bundles.movable
    for each in rng.permutation(np.flatnonzero(single)):
        partner = (strength[each] * single).argmax()
        if single[each] and single[partner] and strength[each, partner] > enough[each]:
            leader[partner], flip[partner] = each, pull[each, partner] < 0
            single[[each, partner]] = False
    return bundles.joined(leader, flip)
