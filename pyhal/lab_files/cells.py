"""``spikeycalib.xml``: the voltage cells of all of a lab's chips."""

import re
from pathlib import Path

import numpy as np

from pyhal.arrays import Floats
from pyhal.chip.calibration import CELLS_PER_BLOCK, CellFits
from pyhal.chip.geometry import BLOCKS
from pyhal.lab_files.text import Element, Line, read_xml

_CELLS = BLOCKS * CELLS_PER_BLOCK
# Far wider than what the lab's routine accepts: these only catch a lost point or sign.
_LIMITS = {"slope": (0.1, 10), "offset": (-2.5, 2.5), "validMin": (-2.5, 5), "validMax": (0, 5)}


def read_chips(path: Path) -> dict[int, list[Element]]:
    """The entries by chip number, still unread, so that a damaged one spoils no other."""
    chips: dict[int, list[Element]] = {}
    for entry in read_xml(path, "spikeylist").all("spikey"):
        number = entry.line.whole(entry.attributes.get("nr", "").strip(), "nr", -(10**6), 10**6)
        chips.setdefault(number, []).append(entry)
    return chips


def cell_fits(entries: list[Element]) -> CellFits:
    first, *others = (
        np.array([_values(entry.required(tag), *limits) for tag, limits in _LIMITS.items()])
        for entry in entries
    )
    for entry, other in zip(entries[1:], others, strict=True):
        if (other != first).any():
            raise entry.line.error(f"this chip has other values in line {entries[0].line.number}")
    fits = CellFits(*first.reshape(-1, BLOCKS, CELLS_PER_BLOCK))
    for index in np.flatnonzero(fits.lowest >= fits.highest):
        line = entries[0].required("validMax").line
        raise line.error(f"value {index + 1} of <validMax> is not above that of <validMin>")
    return fits


def _values(element: Element, least: float, most: float) -> Floats:
    values: list[float] = []
    for down, text in enumerate("".join(element.pieces).split("\n")):
        line = Line(element.line.path, element.line.number + down)
        for word in re.findall(r"[^\s;]+", text):
            name = f"value {len(values) + 1} of <{element.tag}>"
            values.append(line.real(word, name, least, most))
    if len(values) != _CELLS:
        raise element.line.error(f"<{element.tag}> has {len(values)} numbers, not {_CELLS}")
    return np.array(values)
