"""Proofs that a network cannot fit, from its wiring. Each is a true lower bound on some need."""

import numpy as np

from pyhal.arrays import Bools, Floats, Ints
from pyhal.bio_translation.placement import counting
from pyhal.bio_translation.placement.bundles import Bundles
from pyhal.bio_translation.placement.counting import exceeded, of_each
from pyhal.bio_translation.placement.lanes import HALF_ROWS, HALVES
from pyhal.bio_translation.placement.outcomes import Limit, Violation
from pyhal.bio_translation.placement.problem import Demand
from pyhal.chip.geometry import BLOCKS


def plain_violations(demand: Demand, bundles: Bundles) -> list[Violation]:
    dead, senders = (demand.dead_neurons, demand.dead_drivers), demand.senders
    found = counting.too_many_neurons(len(demand), demand.dead_neurons)
    found += counting.too_many_voltage_sets(demand.voltage_set, demand.pinned, demand.dead_neurons)
    fan_in = counting.too_much_fan_in(
        np.count_nonzero(demand.feedback, axis=0), demand.inputs.sum(axis=0), *dead
    )
    rows = 1 + (senders.targets.sum(axis=1) > demand.live_columns.max())
    inner = senders.neuron >= 0
    of_neurons = np.bincount(senders.neuron[inner], rows[inner], len(demand)).astype(int)
    of_channels = np.bincount(senders.channel[~inner], rows[~inner], len(demand.inputs)).astype(int)
    found += fan_in + counting.too_many_rows(of_neurons, of_channels, *dead)
    return found + _short_term(demand, rows) + _crowded_bundles(demand, bundles, bool(fan_in))


def _short_term(demand: Demand, rows: Ints) -> list[Violation]:
    if len(demand.settings) < 2:
        return []
    senders, halves, halves_heard = demand.senders, 0, np.zeros(len(demand), int)
    for setting in demand.settings:
        chosen = senders.setting == setting
        halves += -(-rows[chosen].sum() // HALF_ROWS)
        halves_heard += -(-senders.targets[chosen].sum(axis=0) // HALF_ROWS)
    plastic = senders.named(senders.setting > 0)
    found = exceeded(Limit.SHORT_TERM, halves, BLOCKS * HALVES, *plastic)
    return found + of_each(Limit.SHORT_TERM_FAN_IN, halves_heard, HALVES)


def _crowded_bundles(demand: Demand, bundles: Bundles, rows_reported: bool) -> list[Violation]:
    """Neurons that must share a block, and are too many for it or hear too many senders."""
    found: list[Violation] = []
    senders, party = demand.senders, 2 * bundles.bundle + bundles.side
    for each in np.flatnonzero(np.bincount(party) > 1):
        members = np.flatnonzero(party == each)
        blocks = np.flatnonzero(bundles.allowed[each // 2]) ^ each % 2
        columns, rows = demand.live_columns[blocks].max(), demand.live_rows[blocks].sum(1).max()
        found += exceeded(Limit.BLOCK_NEURONS, len(members), columns, members)
        if not rows_reported:
            heard = senders.targets @ (party == each)
            found += exceeded(Limit.BLOCK_ROWS, heard.sum(), rows, *senders.named(heard))
    return found


def too_entangled(demand: Demand) -> list[Violation]:
    """Shows that too few senders can keep to one block, in a network that needs both."""
    senders, count = demand.senders, len(demand)
    if count <= demand.live_columns.max():
        return []
    first_block = np.arange(count - demand.live_columns[1], demand.live_columns[0] + 1)
    feedback_rows = counting.live_feedback_rows(demand.dead_neurons, demand.dead_drivers).sum()
    for limit, chosen, available in (
        (Limit.FEEDBACK_ROWS, senders.neuron >= 0, feedback_rows),
        (Limit.ROWS, np.ones(len(senders.targets), bool), demand.live_rows.sum()),
    ):
        if BLOCKS * chosen.sum() > available:
            local = _most_local(senders.targets[chosen], first_block)
            needed = BLOCKS * chosen.sum() - local
            if found := exceeded(limit, needed, available, *senders.named(chosen)):
                return found
    return []


def _most_local(targets: Bools, first_block: Ints) -> int:
    """The most senders that can miss a block, if the first has any of these sizes.

    With each row of ``targets`` divided by its mean and taken from 1, u senders that all miss the
    same t neurons are a u × t block of ones. So u·t is at most the square of the spectral norm.
    """
    count, fan_out = targets.shape[1], targets.sum(axis=1)
    most = len(targets)
    # Senders with few targets spoil the norm; they are better granted a block of their own.
    for least in np.unique(np.quantile(fan_out, [0, 0.05, 0.25, 0.5, 0.75], method="lower")):
        wide = fan_out >= least
        centred = 1 - targets[wide] * (count / fan_out[wide, None])
        area = _above_eigenvalues(centred.T @ centred)
        local = (area // first_block + area // (count - first_block)).max()
        most = min(most, int(local + np.count_nonzero(~wide)))
    return most


def _above_eigenvalues(matrix: Floats) -> float:
    """The 64th root of the norm of a symmetric matrix's 64th power, at most a few per cent high.

    An eigenvalue solver can take seconds, when its threads wait for each other on a busy machine.
    """
    bound = 1.0
    for squarings in range(7):
        matrix = matrix @ matrix if squarings else matrix
        norm = float(np.sqrt(np.square(matrix).sum())) + 1e-9
        matrix, bound = matrix / norm, bound * norm ** (0.5**squarings)
    return bound + 1e-3
