"""The functions and live attributes of the lab's module."""

import os
import sys
import time
from dataclasses import fields, replace
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
from pyNN import common, random, utility

from pyhal.chip import geometry
from pyhal.errors import MappingError, ScopeError
from pyhal.report import Report
from pyhal.result import RawTrace
from pyhal.version import __version__
from pynn_adapter.classic import connectors, dynamics, old_pynn, text_files
from pynn_adapter.classic.lab_names import ChipSizes
from pynn_adapter.errors import InvalidParameterValueError, raised_as
from pynn_adapter.lab import (
    cells,
    hwconfig_default_s1v2,
    inputs,
    projections,
    pylogging,
    session,
    trials,
)
from pynn_adapter.lab.access import Access
from pynn_adapter.lab.log import warn_once
from pynn_adapter.lab.options import NAMES, SWITCHES, Options
from pynn_adapter.lab.populations import Population
from pynn_adapter.lab.projections import Projection, Selection
from pynn_adapter.lab.session import Session, current
from pynn_adapter.lab.stations import station_for

_VERSION = "0.6.0"
_LOG_LEVELS = ("ERROR", "WARN", "INFO", "DEBUG", "TRACE")
_CONFIG_FILE, _INPUT_FILE = "spikeyconfig.out", "spiketrain.in"


class Hardware(ChipSizes):
    """The module's ``hardware``."""

    @property
    def hwa(self) -> Access | None:
        return current().access if session.is_open() else None

    def chipVersion(self) -> int:
        return -1 if current().options.dryRun else int(current().chip.revision.name)


