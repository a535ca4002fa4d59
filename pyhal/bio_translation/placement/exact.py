"""The whole problem as one integer program. It decides small and regular networks either way."""

from collections import defaultdict
from itertools import chain, product

import numpy as np

from pyhal.arrays import Ints
from pyhal.bio_translation.placement.problem import Demand
from pyhal.bio_translation.placement.seat_model import NO_ROW, Role, SeatModel, alike
from pyhal.chip.geometry import BLOCKS

# Beyond this many (sender, cohort) pairs a sender gets one weak constraint, not one for each.
_MOST_PAIRS = 5000


def twins(demand: Demand) -> list[Ints]:
    """Cohorts of neurons that nothing tells apart."""
    feedback = demand.feedback
    return alike(demand.voltage_set, demand.pinned, feedback, feedback.T, demand.inputs.T)


def solved_blocks(demand: Demand, cohorts: list[Ints], deadline: float) -> Ints | None:
    """The blocks of a placement, or None if it is proved that there is none.

    No neuron may need more than two kinds of row.
    """
    model, senders = SeatModel(demand, cohorts), demand.senders
    program = model.program
    # [cohort, block]: whether it has a neuron there. [sender, block]: whether it has a row.
    present = np.array([[program.variable() for _ in range(BLOCKS)] for _ in cohorts])
    has_row = np.zeros((len(senders.targets), BLOCKS), int)
    targets = senders.targets[:, [members[0] for members in cohorts]]
    same_targets = alike(targets)
    few = sum(targets[group[0]].sum() for group in same_targets) <= _MOST_PAIRS
    for group in same_targets:
        has_row[group] = rows = [program.variable() for _ in range(BLOCKS)]
        program.at_most([], -1, [(1, row) for row in rows])
        for block, row in enumerate(rows):
            heard = present[targets[group[0]], block].tolist()
            for some in [[each] for each in heard] if few else [heard]:
                program.at_most(some, 0, [(len(some), row)])

    in_second_block = []
    for cohort, members in enumerate(cohorts):
        own = np.flatnonzero(senders.neuron == members[0]).tolist()
        options = list(product(range(BLOCKS), _senders_by_block(own)))
        roles = [
            Role(block, tuple(NO_ROW if s is None else int(senders.setting[s]) for s in served))
            for block, served in options
        ]
        counts = list(zip(options, model.add(cohort, roles), strict=True))
        for block in range(BLOCKS):
            here = list(chain(*(each for (home, _), each in counts if home == block)))
            program.at_most(here, 0, [(len(members), present[cohort, block])])
            for sender in own:
                without = chain(*(each for (_, served), each in counts if served[block] != sender))
                program.at_most([*without], len(members), [(-len(members), has_row[sender, block])])
        in_second_block.append(here)

    for block in range(BLOCKS):
        by_setting = defaultdict(list)
        for sender in np.flatnonzero(senders.channel >= 0):
            by_setting[int(senders.setting[sender])].append((1, has_row[sender, block]))
        for setting, channels in by_setting.items():
            program.exactly(model.inputs(block, setting), 0, channels)

    values = model.finish().solve(deadline)
    if values is None:
        return None
    blocks = np.zeros(len(demand), int)
    for members, variables in zip(cohorts, in_second_block, strict=True):
        blocks[members[len(members) - values[variables].sum() :]] = 1
    return blocks


def _senders_by_block(own: list[int]) -> list[tuple[int | None, int | None]]:
    """Which of a neuron's senders its row in each block can serve."""
    if len(own) == 2:
        return [(own[0], own[1]), (own[1], own[0])]
    return [(own[0], None), (None, own[0]), (own[0], own[0])] if own else [(None, None)]
