"""PyHAL."""
