"""What the placer is asked for."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pyhal.arrays import Bools, Ints
from pyhal.bio_translation.placement.lanes import DRIVERS_OF, HALF_ROWS, HALVES, reach_of
from pyhal.bio_translation.placement.preference import Quality
from pyhal.chip.geometry import BLOCKS, COLUMNS


@dataclass(frozen=True)
class Demand:
    """n neurons and m input channels. Everything on one row is of one *kind*."""

    # [n]: neurons with equal numbers, counted from 0, can share a voltage group.
    voltage_set: Ints
    # [n, n], source by target: the kind of row that the synapse needs plus 1, or 0 for none.
    feedback: Ints
    # [m, n] and [m]
    inputs: Bools
    input_kind: Ints
    # For each kind: its short-term setting, or 0 for none; and whether it has STDP.
    kind_short_term: Ints
    kind_learns: Bools
    # [n]: the neuron of the chip that is demanded, or -1.
    pinned: Ints
    # [384] and [512]
    dead_neurons: Bools
    dead_drivers: Bools
    quality: Quality | None = None

    def __len__(self) -> int:
        return len(self.voltage_set)

    @cached_property
    def highest_kind(self) -> Ints:
        """Of each neuron's synapses, as in ``feedback``."""
        return np.asarray(self.feedback.max(axis=1, initial=0))

    @cached_property
    def mixed(self) -> Ints:
        """The neurons whose synapses need more than one kind of row."""
        others = (self.feedback != self.highest_kind[:, None]) & (self.feedback != 0)
        return np.flatnonzero(others.any(axis=1))

    @cached_property
    def setting_of(self) -> Ints:
        """``kind_short_term``, for the numbers in ``feedback``."""
        return np.append(0, self.kind_short_term)

    @cached_property
    def input_setting(self) -> Ints:
        return self.kind_short_term[self.input_kind]

    @cached_property
    def _used_kinds(self) -> Ints:
        inner = np.append(self.highest_kind, self.feedback[self.mixed])
        return np.append(inner[inner > 0] - 1, self.input_kind[self.inputs.any(axis=1)])

    @cached_property
    def settings(self) -> list[int]:
        """The short-term settings that some synapse has."""
        if not self.kind_short_term.any():
            return []
        return sorted(set(self.kind_short_term[self._used_kinds].tolist()) - {0})

    @cached_property
    def learns(self) -> bool:
        return bool(self.kind_learns.any() and self.kind_learns[self._used_kinds].any())

    @cached_property
    def live_columns(self) -> Ints:
        """For each block."""
        return np.asarray((~self.dead_neurons).reshape(BLOCKS, COLUMNS).sum(axis=1))

    @cached_property
    def live_rows(self) -> Ints:
        """[block, half]"""
        return np.asarray((~self.dead_drivers).reshape(BLOCKS, HALVES, HALF_ROWS).sum(axis=2))

    @cached_property
    def live_reach(self) -> Ints:
        """For each neuron of the chip, the blocks in which its feedback row works."""
        return reach_of(~self.dead_drivers[DRIVERS_OF])

    @cached_property
    def senders(self) -> "Senders":
        plain = np.setdiff1d(np.flatnonzero(self.highest_kind), self.mixed)
        pairs = [(neuron, self.highest_kind[neuron]) for neuron in plain]
        for neuron in self.mixed:
            pairs += [(neuron, kind) for kind in np.unique(self.feedback[neuron]) if kind]
        neuron, kind = np.array(pairs, int).reshape(-1, 2).T
        channel = np.flatnonzero(self.inputs.any(axis=1))
        return Senders(
            targets=np.vstack([self.feedback[neuron] == kind[:, None], self.inputs[channel]]),
            neuron=np.append(neuron, np.full(len(channel), -1)),
            channel=np.append(np.full(len(neuron), -1), channel),
            setting=np.append(self.setting_of[kind], self.input_setting[channel]),
        )


@dataclass(frozen=True)
class Senders:
    """Whatever takes a row in each block where it has a target: a channel, or a neuron's kind."""

    # [sender, neuron]
    targets: Bools
    # One of these two is -1.
    neuron: Ints
    channel: Ints
    setting: Ints

    def named(self, chosen: Bools) -> tuple[Ints, Ints]:
        """The neurons and the channels behind some senders."""
        neurons, channels = self.neuron[chosen], self.channel[chosen]
        return np.unique(neurons[neurons >= 0]), channels[channels >= 0]


@dataclass(frozen=True)
class Split:
    """A block for each neuron, and the rows that follow from it."""

    blocks: Ints
    # [neuron, block]: the kind of its row, as in ``Demand.feedback``.
    kinds: Ints
    reach: Ints
    # [channel, block]
    fed: Bools


def split_by(demand: Demand, blocks: Ints) -> Split | None:
    """None if a block would be short of columns or rows, or a row would be of two kinds."""
    kinds = np.zeros((len(demand), BLOCKS), int)
    fed = np.zeros((len(demand.inputs), BLOCKS), bool)
    for block in range(BLOCKS):
        here = blocks == block
        if np.count_nonzero(here) > demand.live_columns[block]:
            return None
        if not here.any():
            continue
        heard = demand.feedback * here
        kinds[:, block], fed[:, block] = heard.max(axis=1), (demand.inputs & here).any(axis=1)
        talkers, channels = np.count_nonzero(kinds[:, block]), np.count_nonzero(fed[:, block])
        if talkers > COLUMNS or talkers + channels > demand.live_rows[block].sum():
            return None
        mixed = heard[demand.mixed]
        if ((mixed != 0) & (mixed != kinds[demand.mixed, block, None])).any():
            return None
    return Split(blocks, kinds, reach_of(kinds > 0), fed)


def settings_in(demand: Demand, split: Split, block: int) -> list[int]:
    """The short-term settings that a block must serve."""
    if not demand.settings:
        return []
    rows = demand.setting_of[split.kinds[:, block]], demand.input_setting[split.fed[:, block]]
    return sorted(set(np.concatenate(rows).tolist()) - {0})


def ways_to_share(values: list[int]) -> list[tuple[int, int]]:
    """How a block's two groups, or its two halves, can serve these values."""
    if len(values) == 2:
        return [(values[0], values[1]), (values[1], values[0])]
    return [] if len(values) > 2 else [(max(values, default=0),) * 2]
