"""``pyhal check``: what the chip will do to a script's networks."""
