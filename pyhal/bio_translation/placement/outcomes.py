"""The placer's three answers: a placement, a proof that there is none, and giving up."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import StrEnum

import numpy as np

from pyhal.arrays import Ints


@dataclass(frozen=True)
class Placement:
    # For each neuron, its neuron on the chip.
    neurons: Ints
    # [channel, block]: its driver, or -1 where it has no target in that block.
    input_drivers: Ints


class Limit(StrEnum):
    """The values are the codes of the findings."""

    NEURONS = "too-many-neurons"
    VOLTAGE_GROUPS = "too-many-voltage-sets"
    FAN_IN = "fan-in-too-large"
    FEEDBACK_FAN_IN = "feedback-fan-in-too-large"
    ROWS = "too-many-rows"
    FEEDBACK_ROWS = "too-many-feedback-rows"
    BLOCK_ROWS = "block-out-of-rows"
    BLOCK_NEURONS = "block-out-of-neurons"
    ROW_KINDS = "too-many-row-kinds"
    INSEPARABLE = "row-kinds-inseparable"
    SHORT_TERM = "too-many-short-term-settings"
    SHORT_TERM_FAN_IN = "short-term-fan-in"
    PIN_RANGE = "pin-out-of-range"
    PIN_TWICE = "pin-taken-twice"
    PIN_DEAD = "pin-on-dead-neuron"
    PIN_VOLTAGES = "pin-mixes-voltages"
    PIN_ROW = "pin-without-row"
    COMBINED = "limits-conflict"


def _nobody() -> Ints:
    return np.empty(0, int)


@dataclass(frozen=True)
class Violation:
    limit: Limit
    needed: int
    available: int
    neurons: Ints = field(default_factory=_nobody)
    channels: Ints = field(default_factory=_nobody)

    def __str__(self) -> str:
        return f"{self.limit}: {self.needed} needed, {self.available} available"


class CannotFit(Exception):
    """It is proved that no placement exists.

    ``closest`` goes with ``Limit.COMBINED``, which has no telling numbers of its own.
    """

    def __init__(self, violations: Sequence[Violation], closest: Sequence[Violation] = ()) -> None:
        super().__init__("; ".join(map(str, violations)))
        self.violations, self.closest = tuple(violations), tuple(closest)


class NoPlacementFound(Exception):
    """Time ran out; a placement may exist. ``closest`` is what the best attempt exceeded."""

    def __init__(self, closest: Sequence[Violation] = ()) -> None:
        super().__init__("; ".join(map(str, closest)))
        self.closest = tuple(closest)
