"""What the placer is asked, and what it answers."""

from dataclasses import dataclass

from pyhal.arrays import Bools, Ints


@dataclass(frozen=True)
class Demand:
    voltage_set: Ints
    feedback: Ints
    inputs: Bools


@dataclass(frozen=True)
class Placement:
    neurons: Ints
    input_drivers: Ints


class NoPlacementFound(Exception):
    """The search gave up."""
