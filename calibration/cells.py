"""Voltage cells, on the test pin: a line through the middle, and the plateaus at both ends."""

from dataclasses import replace

import numpy as np

from pyhal.arrays import Floats, Ints
from pyhal.chip import dac
from pyhal.chip.calibration import CELLS_PER_BLOCK, Calibration, CellFits
from pyhal.chip.config import Cell, ChipConfig
from pyhal.chip.geometry import BLOCKS
from pyhal.errors import BoardError

from .bench import Bench
from .fitting import rounded

# The others serve only the chip's own tests.
USED_CELLS = 20
_CODES = np.array([0, 90, 170, 250, 330, 390, 450, 510, 570, 630, 720, dac.MAX_CODE])
# These two must not exceed 1 V.
_DELICATE = [Cell.CORRELATION_HIGH, Cell.CORRELATION_LOW]
_DELICATE_CODE = 390
# As parts of the span between the plateaus: what the line leaves out, and what is not valid.
_BEND, _MARGIN = 0.1, 0.05
_SLOPES = 0.5, 1.5


def calibrate_cells(bench: Bench, known: Calibration) -> Calibration:
    cells = used_cells(bench)
    codes = np.tile(_CODES[:, None], len(cells))
    delicate = np.isin(cells % CELLS_PER_BLOCK, _DELICATE)
    codes[:, delicate] = np.linspace(0, _DELICATE_CODE, len(_CODES)).round()[:, None]
    volts = np.array([read(bench, cells, each) for each in bench.progress(list(codes), "cells")])

    fits = np.tile([[1.0], [0.0], [0.0], [dac.FULL_SCALE]], BLOCKS * CELLS_PER_BLOCK)
    for cell, written, given in zip(cells, dac.value_of(codes).T, volts.T, strict=True):
        fits[:, cell] = _fit(cell, written, given)
    return replace(known, cells=CellFits(*rounded(fits, 5).reshape(4, BLOCKS, CELLS_PER_BLOCK)))


def used_cells(bench: Bench) -> Ints:
    first = CELLS_PER_BLOCK * np.array(bench.revision.blocks)
    return (first[:, None] + np.arange(USED_CELLS)).ravel()


def read(bench: Bench, cells: Ints, codes: Ints) -> Floats:
    config = ChipConfig()
    config.vout.reshape(-1)[cells] = codes
    return bench.cell_volts(config, cells)


def _fit(cell: int, written: Floats, given: Floats) -> tuple[float, float, float, float]:
    low, high = given[0], given[-1]
    span = high - low
    straight = (given > low + _BEND * span) & (given < high - _BEND * span)
    slope, offset = (
        np.polyfit(written[straight], given[straight], 1) if straight.sum() > 2 else (0, 0)
    )
    if not _SLOPES[0] < slope < _SLOPES[1]:
        block, number = divmod(cell, CELLS_PER_BLOCK)
        raise BoardError(
            f"voltage cell {number} of block {block} does not follow its code: it went from "
            f"{low:.2f} to {high:.2f} V for {written[0]:.2f} to {written[-1]:.2f} V. Check the "
            "chip's supply and the test pin with pyhal doctor"
        )
    return slope, offset, low + _MARGIN * span, high - _MARGIN * span
