"""The syntax of ``spikeyconfig.out``."""

import math
import re
from collections.abc import Iterator

import numpy as np

from pyhal.arrays import Floats
from pyhal.chip.geometry import BLOCKS, COLUMNS, DRIVERS, NEURONS, ROWS
from pyhal.chip.lab_settings import SECTIONS, LabSettings, shapes

_BEGIN, _END = "SpikeyConfig", "EndSpikeyConfig"
_CIRCUITS = {"synapse": DRIVERS, "neuron": NEURONS}
# In a list, a record holds for its own circuit and for all up to the next record.
_LISTS: dict[str, dict[str, tuple[str, ...]]] = {
    "ud_param": {
        "synapse": ("drviout", "adjdel", "drvifall", "drvirise"),
        "neuron": ("ileak", "icb"),
    },
    "ud_rowconfig": {"synapse": ("row_config",)},
    "ud_colconfig": {"neuron": ("column_config",)},
}
_BITS = {"row_config": 8, "column_config": 4}
_TOKEN = re.compile(r'[^\s;"]+')
# A comma between digits is a decimal one, unless commas also follow the names.
_COMMA_SEPARATED = re.compile(r'(?im)^[ \t"]*ud_[a-z]+"?,')
_NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)(e[-+]?[0-9]+)?")


def settings_text(settings: LabSettings) -> str:
    """In the layout of the lab's writer."""
    lines, values = [_BEGIN], settings.values
    for section, names in SECTIONS.items():
        lines.append(f"{section} 1")
        for circuit, listed in _LISTS.get(section, {}).items():
            lines += [*_list_lines(circuit, listed, values), "end"]
        if section == "ud_weight":
            columns = values["weights"].reshape(BLOCKS, ROWS, COLUMNS).transpose(0, 2, 1)
            for neuron, levels in enumerate(columns.astype(np.uint8).reshape(NEURONS, ROWS)):
                lines.append(f"w {neuron:3} {' '.join(levels.tobytes().hex()[1::2])}")
            lines.append("end")
        elif section == "ud_param":
            for name in _unlisted(section):
                lines += _array_lines(name, values[name])
        elif section not in _LISTS:
            lines.append(" ".join(f"{name} {_number(values[name])}" for name in names))
    return "\n".join([*lines, _END, ""])


def parse_settings(text: str) -> LabSettings:
    """Raises ValueError. Unlike the lab's reader, it goes by names and skips nothing unknown."""
    tokens, settings = _Tokens(text), LabSettings()
    while tokens.next(_BEGIN) != _BEGIN.lower():
        pass
    token = tokens.next(_END)
    while token != _END.lower():
        if (section := token) not in SECTIONS:
            raise tokens.error(f"expected one of {', '.join(SECTIONS)} or {_END}")
        if tokens.whole(f"the flag of {section}", 2):
            settings.values |= _section(tokens, section)
            token = tokens.next(_END)
        else:
            while (token := tokens.next(_END)) not in (*SECTIONS, _END.lower()):
                pass
    return settings


class _Tokens:
    def __init__(self, text: str) -> None:
        text = text.replace(",", " " if _COMMA_SEPARATED.search(text) else ".").lower()
        self._tokens = (
            (number, token)
            for number, line in enumerate(text.split("\n"), 1)
            for token in _TOKEN.findall(line.partition("#")[0])
        )
        self._line, self._last = 0, ""

    def next(self, wanted: str) -> str:
        try:
            self._line, self._last = next(self._tokens)
        except StopIteration:
            raise ValueError(f"it is cut off or of another kind: {wanted} is missing") from None
        return self._last

    def number(self, name: str) -> float:
        token = self.next(f"a value of {name}")
        if len(token) > 50 or not _NUMBER.fullmatch(token) or not math.isfinite(float(token)):
            raise self.error(f"{name} needs a number")
        return float(token)

    def whole(self, name: str, limit: int, base: int = 10) -> int:
        token = self.next(name)
        try:
            value = int(token, base) if token.isalnum() and len(token) < 20 else -1
        except ValueError:
            value = -1
        if not 0 <= value < limit:
            raise self.error(f"{name} must be from 0 to {np.base_repr(limit - 1, base).lower()}")
        return value

    def error(self, message: str) -> ValueError:
        return ValueError(f"line {self._line}: {message}; found {self._last[:30]!r}")


def _section(tokens: _Tokens, section: str) -> dict[str, Floats]:
    values: dict[str, Floats] = {
        name: np.zeros(shape) for name, shape in shapes().items() if name in SECTIONS[section]
    }
    for circuit, names in _LISTS.get(section, {}).items():
        _read_list(tokens, circuit, names, values)
    if section == "ud_weight":
        weights = values["weights"].reshape(BLOCKS, ROWS, COLUMNS)
        for neuron in _records(tokens, "w", NEURONS):
            levels = [tokens.whole("a weight", 16, base=16) for _ in range(ROWS)]
            weights[neuron // COLUMNS, :, neuron % COLUMNS] = levels
        return values
    for name in _each_once(tokens, {name: name for name in _unlisted(section)}):
        values[name].flat[:] = [tokens.number(name) for _ in range(values[name].size)]
    return values


def _read_list(
    tokens: _Tokens, circuit: str, names: tuple[str, ...], values: dict[str, Floats]
) -> None:
    previous = -1
    for index in _records(tokens, circuit, _CIRCUITS[circuit]):
        if index <= previous:
            raise tokens.error(f"the indices must rise, and the last {circuit} was {previous}")
        previous = index
        for name in _each_once(tokens, {_label(name): name for name in names}):
            values[name][index:] = (
                tokens.whole("config", 2 ** _BITS[name], base=2)
                if name in _BITS
                else tokens.number(name)
            )


def _records(tokens: _Tokens, keyword: str, count: int) -> Iterator[int]:
    while (token := tokens.next("the end of a list")) != "end":
        if token != keyword:
            raise tokens.error(f"expected {keyword} or end")
        yield tokens.whole(f"the index after {keyword}", count)


def _each_once(tokens: _Tokens, names: dict[str, str]) -> Iterator[str]:
    while names:
        if (label := tokens.next(next(iter(names)))) not in names:
            raise tokens.error(f"expected {' or '.join(names)}")
        yield names.pop(label)


def _unlisted(section: str) -> list[str]:
    listed = [name for names in _LISTS.get(section, {}).values() for name in names]
    return [name for name in SECTIONS[section] if name not in listed]


def _label(name: str) -> str:
    return "config" if name in _BITS else name


def _list_lines(circuit: str, names: tuple[str, ...], values: dict[str, Floats]) -> Iterator[str]:
    table = np.stack([values[name] for name in names], axis=1)
    for index in np.flatnonzero((np.diff(table, axis=0, prepend=np.inf) != 0).any(axis=1)):
        fields = (
            f"config {int(value):0{_BITS[name]}b}" if name in _BITS else f"{name} {_number(value)}"
            for name, value in zip(names, table[index], strict=True)
        )
        yield f"{circuit} {index} {' '.join(fields)}"


def _array_lines(name: str, values: Floats) -> list[str]:
    if values.ndim == 1:
        return [" ".join([name, *map(_number, values)])]
    labels = [f"{name:8}", " " * max(len(name), 8)]
    return [
        label + "".join(f" {_number(value):>4}" for value in line)
        for label, line in zip(labels, values, strict=True)
    ]


def _number(value: float | Floats) -> str:
    """The lab writes four digits. A value that has more keeps them."""
    short = f"{float(value):.4g}"
    return short if float(short) == value else repr(float(value))
