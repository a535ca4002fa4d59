"""A PyNN back-end, made to take what a script for the chip gives it."""

import math
import warnings
from functools import partial
from types import ModuleType, SimpleNamespace
from typing import Any

import numpy as np
from pyNN import common, connectors, random
from pyNN.standardmodels import StandardSynapseType, cells

from pyhal.bio_translation.limits import MOST_SOURCE_SPIKES
from pyhal.errors import MappingError, MappingWarning, PyHALError
from pyhal.network import PoissonSources, SpikeSources
from pyhal.network.part import Edits
from pyhal.origin import user_frame
from pyhal.outcome import Recorded
from pyhal.report import Report
from pyhal.result import Spikes
from pynn_adapter.simulator import NOMINAL_DELAY_MS
from pynn_adapter.targets import members
from pynn_adapter.targets.feeders import Batch, Feeder, on_grid
from pynn_adapter.targets.harvest import Harvest
from pynn_adapter.targets.names import SIMULATORS
from pynn_adapter.targets.readout import spikes_of, traces_of
from pynn_adapter.targets.seeds import Seeds
from pynn_adapter.targets.simulators import Simulator

_SPIKES_AT_ONCE = 2**20
# Apart from the streams that an experiment takes from the same seed.
_INPUT_STREAM = 2


class Bridge:
    """Its sources are lists of times, which feeders fill before each run."""

    _FED: Any = (cells.SpikeSourcePoisson,)

    def __init__(self, backend: Any, *, view: Any = (), population: Any = ()) -> None:
        self._sim = backend
        self._populations: list[Any] = []
        self.PopulationView = self._mixed(backend.PopulationView, members.FedCells, *view)
        self.Population = self._mixed(backend.Population, members.FedPopulation, *population)
        self._module = ModuleType(backend.__name__)

    def module(self) -> ModuleType:
        names = self._names()
        vars(self._module).update(names, __all__=list(names))
        return self._module

    def finish(self) -> None:
        """The script has ended."""

    def stand_in_for(self, celltype: Any) -> Any:
        if not isinstance(celltype, self._FED):
            return None
        names = list(celltype.default_parameters)
        facade = {
            # Scripts ask with isinstance.
            "__class__": property(lambda _: type(celltype)),
            "requested_schema": celltype.get_schema(),
            "get_parameter_names": lambda _: list(names),
            "has_parameter": lambda _, name: name in names,
        }
        return type(type(celltype).__name__, (self._sim.SpikeSourceArray,), facade)()

    def admissible(self, celltype: Any, parameters: dict[str, Any]) -> dict[str, Any]:
        return parameters

    def add(self, population: Any) -> None:
        self._populations.append(population)

    def feeder_for(self, population: Any) -> Feeder:
        kind = PoissonSources if population.celltype.has_parameter("rate") else SpikeSources
        sources = kind(population.size, str(population.label), Edits(), 0)
        key = _INPUT_STREAM, len(self._populations) - 1
        seed = np.random.SeedSequence(self._seed(), spawn_key=key)
        return Feeder(sources, seed, self._state.dt, partial(self._play, population))

    @property
    def _state(self) -> Any:
        return self._sim.Population._simulator.state

    @property
    def _feeders(self) -> list[Feeder]:
        return [each._feeder for each in self._populations if each._feeder]

    def _seed(self) -> int:
        raise NotImplementedError

    def _play(self, population: Any, batch: Batch) -> None:
        raise NotImplementedError

    def _advance(self, until: float) -> None:
        raise NotImplementedError

    def _mixed(self, own: type, *mixins: type, **more: Any) -> Any:
        return type(own.__name__, (*mixins, own), {"_bridge": self, "__doc__": own.__doc__, **more})

    def _names(self) -> dict[str, Any]:
        sim, bridge = self._sim, self
        public = getattr(sim, "__all__", [name for name in dir(sim) if name[0] != "_"])

        class Clock:
            t = property(lambda _: bridge._state.t)
            dt = property(lambda _: bridge._state.dt)
            run_until = staticmethod(bridge._advance)

        run, run_until = common.build_run(SimpleNamespace(state=Clock()))
        return {name: getattr(sim, name) for name in public} | {
            "run": run,
            "run_for": run,
            "run_until": run_until,
            "Population": self.Population,
            "PopulationView": self.PopulationView,
            "create": common.build_create(self.Population),
        }


