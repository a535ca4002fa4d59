"""Plays a ``pyhal.Network`` on a simulator, where an experiment would use its board.

That serves the lab's dialect, scripts without PyNN, and a simulator with the realised weights.
"""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from pyNN.connectors import FromListConnector

from pyhal.arrays import Floats, Ints
from pyhal.bio_translation.mapping import Mapping
from pyhal.bio_translation.stimulus import LinkTally
from pyhal.errors import PyHALError
from pyhal.network import Cells, Neurons, PoissonSources, SpikeSources, Synapses
from pyhal.network.synapses import SHORT_TERM
from pyhal.recording import Recording
from pyhal.result import Trace
from pyhal.timeline import Timeline
from pynn_adapter.targets.bridge import advance
from pynn_adapter.targets.feeders import Feeder
from pynn_adapter.targets.names import SIMULATORS
from pynn_adapter.targets.readout import spikes_of, traces_of
from pynn_adapter.targets.simulators import Simulator

_STEP_MS = 0.1
_WEIGHT_DEPENDENCES = {
    (0, 0): "AdditiveWeightDependence",
    (1, 1): "MultiplicativeWeightDependence",
    (0, 1): "AdditivePotentiationMultiplicativeDepression",
}


class Replays:
    """A simulator holds one network, so each new time line ends the last."""

    def __init__(self, simulator: Simulator, *, realised: bool) -> None:
        self.simulator, self.realised, self.name = simulator, realised, simulator.name
        self.current: Replay | None = None

    def start(self, mapping: Mapping, seed: np.random.SeedSequence, tally: LinkTally) -> Timeline:
        self.current = Replay(self, mapping, seed, tally)
        return self.current


