"""The routines in their order, and a series of them that can be resumed."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace

from pyhal.chip.calibration import Calibration

from .bench import Bench
from .cells import calibrate_cells
from .drivers import calibrate_drivers
from .levels import calibrate_levels
from .readout import calibrate_readout
from .time_constants import calibrate_leak, calibrate_refractory


@dataclass(frozen=True)
class Routine:
    run: Callable[[Bench, Calibration], Calibration]
    # The routines whose results it reads.
    needs: tuple[str, ...]


# Each is named after the section of a calibration that it fills.
ROUTINES = {
    "cells": Routine(calibrate_cells, ()),
    "readout": Routine(calibrate_readout, ("cells",)),
    "levels": Routine(calibrate_levels, ("cells", "readout")),
    "leak": Routine(calibrate_leak, ("cells", "readout", "levels")),
    "refractory": Routine(calibrate_refractory, ("cells", "readout", "levels", "leak")),
    "drivers": Routine(calibrate_drivers, ("cells", "readout", "levels", "leak")),
}


def lacking(names: Iterable[str], known: Calibration) -> list[str]:
    """The routines that these need, and whose results are not known."""
    needed = {need for name in names for need in ROUTINES[name].needs}
    return [name for name in ROUTINES if name in needed and not getattr(known, name)]


def plan(names: list[str], known: Calibration) -> list[str]:
    return [name for name in ROUTINES if name in names + lacking(names, known)]


def run_routines(
    bench: Bench, known: Calibration, names: list[str]
) -> Iterator[tuple[str, Calibration]]:
    """Yields what is known after each."""
    for name in names:
        bench.begin(name)
        known = ROUTINES[name].run(bench, known)
        yield name, known


def with_result(known: Calibration, name: str, source: Calibration) -> Calibration:
    """``known``, with what the routine of this name has put into ``source``."""
    sections = (name, "lab_currents") if name == "drivers" else (name,)
    return replace(known, **{each: getattr(source, each) for each in sections})
