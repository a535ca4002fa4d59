"""How a software board answers what a real one might take in silence."""

from pyhal.errors import BoardError


class Refusal(BoardError):
    """A bad request, or a program that broke a rule of the chip."""
