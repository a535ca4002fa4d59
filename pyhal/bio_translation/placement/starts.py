"""First guesses at the blocks, which keep the targets of a sender together."""

import numpy as np

from pyhal.arrays import Floats, Ints
from pyhal.bio_translation.placement.lanes import GROUP
from pyhal.bio_translation.placement.plans import Plan
from pyhal.bio_translation.placement.problem import Demand
from pyhal.chip.geometry import BLOCKS, VOLTAGE_GROUPS

_ITERATIONS = 60


def affinity_of(demand: Demand, blocks: Ints | None = None) -> Floats:
    """[neuron, neuron]: how much two share senders. A sender adds up to 1 for each target.

    Given ``blocks``, a sender counts less the further it is from keeping to one of them. Where most
    must reach both blocks anyway, that brings out the few that need not.
    """
    targets = demand.senders.targets
    fan_out = targets.sum(axis=1)
    # The others take a row in both blocks, or in one, whatever is done.
    open_case = (fan_out > 1) & (fan_out <= demand.live_columns.max())
    shared = targets[open_case].astype(np.float32)
    weight = 1 / (fan_out - 1).clip(1)
    if blocks is not None:
        in_second = (targets & (blocks == 1)).sum(axis=1)
        weight *= 2 / (1 + np.minimum(in_second, fan_out - in_second)) ** 2
    affinity = shared.T @ (shared * weight[open_case, None].astype(np.float32))
    np.fill_diagonal(affinity, 0)
    return np.asarray(affinity)


def clustered(
    demand: Demand,
    plan: Plan,
    affinity: Floats,
    share: float,
    rng: np.random.Generator,
) -> Ints:
    """Blocks, by mean-field annealing from a random start.

    Early on it is the power iteration of spectral bisection. ``share`` goes from 0, as few neurons
    in block 0 as there is room for, to 1, as many.
    """
    live = np.bincount(GROUP[~demand.dead_neurons], minlength=VOLTAGE_GROUPS).reshape(BLOCKS, -1)
    quotas = []
    for each in np.unique(demand.voltage_set):
        members = np.flatnonzero(demand.voltage_set == each)
        room = np.minimum((live * (plan.voltage_sets == each)).sum(axis=1), len(members))
        first = round(share * room[0] + (1 - share) * (len(members) - room[1]))
        quotas.append((members, [max(first - 1, 0), min(first, len(members) - 1)]))

    # Leanings run from -1, block 0, to 1.
    bundles = plan.bundles
    sign, forced = 1 - 2 * bundles.side, bundles.allowed @ np.array([-1, 1])
    degree = affinity.sum(axis=1) + 1e-3
    noise = rng.normal(size=len(demand)) * 1e-4
    leaning = np.where(forced, forced, rng.normal(size=len(forced)) * 0.3)
    for gain in np.geomspace(0.5, 4, _ITERATIONS):
        pull = affinity @ (sign * leaning[bundles.bundle]).astype(np.float32) / degree + noise
        for members, middle in quotas:
            pull[members] -= np.sort(pull[members])[middle].sum() / 2
        pull *= gain / (pull.std() + 1e-9)
        wanted = np.tanh(np.bincount(bundles.bundle, sign * pull))
        leaning = np.where(forced, forced, 0.3 * leaning + 0.7 * wanted)
    return bundles.blocks((leaning > 0).astype(int))
