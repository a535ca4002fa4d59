"""Gives neurons their columns and input channels their rows. ``docs/placement.md`` has the method."""

from pyhal.bio_translation.placement.placer import place
from pyhal.bio_translation.placement.problem import Demand, NoPlacementFound, Placement

__all__ = ["Demand", "NoPlacementFound", "Placement", "place"]
