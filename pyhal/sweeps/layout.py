"""The tables of a sweep's HDF5 file, which ``docs/sweeps.md`` describes."""

from enum import IntEnum

import h5py
import numpy as np

KIND = "PyHAL sweep"
VERSION = 1

TEXT = h5py.string_dtype()


class State(IntEnum):
    MISSING = 0
    DONE = 1
    FAILED = 2


# A row's pair ``x_from`` and ``x_to`` is a slice of the table ``x``.
TABLES = {
    "points": np.dtype(
        [
            ("state", "u1"),
            ("failure", TEXT),
            ("findings", TEXT),
            ("provenance", TEXT),
            ("recordings_from", "i8"),
            ("recordings_to", "i8"),
        ]
    ),
    "recordings": np.dtype(
        [
            ("point", "i8"),
            ("label", TEXT),
            ("size", "i8"),
            ("is_source", "?"),
            ("setup", "i8"),
            ("position", "i8"),
            ("segment", "i8"),
            ("duration", "f8"),
            ("rate", "f8"),
            ("cells_from", "i8"),
            ("cells_to", "i8"),
            ("spikes_from", "i8"),
            ("spikes_to", "i8"),
            ("traces_from", "i8"),
            ("traces_to", "i8"),
        ]
    ),
    "traces": np.dtype(
        [
            ("variable", TEXT),
            ("unit", TEXT),
            ("first", "i8"),
            ("interval", "f8"),
            ("cells_from", "i8"),
            ("cells_to", "i8"),
            ("samples_from", "i8"),
            ("samples_to", "i8"),
        ]
    ),
    "cells": np.dtype("i4"),
    "spikes": np.dtype([("cell", "i4"), ("time", "f8")]),
    "samples": np.dtype("f4"),
}
