"""Pure functions from a network to a mapping, and from a record back to biology."""
