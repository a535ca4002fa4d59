"""What each simulator's back-end lacks or trips over."""

import logging
import os
import sysconfig
import warnings
from copy import deepcopy
from dataclasses import replace
from functools import cache
from importlib import import_module
from typing import Any, ClassVar

import numpy as np
from pyNN.standardmodels import build_translations, cells

from pyhal.arrays import Floats
from pyhal.bio_translation.approximations import CHIP_CM_NF
from pyhal.errors import StationError
from pyhal.ranks import launched
from pynn_adapter.simulator import NOMINAL_DELAY_MS
from pynn_adapter.targets import projections
from pynn_adapter.targets.feeders import Batch
from pynn_adapter.targets.names import SIMULATORS, admit_target

_FLUSH_MS = 200.0
_NEST_TIC_MS = 0.001
_HAIR_MS = 1e-7
# Brian lists them among the parameters.
_BRIAN_STATE = frozenset({"lastspike", "not_refractory", "lastupdate", "synapse_number", "i_inj"})


class Simulator:
    name: ClassVar[str]
    # The only dendritic_delay_fraction that its STDP takes, if there is such a limit.
    dendritic_fraction: ClassVar[float | None] = None
    _PROJECTION: ClassVar[type] = projections.SimulatedProjection

    def __init__(self) -> None:
        self.sim = import_module(f"pyNN.{self.name}")
        self.state = self.sim.simulator.state
        self.Projection = type("Projection", (self._PROJECTION, self.sim.Projection), {})
        self.facets_neuron = getattr(self.sim, "IF_facets_hardware1", None)

    def setup(self, timestep: float, seed: int, options: dict[str, Any]) -> None:
        """Any delay from one step up is allowed; the default one is the bridge's matter."""
        self.sim.setup(timestep, timestep, **options)

    def admissible(self, celltype: Any, parameters: dict[str, Any]) -> dict[str, Any]:
        """Cell parameters, with the nearest value in the place of one that it refuses."""
        return parameters

    def earliest(self) -> float:
        """The first time at which a source can still be made to fire."""
        return float(self.state.t)

    def play(self, population: Any, batch: Batch) -> None:
        raise NotImplementedError

    def reset(self, annotations: dict[str, Any]) -> None:
        self.sim.reset(annotations)

    def release(self) -> None:
        """After the last run of a set-up."""


class Nest(Simulator):
    name = "nest"
    dendritic_fraction = 1.0
    _PROJECTION = projections.NestProjection

    def __init__(self) -> None:
        os.environ.setdefault("PYNEST_QUIET", "1")
        super().__init__()
        self._nest = import_module("nest")

    def setup(self, timestep: float, seed: int, options: dict[str, Any]) -> None:
        # They are about PyNN's calls, which a user cannot change.
        warnings.filterwarnings("ignore", module=r"nest\.lib\.")
        self.release()
        # PyNN would keep the precision of an earlier set-up.
        defaults: dict[str, Any] = {"t_flush": _FLUSH_MS, "spike_precision": "off_grid"}
        options = defaults | options | {"rng_seed": seed % (2**32 - 1) + 1}
        longest = options.pop("max_delay", "auto")
        self.sim.setup(timestep, **options)
        # Sources fire through a relay with the shortest delay of all, so that must be one step.
        # NEST fixes the range of delays at the first run, from the connections that it has then.
        ends = self._nest.Create("parrot_neuron", 2)
        for delay in (timestep, NOMINAL_DELAY_MS if longest == "auto" else longest):
            self._nest.Connect(ends[0], ends[1], syn_spec={"delay": max(float(delay), timestep)})

    def admissible(self, celltype: Any, parameters: dict[str, Any]) -> dict[str, Any]:
        """Its precise models refuse the refractory time of 0 that old scripts have by default."""
        model = getattr(celltype, "nest_name", {}).get(self.state.spike_precision, "")
        given: Any = parameters.get("tau_refrac")
        given = given.base_value if getattr(given, "operations", None) == [] else given
        if model.endswith("_ps") and isinstance(given, int | float | np.ndarray):
            return parameters | {"tau_refrac": np.maximum(given, self.state.dt)}
        return parameters

    def earliest(self) -> float:
        return float(self.state.t + self.state.dt * (1 + self.state.running) + 2 * _HAIR_MS)

    def play(self, population: Any, batch: Batch) -> None:
        times = batch.times + (self.state._time_offset - self.state.dt)
        # As NEST computes them; else a rounding error pushes a spike into the next step.
        tics = np.round(times / _NEST_TIC_MS) * _NEST_TIC_MS
        trains = replace(batch, times=np.where(abs(times - tics) < _HAIR_MS, tics, times)).trains()
        population.node_collection_source.set([{"spike_times": each} for each in trains])

    def reset(self, annotations: dict[str, Any]) -> None:
        """NEST cannot go back. It runs on without input, and the time is counted anew."""
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Full reset")
            self.sim.reset(annotations)

    def release(self) -> None:
        """Its ``end`` removes the temporary folders."""
        self.state.write_on_end = []
        self.sim.end()


