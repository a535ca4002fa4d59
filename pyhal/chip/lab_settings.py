"""A configuration as the lab's software holds it: in µA and V, where PyHAL holds DAC codes."""

import math
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from pyhal.arrays import Floats, Ints
from pyhal.chip import dac
from pyhal.chip.config import ChipConfig
from pyhal.chip.geometry import BLOCKS

# Each section of a file, in order, with the settings in it.
SECTIONS = {
    "ud_chip": ("tsense", "tpcsec", "tpcorperiod"),
    "ud_dac": ("irefdac", "vcasdac", "vm", "vstart", "vrest"),
    "ud_param": (
        *("drviout", "adjdel", "drvifall", "drvirise", "ileak", "icb"),
        *("biasb", "outamp", "vout", "voutbias", "probepad", "probebias"),
    ),
    "ud_rowconfig": ("row_config",),
    "ud_colconfig": ("column_config",),
    "ud_weight": ("weights",),
}
_INVERTED = ("drvirise", "ileak", "biasb")
# The files hold these, but they never reach a chip.
_UNUSED = {"probepad": 0.8, "probebias": 0.2}


def shapes() -> dict[str, tuple[int, ...]]:
    idle = ChipConfig()
    return {
        name: (BLOCKS, 1) if name in _UNUSED else np.shape(getattr(idle, name))
        for names in SECTIONS.values()
        for name in names
    }


@dataclass
class LabSettings:
    """By a configuration's names. A section is there whole or not at all."""

    values: dict[str, Floats] = field(default_factory=dict)

    @classmethod
    def of(cls, config: ChipConfig) -> "LabSettings":
        values = {}
        for name, shape in shapes().items():
            value = np.full(shape, _UNUSED[name]) if name in _UNUSED else getattr(config, name)
            if name in SECTIONS["ud_param"] and name not in _UNUSED:
                value = _plainest_values(config.irefdac, name in _INVERTED)[value]
            values[name] = np.asarray(value, float)
        return cls(values)

    def to_config(self) -> ChipConfig:
        config = ChipConfig()
        reference = float(self.values.get("irefdac", config.irefdac))
        for name, value in self.values.items():
            if name in _UNUSED:
                continue
            if name in SECTIONS["ud_param"]:
                setattr(config, name, codes_of(value, reference, name in _INVERTED))
            else:
                setattr(config, name, value.astype(np.uint8) if value.ndim else float(value))
        return config


def codes_of(values: Floats, irefdac: float, inverted: bool) -> Ints:
    """The lab stores single precision and computes in double; exact codes depend on that."""
    full_scale = _full_scale(irefdac)
    wanted = np.clip(values, -full_scale, 2 * full_scale).astype(np.float32).astype(float)
    steps = (full_scale - wanted if inverted else wanted) / full_scale * dac.MAX_CODE
    return np.clip(np.floor(steps), 0, dac.MAX_CODE).astype(np.uint16)


def _full_scale(irefdac: float) -> float:
    if not 1e-3 <= irefdac <= 1e3:
        raise ValueError(f"irefdac is {irefdac:g} µA, which leaves the DAC no usable range")
    return float(np.float32(irefdac)) / 10 * (dac.MAX_CODE / (dac.MAX_CODE + 1))


@lru_cache(4)
def _plainest_values(irefdac: float, inverted: bool) -> Floats:
    """For each code, the value of the fewest digits that gives it: 0.2, not 0.1990."""
    codes, full_scale = np.arange(dac.MAX_CODE + 1), _full_scale(irefdac)
    middles = (codes + 0.5) / dac.MAX_CODE * full_scale
    middles = np.maximum(full_scale - middles, 0) if inverted else middles
    values = middles.copy()
    for decimals in range(math.ceil(-math.log10(full_scale)) + 5, -1, -1):
        rounded = middles.round(decimals)
        fits = codes_of(rounded, irefdac, inverted) == codes
        values[fits] = rounded[fits]
    return values
