"""What ``workstations.xml`` and ``stationN.cfg`` say of a station."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from pyhal.chip.adc import LARGEST_COUNT, LEAD_BINS
from pyhal.chip.timing import BIN_NS
from pyhal.lab_files.text import Element, filled_lines, read_xml, too_few

# By the ending of their elements' names: what the lab's routines call these files.
USUAL_NAMES = {
    "OutputPins": "calibOutputPins_chip{}.pkl",
    "TauMem": "calibTauMem_chip{}.dat",
    "Icb": "calibIcb_chip{}.dat",
    "SynDriverExc": "calibSynDriver_chip{}_exc.dat",
    "SynDriverInh": "calibSynDriver_chip{}_inh.dat",
    "Vthresh": "calibVthresh_chip{}.dat",
}
SPEEDUP = 1e4
# What a station's options take.
_MOST_TAPS = 62
_ADC_LIMITS = {"adcCalibFactor": (-10, -1), "adcCalibOffset": (0, LARGEST_COUNT)}
# PyHAL has no setting for these.
_FIXED = {"spikeyClk": 10e-9, "speedup": SPEEDUP}
_FIXED["acquisitionTriggerOffset"] = -LEAD_BINS * BIN_NS * 1e-9


@dataclass(frozen=True)
class Workstation:
    chip: int
    revision: int
    speedup: float = SPEEDUP
    # The fast ADC's counts per mV, and its count at 0 V.
    adc: tuple[float, float] | None = None
    # By the keys of USUAL_NAMES, as they are written.
    files: dict[str, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class BoardFile:
    serial: str
    version: int
    revision: int
    taps: int


def read_entries(path: Path) -> list[Element]:
    """One for each station, still unread, so that a damaged one spoils no other."""
    root = read_xml(path, "stationSettings")
    if not (groups := root.all("availableStations")):
        raise root.line.error(f"<{root.tag}> has no <availableStations>")
    return [entry for group in groups for entry in group.children]


def workstation(entry: Element) -> Workstation:
    chip, revision = (
        each.line.whole(each.text, f"<{each.tag}>", 0, 10**6)
        for each in map(entry.required, ("spikeyNr", "spikeyVersion"))
    )
    files = {
        kind: child.text for kind in USUAL_NAMES if (child := entry.optional(f"calibfile{kind}"))
    }
    notes = [
        f"<{tag}> is {value:g}, and PyHAL uses {usual:g}"
        for tag, usual in _FIXED.items()
        if (value := _number(entry, tag)) is not None and abs(value / usual - 1) > 1e-6
    ]
    if (scope := entry.optional("acquisitionDevice")) and scope.text.lower() not in ("nn", "none"):
        notes.append(f"the oscilloscope {scope.text[:40]!r} is left out: no file has its address")
    speedup = _number(entry, "speedup", 1e4, 1e5) or SPEEDUP
    return Workstation(chip, revision, speedup, _adc(entry), files, tuple(notes))


def _number(entry: Element, tag: str, least: float = -1e6, most: float = 1e6) -> float | None:
    child = entry.optional(tag)
    return child.line.real(child.text, f"<{tag}>", least, most) if child else None


def _adc(entry: Element) -> tuple[float, float] | None:
    if not any(map(entry.optional, _ADC_LIMITS)):
        return None
    slope, offset = (
        (child := entry.required(tag)).line.real(child.text, f"<{tag}>", *limits)
        for tag, limits in _ADC_LIMITS.items()
    )
    return slope, offset


def read_board_file(path: Path) -> BoardFile:
    lines = filled_lines(path)
    if len(lines) < 4:
        raise too_few(path, lines, f"{len(lines)} of serial, board version, revision and taps", 4)
    if len(lines) > 4:
        raise lines[4][0].error("the file goes on after its four lines")
    (first, serial), *rest = lines
    if not re.fullmatch(r"[\w.-]{1,126}", serial, re.ASCII):
        raise first.error(f"{serial[:40]!r} is not a USB serial number")
    limits = ("the board version", 1, 2), ("the chip's revision", 1, 9), ("taps", 0, _MOST_TAPS)
    numbers = (line.whole(text, *each) for (line, text), each in zip(rest, limits, strict=True))
    return BoardFile(serial, *numbers)