class Brian2(Simulator):
    name = "brian2"
    dendritic_fraction = 0.0
    _PROJECTION = projections.BrianProjection

    def __init__(self) -> None:
        super().__init__()
        self._brian = import_module("brian2")
        # Compiling takes a minute, which a network of the chip's size does not win back.
        if self._brian.prefs.codegen.target == "auto":
            self._brian.prefs.codegen.target = "numpy"
        # Its notes are about PyNN's calls, which a user cannot change.
        logging.getLogger("brian2").setLevel(logging.WARNING)
        self._brian.BrianLogger.suppress_name("unused_brian_object")
        self.facets_neuron = self._facets_neuron()

    def setup(self, timestep: float, seed: int, options: dict[str, Any]) -> None:
        # Sources run on the default clock.
        self._brian.defaultclock.dt = timestep * self._brian.ms
        super().setup(timestep, seed, options)

    def play(self, population: Any, batch: Batch) -> None:
        """A source fires once in a step at most, so further spikes wait for the next free one."""
        step, trains = self.state.dt, []
        for train in batch.trains():
            order = np.arange(len(train))
            trains.append(np.maximum.accumulate(np.round(train / step) - order) + order)
        sources = np.repeat(np.arange(batch.size), [len(train) for train in trains])
        population.brian2_group.set_spikes(sources, np.concatenate(trains) * step * self._brian.ms)

    def reset(self, annotations: dict[str, Any]) -> None:
        """Brian goes back to before the first run, and would undo all that was set since."""
        kept = []
        for group in self.state.network.objects:
            if isinstance(group, self._brian.NeuronGroup | self._brian.Synapses) and len(group):
                learnt = {"weight"} if hasattr(group, "post") else set()
                names = group.equations.parameter_names - learnt - _BRIAN_STATE
                kept.append((group, group.get_states(list(names))))
        super().reset(annotations)
        for group, values in kept:
            group.set_states(values)
            if hasattr(group, "initial_values"):
                group.initialize()

    def _facets_neuron(self) -> type:
        general, units = self.sim.IF_cond_exp, self._brian
        leak_times_tau = 1000 * CHIP_CM_NF
        fixed = {
            "c_m": CHIP_CM_NF * units.nF,
            "tau_refrac": 1.0 * units.ms,
            "e_rev_E": 0.0 * units.mV,
            "i_offset": 0.0 * units.nA,
        }

        def group(size: int, equations: Any, **parameters: Any) -> Any:
            each = {name: value * np.ones(size) for name, value in fixed.items()}
            return general.brian2_model(size, equations, **each, **parameters)

        shared = cells.IF_facets_hardware1.default_parameters.keys() & general.translations.keys()
        leak = (
            "g_leak",
            "tau_m",
            lambda **p: leak_times_tau / p["g_leak"] * units.ms,
            lambda **p: leak_times_tau / (p["tau_m"] / units.ms),
        )
        members = {
            "__doc__": cells.IF_facets_hardware1.__doc__,
            "translations": {name: deepcopy(general.translations[name]) for name in shared}
            | build_translations(leak),
            "brian2_model": staticmethod(group),
        }
        for name in ("eqs", "state_variable_translations", "post_synaptic_variables"):
            members[name] = getattr(general, name)
        return type("IF_facets_hardware1", (cells.IF_facets_hardware1,), members)


class Neuron(Simulator):
    name = "neuron"

    def __init__(self) -> None:
        # The first import compiles PyNN's mechanisms, with a tool that pip put beside Python.
        folders = [sysconfig.get_path("scripts"), os.environ.get("PATH", os.defpath)]
        os.environ["PATH"] = os.pathsep.join(folders)
        os.environ.setdefault("NEURON_MODULE_OPTIONS", "-nogui")
        super().__init__()
        self._h = import_module("neuron").h
        self._doors: dict[int, Any] = {}
        self._waiting: list[tuple[Any, Floats]] = []
        # The start of the first run empties the queue of events, so they are sent after it.
        self._at_start = self._h.FInitializeHandler(1, self._send)

    def setup(self, timestep: float, seed: int, options: dict[str, Any]) -> None:
        self._doors, self._waiting = {}, []
        # Sources get their spikes a little ahead, and those are rightly left out of the results.
        warnings.filterwarnings("ignore", "Recorded at least one spike after t_stop")
        super().setup(timestep, seed, {"native_rng_baseseed": seed % 2**31} | options)

    def play(self, population: Any, batch: Batch) -> None:
        """Straight into the queue: a source notices a new list only once in a millisecond."""
        first = len(batch.cells) - batch.fresh
        fresh = Batch(batch.size, batch.cells[first:], batch.times[first:])
        for cell, train in zip(population.all_cells, fresh.trains(), strict=True):
            source = cell._cell
            if cell not in self._doors:
                self._doors[cell] = self._h.NetCon(None, source), source
            self._waiting.append((self._doors[cell][0], train))
            if source.recording:
                source._recorded_spikes = np.append(source._recorded_spikes, train)
        if self.state.running:
            self._send()

    def _send(self) -> None:
        waiting, self._waiting = self._waiting, []
        for door, train in waiting:
            for time in np.maximum(train, self.state.t).tolist():
                door.event(time, 1)

    def reset(self, annotations: dict[str, Any]) -> None:
        super().reset(annotations)
        for _, source in self._doors.values():
            source._recorded_spikes = np.empty(0)


@cache
def load_simulator(name: str) -> Simulator:
    admit_target(name)
    if name == "nest" and launched():
        raise StationError(
            "NEST from PyPI has no MPI, and would end this process; start it without a launcher"
        )
    kind = next(each for each in (Nest, Brian2, Neuron) if each.name == name)
    try:
        with warnings.catch_warnings():
            # PyNN tries to build extensions for NEST that no model of the chip needs.
            warnings.simplefilter("ignore")
            return kind()
    except Exception as error:
        hint = ". Its first use needs a C++ compiler and make" * (kind is Neuron)
        raise StationError(
            f"{SIMULATORS[name]} does not load ({type(error).__name__}: {error}){hint}"
        ) from error
