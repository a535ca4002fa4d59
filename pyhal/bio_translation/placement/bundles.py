"""Ties together neurons whose blocks follow from one another's."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from pyhal.arrays import Bools, Floats, Ints
from pyhal.bio_translation.placement.lanes import BOTH_BLOCKS, RIVAL
from pyhal.bio_translation.placement.outcomes import Limit, Violation
from pyhal.bio_translation.placement.problem import Demand
from pyhal.chip.geometry import BLOCKS, COLUMNS


@dataclass(frozen=True)
class Bundles:
    """A bundle lies one of two ways round: a neuron's block is ``side ^ way[bundle]``."""

    bundle: Ints
    side: Ints
    # [bundle, way]: whether it may lie so.
    allowed: Bools

    def ways_within(self, blocks: Bools) -> Bools:
        """[bundle, way], from the blocks that each neuron may be in."""
        allowed = self.allowed.copy()
        neuron, block = np.nonzero(~blocks)
        allowed[self.bundle[neuron], self.side[neuron] ^ block] = False
        return allowed

    def blocks(self, ways: Ints) -> Ints:
        return np.asarray(self.side ^ ways[self.bundle])

    @property
    def movable(self) -> Bools:
        return self.allowed[:, 0] & self.allowed[:, 1]

    def ways_of(self, blocks: Ints) -> Ints:
        """The allowed ways that come closest to these blocks."""
        votes = np.bincount(self.bundle, 2 * (blocks ^ self.side) - 1)
        return np.where(self.movable, votes > 0, self.allowed[:, 1]).astype(int)

    def membership(self) -> Floats:
        """[neuron, bundle]: 1 on side 0, -1 on side 1, and 0 outside."""
        members = np.zeros((len(self.bundle), len(self.allowed)), np.float32)
        members[np.arange(len(self.bundle)), self.bundle] = 1 - 2 * self.side
        return members

    def joined(self, label: Ints, flip: Ints) -> "Bundles":
        """Bundles of one label become one, and those with ``flip`` lie the other way in it."""
        labels, joint = np.unique(label, return_inverse=True)
        allowed = np.ones((len(labels), 2), bool)
        bundle, way = np.nonzero(~self.allowed)
        allowed[joint[bundle], way ^ flip[bundle]] = False
        return Bundles(joint[self.bundle], self.side ^ flip[self.bundle], allowed)

    def tied(self, parties: Iterable[Bools]) -> "Bundles | None":
        """With the neurons of each party in one block, or None if that cannot be."""
        ties = _Ties(len(self.allowed))
        for party in parties:
            if not ties.oppose(*(self.bundle[party & (self.side == side)] for side in (0, 1))):
                return None
        joined = self.joined(ties.label[:-1], ties.side[:-1])
        return joined if joined.allowed.any(axis=1).all() else None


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
