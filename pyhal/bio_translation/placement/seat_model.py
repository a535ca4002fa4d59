"""Every rule of the chip as an integer program, over counts of interchangeable neurons and lanes.

Each lane gives each of its two rows to one of its two columns, which fixes the reach that a column
offers. Neurons can then be seated if and only if Hall's condition holds in every *zone*: the
columns of one voltage group in one half.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from pyhal.arrays import Bools, Ints
from pyhal.bio_translation.placement.integer_program import Program
from pyhal.bio_translation.placement.lanes import (
    BOTH_BLOCKS,
    GROUP,
    HALF,
    LANE,
    LANE_NEURONS,
    REACHES,
)
from pyhal.bio_translation.placement.preference import best_columns
from pyhal.bio_translation.placement.problem import Demand, Split
from pyhal.chip.geometry import BLOCKS, COLUMNS, GROUP_SIZE, NEURONS, ROWS

# The sets of reaches that contain, with any reach, all wider ones.
_HALL_SETS = ({3}, {1, 3}, {2, 3}, {1, 2, 3}, {0, 1, 2, 3})
NO_ROW = -1


class Role(NamedTuple):
    """A neuron's block, and the short-term setting of its row in each block, or ``NO_ROW``."""

    block: int
    rows: tuple[int, ...]

    @property
    def reach(self) -> int:
        return sum(1 << block for block, setting in enumerate(self.rows) if setting != NO_ROW)


@dataclass(frozen=True)
class _Seats:
    """The variable that counts a cohort's neurons in one role and zone."""

    variable: int
    cohort: int
    reach: int
    zone: tuple[int, int]


def alike(*traits: Ints | Bools) -> list[Ints]:
    """The indices that agree in all traits, group by group."""
    groups = defaultdict(list)
    for index, key in enumerate(np.column_stack(traits)):
        groups[key.tobytes()].append(index)
    return [np.array(members) for members in groups.values()]


