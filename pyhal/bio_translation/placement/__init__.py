"""Gives neurons their columns and input channels their rows; see ``docs/placement.md``."""

from pyhal.bio_translation.placement.outcomes import (
    CannotFit,
    Limit,
    NoPlacementFound,
    Placement,
    Violation,
)
from pyhal.bio_translation.placement.output_pins import on_wired_pins
from pyhal.bio_translation.placement.placer import TIME_LIMIT_S, place
from pyhal.bio_translation.placement.preference import Quality
from pyhal.bio_translation.placement.problem import Demand

__all__ = [
    "TIME_LIMIT_S",
    "CannotFit",
    "Demand",
    "Limit",
    "NoPlacementFound",
    "Placement",
    "Quality",
    "Violation",
    "on_wired_pins",
    "place",
]