class Lab:
    """Its public methods are the module's functions."""

    def __init__(self) -> None:
        self._outputs = trials.Outputs()
        self._last: Session | None = None
        # As in the lab, only a seed restarts it.
        self._random = np.random.RandomState()
        self._files: dict[str, list[int]] = {}
        self._membrane_file = ""
        self._seconds: dict[str, float] = {}

    def setup(self, *arguments: Any, **keywords: Any) -> int:
        """Start an empty network. Keywords that it does not know are ignored."""
        given = dict(zip(NAMES, arguments, strict=False)) | keywords
        with raised_as(InvalidParameterValueError):
            options = Options(**{name: given[name] for name in given.keys() & NAMES})
        level = pylogging.LogLevel[_LOG_LEVELS[max(int(options.loglevel), 3 * bool(options.debug))]]
        pylogging.default_config(level, options.logfile)
        for name in given.keys() - NAMES:
            pylogging.get("PyN.cfg").debug(f"setup() ignores {name}")
        access = Access()
        if session.is_open():
            if not options.fullReset:
                access, options = (
                    current().access,
                    _with_switches(options, current().options, given),
                )
            current().close()
        old_pynn.activate(_VERSION)
        with (
            raised_as(InvalidParameterValueError),
            station_for(options.station, options.workStationName, options.dryRun) as station,
        ):
            self._last = Session(options, station, access)
        if self._last.experiment._seed_was_given:
            self._random.seed(self._last.experiment.provenance.seed % 2**32)
        self._outputs, self._files, self._membrane_file = trials.Outputs(), {}, ""
        return 0

    def end(self, compatible_output: bool = True) -> None:
        """Release the board. Results stay readable."""
        if session.is_open():
            now = current()
            now.close()
            if not Path(_CONFIG_FILE).exists():
                self._write_lab_files(now, None)

    def run(
        self,
        simtime: float = 0,
        translateToBioVoltage: bool = True,
        voltageOnTestPin: Any = None,
        interruptRunAfterMapping: bool = False,
        replay: bool = False,
        **ignored: Any,
    ) -> Any:
        """One trial from t = 0. Its results take the place of the last one's."""
        now, began = current(), time.perf_counter()
        trials.prepare(now)
        if interruptRunAfterMapping or now.options.dryRun:
            if not (report := now.experiment.check()).fits:
                raise MappingError(report)
            now.mapped_levels = now.mapped().config.weights
            self._write_lab_files(now, None)
            return now.access.cfg if interruptRunAfterMapping else None
        now.input_changed &= not replay
        raw = not translateToBioVoltage
        self._outputs = trials.run(now, simtime, self._random, raw, voltageOnTestPin)
        ran = time.perf_counter()
        self._write_lab_files(now, _INPUT_FILE)
        for name, ids in self._files.items():
            text_files.write_columns(name, now.spike_rows(ids)[:, ::-1], ["%.18e"] * 2)
        if self._membrane_file and now.watched is not None:
            v = self._outputs.membraneOutput
            rows = np.column_stack([v, np.full(len(v), now.watched)])
            text_files.write_columns(self._membrane_file, rows, ["%.18e", "%d"])
        self._seconds = {"run": ran - began, "files": time.perf_counter() - ran}
        if now.scope_error:
            raise now.scope_error
        return None

    def reset(self) -> None:
        """Each run starts from t = 0 anyway."""

    def get_current_time(self) -> float:
        return 0.0

    def get_report(self) -> Report:
        """What the chip has done to the network, where the lab's software was silent."""
        return (self._last or current()).experiment.report

    def get_raw_traces(self) -> dict[int, RawTrace]:
        """By ID, the volts and seconds that an oscilloscope saw in the last run."""
        return trials.raw_traces(self._last or current())

    def create(self, cellclass: Any, cellparams: Any = None, n: int = 1, **old_names: Any) -> Any:
        for name in old_names.keys() & {"param_dict", "paramDict"}:
            warn_once(f"create({name}=...) is an old spelling of cellparams.")
            cellparams = old_names[name]
        made = Population(n, cellclass, cellparams)
        return made[0] if n == 1 else list(made)

    def connect(
        self,
        source: Any,
        target: Any,
        weight: Any = None,
        delay: Any = None,
        synapse_type: Any = None,
        p: float = 1,
        rng: Any = None,
        synapse_dynamics: Any = None,
    ) -> int:
        """Returns the number of connections."""
        connector: connectors.Connector = connectors.AllToAllConnector(True, weight, delay)
        if p < 1:
            connector = connectors.FixedProbabilityConnector(p, True, weight, delay)
        ends = Selection(source), Selection(target)
        if not all(ends):
            return 0
        return len(
            Projection(
                *ends, connector, None, synapse_type, synapse_dynamics, rng=rng or self._random
            )
        )

    def setWeight(self, pre: Any, post: Any, w: float, synapse_type: Any = None) -> int:
        return self.connect(pre, post, w, synapse_type=synapse_type)

    def getWeight(self, row: int, column: int) -> int:
        """The level on the chip, for a row and a hardware neuron."""
        block, column = divmod(column, geometry.COLUMNS)
        return int(
            current().levels(learnt=True)[block * geometry.ROWS + row % geometry.ROWS, column]
        )

    def setSynapseDynamics(self, *arguments: Any, **options: Any) -> None:
        warn_once("setSynapseDynamics does nothing; give synapse_dynamics to the projection.")

    def set(self, cells: Any, cellclass: Any, param: Any = None, val: Any = None) -> None:
        """The class is not used, and may be left out."""
        if isinstance(cellclass, str | dict):
            param, val = cellclass, val if param is None else param
        for cell in Selection(cells).all_cells:
            cell.set_parameters(**({param: val} if isinstance(param, str) else param))

    def record(self, source: Any, filename: Any = "") -> None:
        chosen = Selection(source).all_cells
        for cell in chosen:
            cell.parent._start_recording(["spikes"], cell._index)
        if filename:
            self._files.setdefault(os.fspath(filename), []).extend(chosen)

    def stopRecording(self, source: Any) -> None:
        for cell in Selection(source).all_cells:
            cell.parent._recorded[cell._index] = False

    def record_v(self, source: Any, filename: Any = "") -> None:
        """The chip shows one membrane, that of the neuron named last."""
        chosen, now = Selection(source).all_cells, current()
        if not len(chosen) or any(cell < 0 for cell in chosen):
            raise InvalidParameterValueError(f"record_v needs a neuron, not {source!r:.60}")
        now.named = list(chosen)
        if len(chosen) > 1 and now.chip.scope_pins:
            warn_once(
                "membraneOutput has the last neuron named; get_raw_traces() has one for each pin "
                "of the oscilloscope."
            )
        elif len(chosen) > 1:
            warn_once("Only one membrane can be recorded in a run; the last one named is.")
        now.watched, self._membrane_file = chosen[-1], os.fspath(filename or "")

    def findRecordableNeurons(self, ids: Any) -> list[Any]:
        return list(ids)

    def getInputSpikes(self) -> tuple[int, int]:
        """Lost and sent, in the last run."""
        return self._outputs.numLostInputSpikes, self._outputs.numInputSpikes

    def getChipVersion(self) -> int:
        return Hardware().chipVersion()

    def minExcWeight(self) -> float:
        return float(current().steps[0])

    def minInhWeight(self) -> float:
        return float(current().steps[1])

    def maxExcWeight(self, neuronIndex: int = 0) -> float:
        return geometry.MAX_LEVEL * self.minExcWeight()

    def maxInhWeight(self, neuronIndex: int = 0) -> float:
        return geometry.MAX_LEVEL * self.minInhWeight()

    def setRNGseeds(self, seeds: Any) -> None:
        self._random.seed(int(seeds[0]))
        if session.is_open():
            current().input_changed = True

    def systemInfo(self) -> str:
        chip = current().chip
        return f"PyHAL {__version__} on {chip.station}, revision {chip.revision.name}"

    def getSoftProfiling(self) -> dict[str, float]:
        return dict(self._seconds)

    def hardwareAvailable(self) -> bool:
        """There is always the emulator."""
        return True

    def _write_lab_files(self, now: Session, input_file: str | None) -> None:
        if now.options.writeConfigToFile:
            now.experiment.write_lab_files(_CONFIG_FILE, input_file)


