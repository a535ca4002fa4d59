"""The names of the lab's module that also make sense under PyNN 0.13's rules, on any back-end."""

import warnings
from typing import Any

import numpy as np
from pyNN import utility

from pyhal.arrays import Floats
from pyhal.chip import geometry
from pyhal.origin import user_frame
from pynn_adapter.classic.dialect import Dialect
from pynn_adapter.classic.procedural import Procedural
from pynn_adapter.lab import inputs
from pynn_adapter.lab.access import ignored
from pynn_adapter.lab.modern_access import ModernAccess
from pynn_adapter.lab.options import NAMES, Options
from pynn_adapter.lab.stations import station_for

LIVE = (
    "membraneOutput",
    "timeMembraneOutput",
    "spikeOutput",
    "numLostInputSpikes",
    "numInputSpikes",
)
_SHARED_KEYWORDS = ("timestep", "min_delay", "max_delay", "station", "rng_seed", "strict")
# They choose places or raw currents, which only the lab's translation lets a script do.
_LAB_POLICY_ONLY = ("mappingOffset", "neuronPermutation", "avoidSpikes", "minimumISI")
_LAB_RUN_DEFAULTS = {
    "translateToBioVoltage": True,
    "voltageOnTestPin": None,
    "interruptRunAfterMapping": False,
    "replay": False,
}
_EXCITATORY_STEP_US, _INHIBITORY_STEP_US = 0.001, 0.004


class ChipSizes:
    def numNeurons(self) -> int:
        return geometry.NEURONS

    def numNeuronsPerBlock(self) -> int:
        return geometry.COLUMNS

    def numBlocks(self) -> int:
        return geometry.BLOCKS

    def numInputsPerNeuron(self) -> int:
        return geometry.ROWS


class Hardware(ChipSizes):
    def __init__(self, names: "LabNames") -> None:
        self.chipVersion, self._dialect = names.getChipVersion, names._dialect
        self._access: ModernAccess | None = None

    @property
    def hwa(self) -> ModernAccess:
        if not self._dialect.on_chip:
            raise AttributeError("a simulator has no hardware.hwa; try --dialect lab")
        self._access = self._access or ModernAccess(self._dialect.backend.get_experiment())
        return self._access


class LabNames:
    poisson = staticmethod(inputs.poisson)
    Timer, utility = utility.Timer, utility

    def __init__(self, dialect: Dialect, calls: Procedural) -> None:
        self._dialect, self._calls = dialect, calls
        self._watched: Any = None
        self.hardware = Hardware(self)

    def setup(self, *arguments: Any, **options: Any) -> Any:
        """Start an empty network. The lab's keywords are accepted too."""
        lab = {
            name: options.pop(name) for name in set(NAMES) & options.keys() - {*_SHARED_KEYWORDS}
        }
        if (seed := Options(rng_seeds=lab.get("rng_seeds")).seed) is not None:
            options.setdefault("rng_seed", seed)
        for name in filter(lambda name: np.any(lab.get(name, 0)), _LAB_POLICY_ONLY):
            ignored(name)
        self._watched = self.hardware._access = None
        if not self._dialect.on_chip:
            return self._calls.setup(*arguments, **options)
        address, dry = options.pop("station", None), bool(lab.get("dryRun"))
        with station_for(address, lab.get("workStationName"), dry) as station:
            return self._calls.setup(*arguments, station=station, **options)

    def run(self, simtime: float = 0, callbacks: Any = None, **lab: Any) -> Any:
        """Go on for ``simtime`` ms. The lab's keywords are accepted too."""
        for name, value in lab.items():
            if name not in _LAB_RUN_DEFAULTS:
                warnings.warn(f"run() ignores {name}", stacklevel=user_frame()[1])
            elif np.any(value != _LAB_RUN_DEFAULTS[name]):
                ignored(name)
        if self.hardware._access:
            self.hardware._access.apply()
        return self._dialect.backend.run(simtime, callbacks)

    def set(self, cells: Any, *arguments: Any, **options: Any) -> None:
        """The lab's takes the cells' class after them."""
        options.pop("cellclass", None)
        has_class = bool(arguments) and isinstance(arguments[0], type)
        self._calls.set(cells, *arguments[has_class:], **options)

    def hardwareAvailable(self) -> bool:
        return self._dialect.on_chip

    def findRecordableNeurons(self, ids: Any) -> list[Any]:
        return list(ids)

    def record_v(self, source: Any, filename: Any = None) -> None:
        self._calls.record_v(source, filename)
        self._watched = self._dialect.gathered(source).all_cells[-1].as_view()

    @property
    def membraneOutput(self) -> Floats:
        """Of the neuron that ``record_v`` named last."""
        return self._membrane()[:, 2]

    @property
    def timeMembraneOutput(self) -> Floats:
        return self._membrane()[:, 1]

    @property
    def spikeOutput(self) -> Any:
        """IDs and times of all recorded neurons."""
        state, parts = self._dialect.Population._simulator.state, [np.empty((0, 2))]
        for population in (recorder.population for recorder in state.recorders):
            if population.receptor_types and hasattr(population, "getSpikes"):
                parts.append(population.getSpikes() + np.array([population.first_id, 0]))
        rows = np.concatenate(parts)
        rows = rows[np.argsort(rows[:, 1], kind="stable")]
        return (rows[:, 0].astype(int), rows[:, 1]) if state.running else None

    @property
    def numLostInputSpikes(self) -> int:
        return self.getInputSpikes()[0]

    @property
    def numInputSpikes(self) -> int:
        return self.getInputSpikes()[1]

    def getInputSpikes(self) -> tuple[int, int]:
        """Lost and sent on the link to the chip; a simulator has none."""
        if not self._dialect.on_chip:
            return 0, 0
        traffic = self._dialect.backend.get_report().input
        return traffic.lost, traffic.events

    def getChipVersion(self) -> int:
        on_chip = self._dialect.on_chip
        return int(self._dialect.backend.get_experiment().provenance.revision) if on_chip else 5

    def minExcWeight(self) -> float:
        return _EXCITATORY_STEP_US

    def minInhWeight(self) -> float:
        return _INHIBITORY_STEP_US

    def maxExcWeight(self, neuronIndex: int = 0) -> float:
        return geometry.MAX_LEVEL * _EXCITATORY_STEP_US

    def maxInhWeight(self, neuronIndex: int = 0) -> float:
        return geometry.MAX_LEVEL * _INHIBITORY_STEP_US

    def _membrane(self) -> Floats:
        return np.empty((0, 3)) if self._watched is None else self._watched.get_v()
