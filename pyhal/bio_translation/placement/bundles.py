"""Ties together neurons whose blocks follow from one another's."""

from dataclasses import dataclass

import numpy as np

from pyhal.arrays import Bools, Ints
from pyhal.bio_translation.placement.lanes import BOTH_BLOCKS, RIVAL
from pyhal.bio_translation.placement.outcomes import Limit, Violation
from pyhal.bio_translation.placement.problem import Demand
from pyhal.chip.geometry import BLOCKS, COLUMNS


@dataclass(frozen=True)
class Bundles:
    """A bundle lies one of two ways round: a neuron's block is ``side ^ way[bundle]``."""

    bundle: Ints
    side: Ints
    # [bundle, way]: what the pins allow.
    allowed: Bools

    def ways_within(self, blocks: Bools) -> Bools:
        """[bundle, way], from the blocks that each neuron may be in."""
        allowed = self.allowed.copy()
        neuron, block = np.nonzero(~blocks)
        allowed[self.bundle[neuron], self.side[neuron] ^ block] = False
        return allowed

    def blocks(self, ways: Ints) -> Ints:
        return np.asarray(self.side ^ ways[self.bundle])


class _Ties:
    """Union-find with a side for each member. The last member stands for block 0."""

    def __init__(self, count: int) -> None:
        self.label, self.side = np.arange(count + 1), np.zeros(count + 1, int)
        self.block_0 = np.array([count])

    def oppose(self, these: Ints, those: Ints) -> bool:
        """Put these in one block and those in the other. False if that cannot be done."""
        members = np.concatenate([these, those])
        labels = self.label[members]
        flips = self.side[members] ^ (np.arange(len(members)) >= len(these))
        flip_of = np.zeros(len(self.label), int)
        flip_of[labels] = flips
        if (flip_of[labels] != flips).any():
            return False
        self.side ^= flip_of[self.label]
        self.label[np.isin(self.label, labels)] = labels.max()
        return True

    def fix(self, neurons: Ints, blocks: Ints) -> bool:
        return self.oppose(np.append(neurons[blocks == 0], self.block_0), neurons[blocks == 1])


def bundles_of(demand: Demand) -> tuple[Bundles, list[Violation]]:
    """The pins must be valid. Ties that contradict earlier ones are left out, and reported."""
    ties, feedback = _Ties(len(demand)), demand.feedback
    pinned = np.flatnonzero(demand.pinned >= 0)
    ties.fix(pinned, demand.pinned[pinned] // COLUMNS)

    too_many, inseparable, most = [], [], 0
    for neuron in demand.mixed:
        kinds = np.setdiff1d(feedback[neuron], 0)
        if len(kinds) > BLOCKS:
            too_many.append(neuron)
            most = max(most, len(kinds))
        elif not ties.oppose(*(np.flatnonzero(feedback[neuron] == kind) for kind in kinds)):
            inseparable.append(neuron)

    without_row = []
    talkers = {int(demand.pinned[each]): each for each in pinned if demand.highest_kind[each]}
    for place, neuron in talkers.items():
        targets, reach = np.flatnonzero(feedback[neuron]), demand.live_reach[place]
        if reach != BOTH_BLOCKS and not (
            reach and ties.fix(targets, np.full(len(targets), reach - 1))
        ):
            without_row.append(neuron)
        rival = talkers.get(int(RIVAL[place]))
        if rival is not None and not ties.oppose(targets, np.flatnonzero(feedback[rival])):
            without_row.append(neuron)

    stranded = np.unique(np.array(without_row, int))
    violations = [
        Violation(Limit.ROW_KINDS, most, BLOCKS, np.array(too_many, int)),
        Violation(Limit.INSEPARABLE, 2, 1, np.array(inseparable, int)),
        Violation(Limit.PIN_ROW, len(stranded), 0, stranded),
    ]
    labels, bundle = np.unique(ties.label[:-1], return_inverse=True)
    allowed = np.ones((len(labels), 2), bool)
    allowed[labels == ties.label[-1], 1 - ties.side[-1]] = False
    bundles = Bundles(bundle, ties.side[:-1], allowed)
    return bundles, [each for each in violations if len(each.neurons)]