def _with_switches(options: Options, first: Options, given: dict[str, Any]) -> Options:
    kept = {name: getattr(first, name) for name in SWITCHES}
    for name in kept.keys() & given.keys():
        if bool(given[name]) != bool(kept[name]):
            warn_once(f"A second setup() keeps {name}={kept[name]}; call end() first.")
    return replace(options, **kept)


def install(module: ModuleType) -> None:
    """Give a module the lab's names."""
    lab = Lab()
    classes = (
        *connectors.CONNECTORS,
        cells.ID,
        cells.IF_facets_hardware1,
        cells.SpikeSourceArray,
        cells.SpikeSourcePoisson,
        Population,
        Projection,
        dynamics.SynapseDynamics,
        projections.AdditiveWeightDependence,
        projections.MultiplicativeWeightDependence,
        projections.SpikePairRule,
        projections.STDPMechanism,
        projections.TsodyksMarkramMechanism,
        random.NativeRNG,
        random.NumpyRNG,
        random.RandomDistribution,
        utility.Timer,
    )
    names = {name: getattr(lab, name) for name in dir(Lab) if not name.startswith("_")}
    names |= {each.__name__: each for each in classes}
    names |= {"common": common, "random": random, "utility": utility, "numpy": np}
    names |= {"hardware": Hardware(), "poisson": inputs.poisson, "MappingError": MappingError}
    names |= {"ScopeError": ScopeError}
    live = {
        each.name: property(lambda _, name=each.name: getattr(lab._outputs, name))  # type: ignore[misc]
        for each in fields(trials.Outputs)
    }
    vars(module).update(names, __all__=[*names, *live])
    live["_inputChanged"] = property(
        lambda _: current().input_changed,
        lambda _, value: setattr(current(), "input_changed", value),
    )
    module.__class__ = type("LabModule", (ModuleType,), live)
    sys.modules.setdefault("hwconfig_default_s1v2", hwconfig_default_s1v2)
    old_pynn.activate(_VERSION)