class SeatModel:
    """Seat every cohort with ``add``, bind the counts of ``inputs``, then ``finish``.

    A cohort's neurons have one voltage set, and a pinned neuron is a cohort of its own.
    """

    def __init__(self, demand: Demand, cohorts: Sequence[Ints]) -> None:
        self.program = Program()
        self._demand, self._cohorts = demand, cohorts
        divided = len(demand.settings) > 1
        self._half = HALF * divided
        self._live_rows = demand.live_rows if divided else demand.live_rows.sum(1, keepdims=True)
        self._halves = range(1 + divided)
        self._open = ~demand.dead_neurons
        self._open[demand.pinned[demand.pinned >= 0]] = False
        self._seats: list[_Seats] = []
        # Variables by (block, half) and setting, and by group and voltage set.
        self._rows: dict[tuple[int, int], dict[int, list[int]]] = defaultdict(dict)
        self._groups: dict[int, dict[int, list[int]]] = defaultdict(dict)

        pinned_lanes = np.full(COLUMNS, -1)
        pinned_lanes[LANE[demand.pinned[demand.pinned >= 0]]] = LANE[
            demand.pinned[demand.pinned >= 0]
        ]
        first = LANE_NEURONS[:, 0]
        self._lanes = alike(
            pinned_lanes,
            self._open[LANE_NEURONS],
            *(of[first] for of in (GROUP, self._half, demand.live_reach)),
        )
        # For each class of lanes, how many give each reach to their column in block 0.
        self._shares = [
            [self.program.variable(len(lanes)) for _ in range(REACHES)] for lanes in self._lanes
        ]
        self._shares_of = {
            int(lanes[0]): s for lanes, s in zip(self._lanes, self._shares, strict=True)
        }

    def add(self, cohort: int, roles: Sequence[Role]) -> list[list[int]]:
        """Returns, for each role, the variables whose sum is the number of neurons in it."""
        members, by_role = self._cohorts[cohort], []
        pin, voltages = self._demand.pinned[members[0]], int(self._demand.voltage_set[members[0]])
        for role in roles:
            by_role.append(variables := list[int]())
            for group, half in product((2 * role.block, 2 * role.block + 1), self._halves):
                if pin >= 0 and (group, half) != (GROUP[pin], self._half[pin]):
                    continue
                variables.append(count := self.program.variable(len(members)))
                self._seats.append(_Seats(count, cohort, role.reach, (group, half)))
                self._groups[group].setdefault(voltages, []).append(count)
                for block, setting in enumerate(role.rows):
                    if setting != NO_ROW:
                        self._rows[block, half].setdefault(setting, []).append(count)
            if pin >= 0:
                offers = self._offers(pin, self._shares_of[int(LANE[pin])])
                enough = [(1, share) for reach, share in offers if reach & role.reach == role.reach]
                self.program.at_most(variables, 0, enough)
        self.program.exactly([each for variables in by_role for each in variables], len(members))
        return by_role

    def inputs(self, block: int, setting: int) -> list[int]:
        """New variables, whose sum is a number of input rows."""
        variables = [self.program.variable(ROWS) for _ in self._halves]
        for half, count in enumerate(variables):
            self._rows[block, half].setdefault(setting, []).append(count)
        return variables

    def finish(self) -> Program:
        program = self.program
        for by_set in self._groups.values():
            self._only_one(list(by_set.values()), GROUP_SIZE)
        for place, by_setting in self._rows.items():
            live = int(self._live_rows[place])
            program.at_most([each for rows in by_setting.values() for each in rows], live)
            self._only_one([rows for setting, rows in by_setting.items() if setting], live)

        offers: dict[tuple[int, int], list[tuple[int, int]]] = defaultdict(list)
        wants = defaultdict(list)
        for lanes, shares in zip(self._lanes, self._shares, strict=True):
            program.exactly(shares, len(lanes))
            for column in LANE_NEURONS[lanes[0]]:
                if self._open[column]:
                    offers[GROUP[column], self._half[column]] += self._offers(column, shares)
        for seats in self._seats:
            if self._demand.pinned[self._cohorts[seats.cohort][0]] < 0:
                wants[seats.zone].append(seats)
        for (zone, wanted), reaches in product(wants.items(), _HALL_SETS):
            offered = [(1, share) for reach, share in offers[zone] if reach in reaches]
            program.at_most([each.variable for each in wanted if each.reach in reaches], 0, offered)
        return program

    def seating(self, values: Ints) -> Ints:
        """The columns that a solution stands for."""
        offered = np.zeros(NEURONS, int)
        for lanes, shares in zip(self._lanes, self._shares, strict=True):
            reach = np.repeat(np.arange(REACHES), values[shares])
            offered[LANE_NEURONS[lanes]] = np.column_stack([reach, BOTH_BLOCKS ^ reach])
        offered &= self._demand.live_reach
        neurons, vacant = self._demand.pinned.copy(), self._open.copy()
        for seats in sorted(self._seats, key=lambda each: -each.reach):
            members = self._cohorts[seats.cohort]
            members = members[neurons[members] < 0][: values[seats.variable]]
            in_zone = (seats.zone[0] == GROUP) & (self._half == seats.zone[1])
            enough = offered & seats.reach == seats.reach
            places = best_columns(np.flatnonzero(vacant & in_zone & enough), self._demand.quality)
            places = places[np.argsort(offered[places], kind="stable")][: len(members)]
            neurons[members], vacant[places] = places, False
        return neurons

    def _offers(self, column: int, shares: list[int]) -> list[tuple[int, int]]:
        """The reach that a column gets from each way to share its lane."""
        flip, live = BOTH_BLOCKS * int(column >= COLUMNS), int(self._demand.live_reach[column])
        return [((reach ^ flip) & live, share) for reach, share in enumerate(shares)]

    def _only_one(self, rivals: list[list[int]], room: int) -> None:
        if len(rivals) > 1:
            chosen = [self.program.variable() for _ in rivals]
            self.program.at_most(chosen, 1)
            for variables, choice in zip(rivals, chosen, strict=True):
                self.program.at_most(variables, 0, [(room, choice)])


def solved_seating(demand: Demand, split: Split, deadline: float) -> Ints | None:
    """Columns for a split, with room for its inputs. None if there are none."""
    rows = np.where(split.kinds > 0, demand.setting_of[split.kinds], NO_ROW)
    cohorts = alike(split.blocks, demand.voltage_set, demand.pinned, rows)
    model = SeatModel(demand, cohorts)
    for cohort, (first, *_) in enumerate(cohorts):
        model.add(cohort, [Role(int(split.blocks[first]), tuple(rows[first].tolist()))])
    for block, setting in product(range(BLOCKS), [0, *demand.settings]):
        channels = split.fed[:, block] & (demand.input_setting == setting)
        model.program.exactly(model.inputs(block, setting), int(channels.sum()))
    values = model.finish().solve(deadline)
    return None if values is None else model.seating(values)
