"""Everything that is written to a chip before a run: DAC codes and bits, in arrays."""

import os
from dataclasses import dataclass, field, fields
from enum import IntEnum
from typing import Any

import numpy as np

from pyhal.arrays import Ints
from pyhal.chip import dac
from pyhal.chip.geometry import BLOCKS, COLUMNS, DRIVERS, MAX_LEVEL, NEURONS, ROWS


class Cell(IntEnum):
    """Index into a block's voltage cells. Neuron voltages come in pairs: even columns, then odd."""

    E_INH = 0
    E_LEAK = 2
    RESET = 4
    E_EXC = 6
    ACAUSAL_CHARGE = 8
    CAUSAL_CHARGE = 9
    CORRELATION_HIGH = 10
    CORRELATION_LOW = 11
    # These two pairs are for rows 0 to 127, then 128 to 255.
    FACILITATION = 12
    SHORT_TERM = 14
    THRESHOLD = 16
    CASCODE = 18


class Source(IntEnum):
    """What a row listens to: the low two bits of its configuration."""

    EXTERNAL = 0
    OTHER_BLOCK = 1
    PREVIOUS_ROW = 2
    SAME_BLOCK = 3


ROW_SOURCE = 0b0011
ROW_EXCITATORY = 0b0100
ROW_INHIBITORY = 0b1000
ROW_SHORT_TERM = 0b1_0000
ROW_DEPRESSING = 0b10_0000
ROW_CAPACITOR_SHIFT = 6

COLUMN_MONITOR = 0b0010
COLUMN_SPIKE_OUTPUT = 0b0100

# The lab's settings. Unused circuits get a small current, and unused rows alternate in sign, which
# keeps the efficacy of the used ones less dependent on the configuration.
IDLE_UA = 0.05
IDLE_LEAK_CODE = int(dac.code_below(IDLE_UA, inverted=True))
_IDLE_ROWS = np.resize([ROW_EXCITATORY, ROW_INHIBITORY], DRIVERS)
DEFAULT_VOLTS = [1.0] * 6 + [1.3] * 2 + [1.2, 1.2, 1.0, 0.85] + [0.02] * 2 + [1.12] * 2 + [1.1] * 2
DEFAULT_VOLTS += [1.6, 0.75] + [1.0] * 5
_BIASES_UA = [0.7] * 4 + [1.25] * 4 + [0.15] * 4 + [0.5, 0.5, 2.0]
_PIN_BIASES_UA = [0.3] * 8 + [0.0]
_ONE_STEP_TABLE = np.clip(np.arange(MAX_LEVEL + 1) + np.array([[-1], [1]]), 0, MAX_LEVEL)


def _array(shape: tuple[int, ...], default: Any, largest: int) -> Any:
    dtype = np.min_scalar_type(largest)
    return field(
        default_factory=lambda: np.full(shape, default, dtype),
        metadata={"shape": shape, "largest": largest},
    )


def _codes(shape: tuple[int, ...], value: Any, *, inverted: bool = False) -> Any:
    return _array(shape, dac.code_below(value, inverted=inverted), dac.MAX_CODE)


@dataclass(eq=False)
class ChipConfig:
    """One chip's configuration. A new one is idle: no synapse, no output.

    Analog cells hold the codes as they are sent, so ``drvirise``, ``ileak`` and ``biasb`` are
    inverted: a larger code is a smaller current. ``docs/chip.md`` explains each field.
    """

    drviout: Ints = _codes((DRIVERS,), IDLE_UA)
    adjdel: Ints = _codes((DRIVERS,), 2.5)
    drvirise: Ints = _codes((DRIVERS,), IDLE_UA, inverted=True)
    drvifall: Ints = _codes((DRIVERS,), IDLE_UA)
    ileak: Ints = _codes((NEURONS,), IDLE_UA, inverted=True)
    icb: Ints = _codes((NEURONS,), 0.2)
    vout: Ints = _codes((BLOCKS, len(DEFAULT_VOLTS)), DEFAULT_VOLTS)
    voutbias: Ints = _codes((BLOCKS, len(DEFAULT_VOLTS)), 2.5)
    biasb: Ints = _codes((len(_BIASES_UA),), _BIASES_UA, inverted=True)
    outamp: Ints = _codes((len(_PIN_BIASES_UA),), _PIN_BIASES_UA)
    row_config: Ints = _array((DRIVERS,), _IDLE_ROWS, 0xFF)
    column_config: Ints = _array((NEURONS,), 0, 0xF)
    weights: Ints = _array((DRIVERS, COLUMNS), 0, MAX_LEVEL)

    # The new level for each old one, after an acausal and after a causal flag.
    stdp_table: Ints = _array((2, MAX_LEVEL + 1), _ONE_STEP_TABLE, MAX_LEVEL)
    # The rows from the first up to, not including, the second are swept, in both blocks.
    stdp_rows: Ints = _array((2,), 0, ROWS)
    # From one sweep to the next, in ns; it is never less than the sweep takes.
    stdp_period: float = 0.0

    # The board's DACs (µA, V) and the synapse memory's timing (ns) have no chip code.
    irefdac: float = dac.REFERENCE_UA
    vcasdac: float = 1.6
    vm: float = 0.3
    vstart: float = 0.25
    vrest: float = 0.0
    tsense: float = 150.0
    tpcsec: float = 30.0
    tpcorperiod: float = 360.0

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ChipConfig) and all(
            np.array_equal(getattr(self, each.name), getattr(other, each.name))
            for each in fields(self)
        )

    def save(self, path: str | os.PathLike[str]) -> None:
        from pyhal.chip.config_file import write_config

        write_config(path, self)

    @staticmethod
    def load(path: str | os.PathLike[str]) -> "ChipConfig":
        from pyhal.chip.config_file import read_config

        return read_config(path)

    def validate(self) -> None:
        """Raise ValueError for anything that the chip's registers cannot hold."""
        for each in fields(self):
            value = np.asarray(getattr(self, each.name))
            shape, largest = each.metadata.get("shape", ()), each.metadata.get("largest")
            if value.shape != shape:
                raise ValueError(f"{each.name} has shape {value.shape}, not {shape}")
            if largest is None:
                if value.dtype.kind not in "iuf" or not 0 <= value < np.inf:
                    raise ValueError(f"{each.name} is {value}, not a finite number of at least 0")
            elif value.dtype.kind not in "iu" or value.min() < 0 or value.max() > largest:
                raise ValueError(f"{each.name} must hold whole numbers from 0 to {largest}")
        both = ROW_EXCITATORY | ROW_INHIBITORY
        if (clashing := np.flatnonzero(self.row_config & both == both)).size:
            raise ValueError(f"driver {clashing[0]} is both excitatory and inhibitory")