class Replay(Timeline):
    def __init__(
        self, owner: Replays, mapping: Mapping, seed: np.random.SeedSequence, tally: LinkTally
    ) -> None:
        super().__init__(mapping, seed, tally)
        self._owner, self._simulator, self._sim = owner, owner.simulator, owner.simulator.sim
        self._title, self._seeds = SIMULATORS[owner.name], seed
        self._populations: dict[Cells, Any] = {}
        self._feeders: list[Feeder] = []
        # For each projection its pieces, which join one population to one: rows, pre and post.
        self._pieces: dict[Synapses, list[tuple[Any, Ints, Ints, Ints]]] = {}
        self._applied: dict[tuple[object, str], Any] = {}
        self._followed: Mapping | None = None
        self._simulator.setup(_STEP_MS, self._seed, {})

    def stretches(self, stop: float) -> Iterator[float]:
        yield stop

    def advance(self, until: float, recording: Recording) -> None:
        if self._owner.current is not self:
            raise PyHALError(f"{self._title} runs one experiment at a time; reset this one first")
        if self._followed is not self.mapping:
            self._follow()
        advance(self._simulator, self._feeders, math.ceil(round(until / _STEP_MS, 6)) * _STEP_MS)
        for cells, population in self._populations.items() if until > 0 else ():
            if "spikes" in cells._recorded:
                senders, times = spikes_of(population)[1]
                due = (times <= until + 1e-6) & ((times > self.now + 1e-6) | (self.now == 0))
                recording.add_source_spikes(cells, senders[due], np.minimum(times[due], until))
            for variable, trace in traces_of(population).items():
                recording.fill_trace(cells, variable, partial(_resampled, trace))
        self.now = float(until)

    def _play(self, *arguments: Any) -> Any:
        raise AssertionError("a simulator takes no events")

    def _follow(self) -> None:
        """Brings the simulator up to date with the network."""
        self._followed = mapping = self.mapping
        tables = mapping.draft.tables
        for cells in tables.cells.parts:
            if cells not in self._populations:
                self._populations[cells] = self._created(cells)
            if isinstance(cells, Neurons):
                self._update(cells, self._populations[cells])
        for synapses in tables.synapses.parts:
            rows = tables.synapses.rows(synapses)
            weights, delays = synapses.get("weight"), synapses.get("delay")
            if self._owner.realised:
                weights, delays = mapping.weights[rows], mapping.draft.delays[rows]
            values = {"weight": weights, "delay": np.maximum(delays, _STEP_MS)}
            changed = {name: v for name, v in values.items() if self._is_new(synapses, name, v)}
            if synapses not in self._pieces:
                self._pieces[synapses] = list(self._connected(synapses, values))
            elif changed and not synapses._learns:
                self._assign(synapses, changed)

    def _is_new(self, part: object, name: str, value: Any) -> bool:
        before, self._applied[part, name] = self._applied.get((part, name)), np.copy(value)
        return before is None or not np.array_equal(before, value)

    def _created(self, cells: Cells) -> Any:
        sim = self._sim
        if isinstance(cells, PoissonSources | SpikeSources):
            population = sim.Population(len(cells), sim.SpikeSourceArray())
            key = (*self._seeds.spawn_key, len(self._populations))
            seed = np.random.SeedSequence(self._seeds.entropy, spawn_key=key)
            play = partial(self._simulator.play, population)
            self._feeders.append(Feeder(cells, seed, _STEP_MS, play))
        else:
            population = sim.Population(len(cells), sim.IF_cond_exp(**_parameters(cells)))
            for name in cells.PARAMETERS:
                self._is_new(cells, name, cells.get(name))
        population.record("spikes")
        return population

    def _update(self, cells: Neurons, population: Any) -> None:
        if [name for name in cells.PARAMETERS if self._is_new(cells, name, cells.get(name))]:
            population.set(**_parameters(cells))
        if self._is_new(cells, "initialised", cells._initialised_at):
            v = np.where(np.isnan(cells._initial_v), cells.get("v_rest"), cells._initial_v)
            # NEURON fires only where the threshold is crossed from below.
            population.initialize(v=_simplified(np.minimum(v, cells.get("v_thresh") - 1e-6)))
        for variable, flags in cells._recorded.items():
            if variable != "spikes" and self._is_new(cells, f"records {variable}", flags):
                population[np.flatnonzero(flags)].record(variable)

    def _connected(self, synapses: Synapses, values: dict[str, Floats]) -> Iterator[Any]:
        table = self.mapping.draft.tables.cells
        ends = np.searchsorted(table.starts, [synapses.pre, synapses.post], "right") - 1
        for source, target in np.unique(ends, axis=1).T:
            rows = np.flatnonzero((ends[0] == source) & (ends[1] == target))
            pre = synapses.pre[rows] - table.starts[source]
            post = synapses.post[rows] - table.starts[target]
            listed = np.column_stack([pre, post, *(each[rows] for each in values.values())])
            projection = self._simulator.Projection(
                self._populations[table.parts[source]],
                self._populations[table.parts[target]],
                FromListConnector(listed, column_names=list(values)),
                self._model(synapses),
                receptor_type=synapses.receptor,
            )
            yield projection, rows, pre, post

    def _assign(self, synapses: Synapses, values: dict[str, Floats]) -> None:
        """Two synapses of one pair of cells get their mean."""
        for projection, rows, pre, post in self._pieces[synapses]:
            places, size = pre * projection.post.size + post, math.prod(projection.shape)
            counts = np.maximum(np.bincount(places, minlength=size), 1)
            for name, value in values.items():
                means = np.bincount(places, value[rows], size) / counts
                projection.set(**{name: means.reshape(projection.shape)})

    def _model(self, synapses: Synapses) -> Any:
        sim = self._sim

        def mean(*names: str) -> dict[str, float]:
            return {name: float(synapses.get(name).mean()) for name in names}

        if not synapses._learns:
            if not synapses._short_term:
                return sim.StaticSynapse(delay=1.0)
            values = mean(*SHORT_TERM)
            # NEST refuses the 0 that switches depression off.
            values["tau_rec"] = values["tau_rec"] or 1e-3
            return sim.TsodyksMarkramSynapse(delay=1.0, **values)
        dependence = _WEIGHT_DEPENDENCES.get(tuple(mean("mu_plus", "mu_minus").values()))  # type: ignore[arg-type]
        if not (self._owner.realised and dependence) or synapses._tables or synapses._short_term:
            raise PyHALError(
                f"{synapses} learns by the chip's rule, which {self._title} cannot play; "
                "use STDPMechanism of pyNN.hardware or pyNN.hardware.stage1"
            )
        fraction = self._simulator.dendritic_fraction
        if fraction is None:
            (fraction,) = mean("dendritic_delay_fraction").values()
        return sim.STDPMechanism(
            sim.SpikePairRule(**mean("tau_plus", "tau_minus", "A_plus", "A_minus")),
            getattr(sim, dependence)(**mean("w_min", "w_max")),
            delay=1.0,
            dendritic_delay_fraction=fraction,
        )


def _simplified(values: Floats) -> Any:
    return values if np.ptp(values) else float(values[0])


def _parameters(cells: Cells) -> dict[str, Any]:
    return {name: _simplified(cells.get(name)) for name in cells.PARAMETERS}


def _resampled(trace: Trace, cells: Ints, times: Floats) -> Floats:
    columns = trace.values.T[np.searchsorted(trace.cells, cells)]
    return np.array([np.interp(times, trace.times, column) for column in columns]).T
