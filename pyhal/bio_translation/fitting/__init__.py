"""Asks the placer for a placement, and words its refusals."""

from pyhal.bio_translation.fitting.request import fit

__all__ = ["fit"]
