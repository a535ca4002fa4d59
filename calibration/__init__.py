"""Routines that measure a board and fit a calibration. Installed as ``pyhal_calibration``."""
