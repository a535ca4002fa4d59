"""A calibration as a JSON file: one object of named arrays for each section."""

from dataclasses import Field, fields
from typing import Any

import numpy as np

from pyhal.chip import calibration as sections
from pyhal.chip.calibration import Calibration, Verdict
from pyhal.chip.curves import Curves
from pyhal.errors import FileFormatError
from pyhal.storage import FileName, read_document, write_document

KIND = "PyHAL calibration"
VERSION = 1

_TEXTS = ("chip", "revision", "date", "made_by")
SECTIONS: dict[str, Any] = {
    "cells": sections.CellFits,
    "readout": sections.ReadoutFits,
    "leak": sections.TimeFits,
    "refractory": sections.TimeFits,
    "levels": sections.LevelFits,
    "drivers": sections.DriverFits,
    "lab_currents": sections.LabCurrents,
}
_LARGEST = 1e9


def write_calibration(path: FileName, calibration: Calibration) -> None:
    content: dict[str, Any] = {name: getattr(calibration, name) for name in _TEXTS}
    for name in SECTIONS:
        if (section := getattr(calibration, name)) is not None:
            arrays = vars(section).items()
            content[name] = {key: _plain(value) for key, value in arrays if value is not None}
    # What could not be read back must not take the place of a good file.
    _calibration(content, path)
    write_document(path, KIND, VERSION, content)


def read_calibration(path: FileName) -> Calibration:
    return _calibration(read_document(path, KIND, VERSION), path)


def _plain(value: Any) -> Any:
    if isinstance(value, Curves):
        return {"currents": _plain(value.currents), "times": _plain(value.times)}
    if value.dtype.kind in "iu":
        return value.tolist()
    return np.reshape([float(f"{each:.7g}") for each in value.flat], value.shape).tolist()


def _calibration(content: dict[str, Any], path: FileName) -> Calibration:
    for name in sorted(content.keys() - {"version", *_TEXTS, *SECTIONS}):
        raise FileFormatError(f"{path}: there is no section {name!r:.40} in a calibration")
    values: dict[str, Any] = {name: content.get(name) for name in _TEXTS}
    for name, text in values.items():
        if not isinstance(text, str):
            raise FileFormatError(f"{path}: {name} is missing")
    for name in SECTIONS.keys() & content.keys():
        arrays = {}
        for each in fields(SECTIONS[name]):
            try:
                if each.default is not None or each.name in content[name]:
                    arrays[each.name] = _field(each, content[name][each.name])
            except (KeyError, TypeError):
                raise FileFormatError(f"{path}: {name}.{each.name} is missing or damaged") from None
            except (ValueError, OverflowError) as error:
                raise FileFormatError(f"{path}: {name}.{each.name} is damaged: {error}") from None
        values[name] = SECTIONS[name](**arrays)
    return Calibration(**values)


def _field(field: Field[Any], value: Any) -> Any:
    shape = field.metadata["shape"]
    if field.type is Curves:
        currents = _array(value["currents"], (len(value["currents"]),), positive=True)
        times = _array(value["times"], (*shape, len(currents)), positive=True)
        if len(currents) < 2 or (np.diff(currents) <= 0).any() or (np.diff(times) >= 0).any():
            raise ValueError("times must fall over two or more rising currents")
        return Curves(currents, times)
    array = _array(value, shape, field.metadata["positive"])
    if field.name != "verdict":
        return array
    if not np.isin(array, list(Verdict)).all():
        raise ValueError("a verdict is 0, 1 or 2")
    return array.astype(int)


def _array(value: Any, shape: tuple[int, ...], positive: bool) -> Any:
    array = np.array(value, float)
    if array.shape != shape:
        raise ValueError(f"its shape is {array.shape}, not {shape}")
    valid = (array > (1 / _LARGEST if positive else -_LARGEST)) & (array < _LARGEST)
    if not valid.all():
        raise ValueError(f"it holds {array[~valid][0]:g}")
    return array
