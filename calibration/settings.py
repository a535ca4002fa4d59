"""The voltages at which neurons are measured, and the targets that circuits must reach."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pyhal.arrays import Floats, Ints
from pyhal.chip import dac
from pyhal.chip.calibration import Calibration
from pyhal.chip.config import Cell, ChipConfig
from pyhal.chip.geometry import COLUMNS, NEURONS
from pyhal.chip.revision import Revision

_OUT_OF_REACH_VOLTS = 2.0


@dataclass(frozen=True)
class Setting:
    """A configuration, and for each neuron the volts that its cells then give."""

    config: ChipConfig
    rest: Floats
    threshold: Floats
    reset: Floats
    # [sign, neuron]
    reversal: Floats


def level(revision: Revision, part: float) -> float:
    """0 is the lowest voltage of a membrane, and 1 its highest threshold."""
    low, high = revision.lowest_volts, revision.highest_threshold_volts
    return min(low + part * (high - low), revision.highest_volts)


def resting(revision: Revision, known: Calibration, rest: float) -> Setting:
    """No neuron fires."""
    return _setting(revision, known, rest, _OUT_OF_REACH_VOLTS)


def firing(revision: Revision, known: Calibration, threshold: float = 0.6) -> Setting:
    """Each neuron fires by itself, with the shortest refractory time. ``threshold`` is a level."""
    setting = _setting(revision, known, level(revision, 1.25), level(revision, threshold))
    setting.config.icb[:] = dac.MAX_CODE
    return setting


def _setting(revision: Revision, known: Calibration, rest: float, threshold: float) -> Setting:
    assert known.cells
    config, fits = ChipConfig(), known.cells
    block, parity = np.arange(NEURONS) // COLUMNS, np.arange(NEURONS) % 2

    def write(cell: Cell, volts: float) -> Floats:
        place = block, cell + parity
        config.vout[place] = dac.nearest_code((volts - fits.offset[place]) / fits.slope[place])
        return fits.offset[place] + fits.slope[place] * dac.value_of(config.vout[place])

    low = revision.lowest_volts
    excitatory = write(Cell.E_EXC, revision.highest_volts) + revision.excitatory_lift
    config.vout[:, Cell.CASCODE] = config.vout[:, Cell.E_EXC : Cell.E_EXC + 2].max(axis=1)
    return Setting(
        config,
        write(Cell.E_LEAK, rest),
        write(Cell.THRESHOLD, threshold),
        write(Cell.RESET, low),
        np.array([excitatory, write(Cell.E_INH, low)]),
    )


def precise_code(current: ArrayLike, *, inverted: bool = False) -> Ints:
    return dac.nearest_code(current, inverted=inverted, lowest=dac.MIN_PRECISE_CODE)


def on_dac(current: ArrayLike) -> Floats:
    """The nearest current that a cell gives precisely."""
    return dac.value_of(precise_code(current))


@dataclass(frozen=True)
class Targets:
    """In biological ms."""

    tau_m: tuple[float, ...]
    tau_syn: tuple[float, ...]
    tau_refrac: float
    ns_per_ms: float


def targets_of(revision: Revision) -> Targets:
    ns_per_ms = 1e6 / revision.speedup
    if revision.speedup > 1e4:
        # The ranges of Brüderle et al. 2009, Table 1.
        return Targets((5.0, 10.0), (30.0, 50.0), 1.0, ns_per_ms)
    # A leaking ramp gives no long pulse.
    tau_syn = (5.0, 2.0 if revision.fall_leak else 30.0)
    return Targets((5.0, 10.0, 15.0), tau_syn, 1.0, ns_per_ms)
