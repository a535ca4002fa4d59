"""``calibOutputPins``: cubics from a pin's reading to the membrane's volts."""

from pathlib import Path
from typing import Any

import numpy as np

from pyhal.arrays import Bools, Floats
from pyhal.chip.calibration import ReadoutFits
from pyhal.chip.geometry import NEURONS, PINS, output_pin
from pyhal.errors import FileFormatError
from pyhal.lab_files.pickles import Call, read_pickle

_LARGEST = 1e6


def read_readout(path: Path) -> tuple[ReadoutFits, Bools, str | None]:
    """With the neurons that were measured, and the day. A neuron without a cubic gets its pin's,
    and a pin without one the mean of the others."""
    content = read_pickle(path)
    pins = _cubics(path, content, "polyFitOutputPins", [f"pin{n}" for n in range(PINS)])
    own = _cubics(path, content, "polyFitNeuronMems", [f"neuron{n:03}" for n in range(NEURONS)])
    if np.isnan(pins).all():
        raise FileFormatError(f"{path} has no fit of any pin in polyFitOutputPins")
    pin_of = output_pin(np.arange(NEURONS))
    measured = ~np.isnan(own[:, 0] + pins[pin_of, 0])
    pins = np.where(np.isnan(pins), np.nanmean(pins, axis=0), pins)
    fits = ReadoutFits(pins, np.where(np.isnan(own), pins[pin_of], own))
    return fits, measured, _day(content.get("datetime"))


def _cubics(path: Path, content: Any, key: str, names: list[str]) -> Floats:
    fits = content.get(key, {}) if isinstance(content, dict) else None
    if not isinstance(fits, dict):
        raise FileFormatError(f"{path} has no dictionary {key}")
    for name in fits.keys() - set(names):
        raise FileFormatError(f"{path}: {key} has {name!r:.40}, not {names[0]} to {names[-1]}")
    cubics = np.full((len(names), 4), np.nan)
    for index, name in enumerate(names):
        if name in fits:
            cubic = _coefficients(fits[name])
            if not 2 <= len(cubic) <= 4 or not (np.abs(cubic) < _LARGEST).all():
                place = fits[name].place if isinstance(fits[name], Call) else path
                raise FileFormatError(f"{place}: {name} is not the coefficients of a cubic")
            cubics[index] = np.pad(cubic, (4 - len(cubic), 0))
    return cubics


def _coefficients(value: Any) -> Floats:
    """Empty for anything but a list or an array of floats."""
    match value:
        case [*numbers] if all(isinstance(each, float) for each in numbers):
            return np.array(numbers)
        case (
            Call(name="array", state=(_, (int(count),), dtype, _, str(data)))
            | Call(name="buffer", arguments=(str(data), dtype, (int(count),), _))
        ) if len(data) == 8 * count:
            match dtype:
                case Call(name="dtype", arguments=("f8", *_), state=(_, "<" | ">" as order, *_)):
                    return np.frombuffer(data.encode("latin1", "replace"), f"{order}f8")
    return np.empty(0)


def _day(value: Any) -> str | None:
    match value:
        case Call(name="datetime", arguments=(str(packed), *_)) if len(packed) == 10:
            century, year, month, day = map(ord, packed[:4])
            return f"{256 * century + year:04}-{month % 128:02}-{day:02}"
    return None