class ChipBridge(Bridge):
    """The chip, with the Poisson trains that the simulators get."""

    def _names(self) -> dict[str, Any]:
        return super()._names() | {"setup": self._setup, "reset": self._reset}

    def _setup(self, *arguments: Any, **options: Any) -> Any:
        self._populations = []
        return self._sim.setup(*arguments, **options)

    def _reset(self, annotations: Any = None) -> None:
        self._sim.reset(annotations or {})
        for feeder in self._feeders:
            feeder.silence()
            feeder.rewind()

    def _seed(self) -> int:
        return int(self._sim.get_experiment().provenance.seed)

    def _play(self, population: Any, batch: Batch) -> None:
        population._part.set_spike_times(batch.trains())

    def _advance(self, until: float) -> None:
        now = self._state.t
        if sum(each.expected(now, until) for each in self._feeders) > MOST_SOURCE_SPIKES:
            raise PyHALError(f"the sources would fire over {MOST_SOURCE_SPIKES:,} times in one run")
        for feeder in self._feeders:
            feeder.feed(now, until, now)
        self._state.run_until(until)


class SimulatorBridge(Bridge):
    _FED = (cells.SpikeSourcePoisson, cells.SpikeSourceArray)

    def __init__(self, simulator: Simulator, seeds: Seeds, harvest: Harvest | None) -> None:
        sim = simulator.sim
        super().__init__(
            sim, view=[members.SimulatedView], population=[members.SimulatedPopulation]
        )
        self._simulator, self._seeds, self._harvest = simulator, seeds, harvest
        self.Assembly = self._mixed(sim.Assembly, members.SimulatedAssembly)
        self.Population._assembly_class = self.PopulationView._assembly_class = self.Assembly
        self.Population._recorder_class = self._mixed(
            sim.Population._recorder_class, members.WatchedRecorder
        )
        # As on the chip, a script may leave out setup.
        self._number: int | None = None
        self._setup()

    def finish(self) -> None:
        self._collect_all()

    def admissible(self, celltype: Any, parameters: dict[str, Any]) -> dict[str, Any]:
        return self._simulator.admissible(celltype, parameters)

    def collect(self, population: Any) -> None:
        """All that it has recorded since this was last called."""
        now, state = on_grid(self._state.t, self._state.dt), self._state
        position = self._populations.index(population) if self._harvest else -1
        since = self._collected.get(position, -1.0)
        recording = any(population.recorder.recorded.values())
        if self._harvest and self._number is not None and state.running and recording:
            if now <= since:
                return
            self._collected[position] = now
            spiking, (senders, times) = spikes_of(population)
            fresh = times > since + 1e-6
            piece = Recorded(
                str(population.label),
                population.size,
                not population.celltype.receptor_types,
                self._number,
                position,
                self._segment,
                now,
                spiking,
                Spikes(senders[fresh], times[fresh]),
                traces_of(population),
            )
            self._harvest.add(piece)

    def _collect_all(self) -> None:
        for population in self._populations:
            self.collect(population)

    def _setup(
        self,
        timestep: float = 0.1,
        min_delay: float | str = "auto",
        max_delay: float | str = "auto",
        **options: Any,
    ) -> Any:
        """Start an empty network. The chip's keywords are accepted too."""
        common.setup(timestep, min_delay, max_delay=max_delay, **options)
        self._collect_all()
        requested = options.pop("rng_seed", None)
        if requested is None and len(options.get("rng_seeds", ())):
            requested = options["rng_seeds"][0]
        for name in ("station", "strict", "rng_seeds", "rng_seeds_seed", "grng_seed"):
            options.pop(name, None)
        self._module._seed = self._seeds.drawn_for_setup(requested)  # type: ignore[attr-defined]
        self._delay = max(NOMINAL_DELAY_MS, timestep) if min_delay == "auto" else float(min_delay)
        self._delay_is_given = min_delay != "auto"
        self._projections: list[Any] = []
        self._populations, self._number, self._segment = [], None, 0
        self._collected: dict[int, float] = {}
        self._simulator.setup(timestep, self._seed(), options | {"max_delay": max_delay})
        return self._sim.rank()

    def _reset(self, annotations: Any = None) -> None:
        self._collect_all()
        self._segment += self._state.t > 0
        self._collected = {}
        for feeder in self._feeders:
            feeder.silence()
        self._simulator.reset(annotations or {})
        for feeder in self._feeders:
            # Brian has gone back to the spikes of its first run.
            feeder.silence()
            feeder.rewind()

    def _min_delay(self) -> float:
        made = [] if self._delay_is_given else self._projections
        delays = (delay for each in made for delay in each.get("delay", "list", with_address=False))
        return float(min(delays, default=self._delay))

    def _end(self, compatible_output: bool = True) -> None:
        self._sim.end()

    def _seed(self) -> int:
        return int(self._module._seed)

    def _play(self, population: Any, batch: Batch) -> None:
        self._simulator.play(population, batch)

    def _advance(self, until: float) -> None:
        if self._number is None:
            self._number, self._seeds.setups_run = (n := self._seeds.setups_run), n + 1
        advance(self._simulator, self._feeders, until)

    def _names(self) -> dict[str, Any]:
        names = super()._names()
        for name, value in names.items():
            if isinstance(value, type) and issubclass(value, StandardSynapseType):
                names[name] = self._mixed(value, _get_minimum_delay=lambda _: self._delay)
            # NEST's own connectors draw in another order, and so wire another network.
            elif name.endswith("Connector") and name != "CSAConnector":
                names[name] = getattr(connectors, name, value)
        static = names["StaticSynapse"]
        projection = self._mixed(
            self._simulator.Projection, members.ListedProjection, _static_synapse_class=static
        )
        return names | {
            "setup": self._setup,
            "reset": self._reset,
            "end": self._end,
            "get_min_delay": self._min_delay,
            "get_report": Report,
            "Assembly": self.Assembly,
            "Projection": projection,
            "connect": common.build_connect(
                projection, connectors.FixedProbabilityConnector, static
            ),
            "STDPMechanism": self._stdp(names["STDPMechanism"]),
            "IF_facets_hardware1": self._simulator.facets_neuron,
            "LookupTableWeightDependence": self._no_tables,
            "NativeRNG": random.NumpyRNG,
            "MappingError": MappingError,
            "MappingWarning": MappingWarning,
        }

    def _stdp(self, own: Any) -> type:
        only, title = self._simulator.dendritic_fraction, SIMULATORS[self._simulator.name]

        def initialise(
            self: Any,
            timing_dependence: Any = None,
            weight_dependence: Any = None,
            voltage_dependence: Any = None,
            dendritic_delay_fraction: float = 1.0,
            *rest: Any,
            **options: Any,
        ) -> None:
            if only is not None and dendritic_delay_fraction != only:
                message = f"{title} has a dendritic_delay_fraction of {only:g}, and no other"
                warnings.warn(message, stacklevel=user_frame()[1])
            fraction = dendritic_delay_fraction if only is None else only
            rules = timing_dependence, weight_dependence, voltage_dependence
            own.__init__(self, *rules, fraction, *rest, **options)

        return type(own.__name__, (own,), {"__init__": initialise})

    def _no_tables(self, *arguments: Any, **options: Any) -> None:
        raise PyHALError(
            f"{SIMULATORS[self._simulator.name]} has no STDP by look-up tables; "
            "AdditiveWeightDependence runs everywhere"
        )


def advance(simulator: Simulator, feeders: list[Feeder], until: float) -> None:
    """To the nearest step, in stretches whose input fits into memory."""
    state = simulator.state
    start, until = on_grid(state.t, state.dt), on_grid(until, state.dt)
    stretches = math.ceil(sum(each.expected(start, until) for each in feeders) / _SPIKES_AT_ONCE)
    for end in np.linspace(start, until, max(stretches, 1) + 1)[1:].tolist():
        end = on_grid(end, state.dt)
        now, earliest = state.t, simulator.earliest()
        for feeder in feeders:
            feeder.feed(now, end, earliest)
        state.run_until(end)
