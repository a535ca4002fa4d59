"""A configuration as a JSON file: every field by name, and each row of weights as hex digits."""

from dataclasses import fields
from typing import Any

import numpy as np

from pyhal.chip.config import ChipConfig
from pyhal.errors import FileFormatError
from pyhal.storage import FileName, read_document, write_document

KIND = "PyHAL configuration"
VERSION = 1

_DIGITS = np.frombuffer(b"0123456789abcdef", np.uint8)


def write_config(path: FileName, config: ChipConfig) -> None:
    config.validate()
    content: dict[str, Any] = {
        each.name: np.asarray(getattr(config, each.name)).tolist()
        for each in fields(config)
        if each.name != "weights"
    }
    content["weights"] = [row.tobytes().decode() for row in _DIGITS[config.weights]]
    write_document(path, KIND, VERSION, content)


def read_config(path: FileName) -> ChipConfig:
    content, config = read_document(path, KIND, VERSION), ChipConfig()
    kinds = {each.name: np.asarray(getattr(config, each.name)).dtype for each in fields(config)}
    for name in kinds:
        if name not in content:
            raise FileFormatError(f"{path}: {name} is missing")
        value = content[name]
        try:
            if name == "weights":
                value = [[int(digit, 16) for digit in row] for row in value]
            setattr(config, name, np.array(value))
        except (TypeError, ValueError):
            raise FileFormatError(f"{path}: {name} is damaged") from None
    try:
        config.validate()
    except ValueError as error:
        raise FileFormatError(f"{path}: {error}") from None
    for name, kind in kinds.items():
        value = getattr(config, name).astype(kind)
        setattr(config, name, value if value.ndim else value.item())
    return config
