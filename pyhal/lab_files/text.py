"""Numbers, tables and XML, read so that every complaint can name its line."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from xml.parsers import expat

import numpy as np

from pyhal.arrays import Floats, Ints
from pyhal.errors import FileFormatError
from pyhal.text_files import read_text

MOST_BYTES = 2**22
_NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?", re.ASCII | re.IGNORECASE)


@dataclass(frozen=True)
class Line:
    path: Path
    number: int

    def __str__(self) -> str:
        return f"{self.path}, line {self.number}"

    def error(self, cause: str) -> FileFormatError:
        return FileFormatError(f"{self}: {cause}")

    def real(self, word: str, name: str, least: float = -1e6, most: float = 1e6) -> float:
        if not _NUMBER.fullmatch(plain := word.replace("−", "-")):
            hint = "; write decimals with a point" if re.search(r"\d,\d", word) else ""
            raise self.error(f"{name} is {word[:40]!r}, which is not a number{hint}")
        if not least <= (value := float(plain)) <= most:
            raise self.error(f"{name} is {value:g}, not from {least:g} to {most:g}")
        return value

    def whole(self, word: str, name: str, least: int, most: int) -> int:
        if not (value := self.real(word, name, least, most)).is_integer():
            raise self.error(f"{name} is {value:g}, not a whole number")
        return int(value)


def filled_lines(path: Path) -> list[tuple[Line, str]]:
    """Without comments and empty lines."""
    lines = enumerate(read_text(path, MOST_BYTES).split("\n"), 1)
    return [(Line(path, n), text) for n, line in lines if (text := line.partition("#")[0].strip())]


def too_few(path: Path, lines: list[tuple[Line, str]], found: str, needed: int) -> FileFormatError:
    last = lines[-1][0] if lines else Line(path, 1)
    return last.error(f"the file ends after {found}, and needs {needed:,}")


def read_numbers(path: Path, count: int) -> tuple[Floats, Ints]:
    """A list of numbers of which none is negative, and the line of each."""
    lines = filled_lines(path)
    words = [(line, word) for line, text in lines for word in text.split()]
    values = [line.real(word, "the value", least=0) for line, word in words[: count + 1]]
    if len(words) > count:
        raise words[count][0].error(f"the file goes on after its {count:,} numbers")
    if len(words) < count:
        raise too_few(path, lines, f"{len(words):,} numbers", count)
    return np.array(values), np.array([line.number for line, _ in words])


def read_rows(path: Path, count: int, columns: dict[str, tuple[float, float]]) -> Floats:
    """[column, neuron] of a table whose rows are a neuron's number and then the named columns,
    each within its limits."""
    lines, seen = filled_lines(path), dict[int, Line]()
    table = np.empty((len(columns), count))
    for line, text in lines:
        words = re.findall(r"[^\s;]+" if re.search(r"[^,\s][\s;]", text) else r"[^\s,]+", text)
        if len(words) != len(columns) + 1:
            raise line.error(f"a row has {len(columns) + 1} numbers, and this one {len(words)}")
        neuron = line.whole(words[0], "the neuron", 0, count - 1)
        if seen.setdefault(neuron, line) is not line:
            raise line.error(f"neuron {neuron} is already in line {seen[neuron].number}")
        table[:, neuron] = [
            line.real(word, name, *limits)
            for word, (name, limits) in zip(words[1:], columns.items(), strict=True)
        ]
    if absent := set(range(count)) - seen.keys():
        raise too_few(path, lines, f"{len(seen)} rows, none for neuron {min(absent)}", count)
    return table


@dataclass
class Element:
    """Look-ups ignore letter case. Attributes have lower-case names."""

    tag: str
    line: Line
    attributes: dict[str, str]
    pieces: list[str] = field(default_factory=list)
    children: list["Element"] = field(default_factory=list)

    @property
    def text(self) -> str:
        return "".join(self.pieces).strip()

    def all(self, tag: str) -> list["Element"]:
        return [child for child in self.children if child.tag.lower() == tag.lower()]

    def optional(self, tag: str) -> "Element | None":
        """An empty element counts as none."""
        found = [child for child in self.all(tag) if child.text]
        for other in found[1:]:
            if other.text != found[0].text:
                raise other.line.error(f"<{tag}> is already in line {found[0].line.number}")
        return found[0] if found else None

    def required(self, tag: str) -> "Element":
        if (child := self.optional(tag)) is None:
            raise self.line.error(f"<{self.tag}> has no <{tag}>")
        return child


def read_xml(path: Path, root: str) -> Element:
    """ElementTree would lose the line numbers."""
    whole = read_text(path, MOST_BYTES)
    text = whole.lstrip()
    skipped = whole.count("\n", 0, len(whole) - len(text))
    parser, stack = expat.ParserCreate(), [Element("", Line(path, 1), {})]

    def here() -> Line:
        return Line(path, parser.CurrentLineNumber + skipped)

    def start(tag: str, attributes: dict[str, str]) -> None:
        element = Element(tag, here(), {key.lower(): value for key, value in attributes.items()})
        stack[-1].children.append(element)
        stack.append(element)

    def refuse_entity(*_: object) -> None:
        raise here().error("it declares an entity, and those are not expanded")

    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _: stack.pop()
    parser.CharacterDataHandler = lambda piece: stack[-1].pieces.append(piece)
    parser.EntityDeclHandler = refuse_entity
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        cause = f"damaged XML ({expat.ErrorString(error.code)})"
        raise Line(path, error.lineno + skipped).error(cause) from None
    (top,) = stack[0].children
    if top.tag.lower() != root.lower():
        raise top.line.error(f"it starts with <{top.tag[:40]}>, not <{root}>")
    return top
