"""The keywords of the lab's ``setup``."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from pyhal.network.part import checked
from pynn_adapter.errors import InvalidParameterValueError

# A second setup without an end keeps these from the first.
SWITCHES = (
    "calibOutputPins",
    "calibNeuronMems",
    "calibTauMem",
    "calibSynDrivers",
    "calibVthresh",
    "calibBioDynrange",
    "calibIcb",
)


@dataclass(frozen=True)
class Options:
    """In the order in which they can be given by position, up to ``calibBioDynrange``."""

    timestep: float = 0.1
    min_delay: float = 0.1
    max_delay: float = 0.1
    debug: bool = False
    useUsbAdc: bool = False
    workStationName: str = ""
    mappingOffset: int = 0
    neuronPermutation: Any = ()
    calibOutputPins: bool = True
    calibNeuronMems: bool = False
    calibTauMem: bool = True
    calibSynDrivers: bool = True
    calibVthresh: bool = True
    calibBioDynrange: bool = False

    calibIcb: bool = False
    rng_seeds: Any = ()
    avoidSpikes: bool = False
    assertSilence: bool = False
    writeConfigToFile: bool = True
    minimumISI: float = 0.0
    ratioSuperthreshSubthresh: float = 0.8
    defaultValue: float = 0.05
    outAmpZero: bool = False
    fullReset: bool = False
    dryRun: bool = False
    loglevel: int = 2
    logfile: str = ""
    incrementFilename: bool = False

    # PyHAL's own.
    station: str | None = None
    rng_seed: int | None = None
    strict: bool = False

    def __post_init__(self) -> None:
        if self.calibNeuronMems and self.calibOutputPins:
            raise InvalidParameterValueError("calibNeuronMems needs calibOutputPins=False")
        if self.loglevel not in range(5):
            raise InvalidParameterValueError(f"loglevel is {self.loglevel!r}, not from 0 to 4")
        checked("setup", "minimumISI", self.minimumISI, "ms", "not negative")
        checked("setup", "defaultValue", self.defaultValue, "µA", "not negative")
        checked(
            "setup", "ratioSuperthreshSubthresh", self.ratioSuperthreshSubthresh, "", "positive"
        )

    @property
    def seed(self) -> int | None:
        seeds = _listed(self.rng_seeds)
        return int(seeds[0]) if seeds else self.rng_seed

    @property
    def permutation(self) -> tuple[int, ...]:
        return _listed(self.neuronPermutation)


def _listed(values: Any) -> tuple[Any, ...]:
    return () if values is None else tuple(values) if np.iterable(values) else (values,)


NAMES = tuple(each.name for each in fields(Options))
