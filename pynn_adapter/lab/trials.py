"""What the lab's ``run`` does: one trial from t = 0, and what it leaves in the module."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pyhal.arrays import Floats
from pyhal.chip.adc import SAMPLE_BINS
from pyhal.chip.calibration import CELLS_PER_BLOCK
from pyhal.chip.geometry import BLOCKS, output_pin
from pyhal.errors import MappingError, PyHALError, ScopeError
from pyhal.network import SpikeSources
from pyhal.network.part import checked
from pyhal.result import RawTrace, Result
from pynn_adapter.errors import InvalidParameterValueError
from pynn_adapter.lab import inputs
from pynn_adapter.lab.cells import ID, SpikeSourcePoisson
from pynn_adapter.lab.session import Session


class AmbiguousRowError(MappingError, TypeError):
    """Of the type that the lab's software raises for it."""


@dataclass
class Outputs:
    """Under the names that the module has them by."""

    membraneOutput: Floats = field(default_factory=lambda: np.empty(0))
    timeMembraneOutput: Floats = field(default_factory=lambda: np.empty(0))
    spikeOutput: Any = None
    numLostInputSpikes: int = 0
    numInputSpikes: int = 0


def prepare(session: Session) -> None:
    if not session.neuron_count:
        raise PyHALError("there is nothing to run: create a neuron first")
    interval, shown = _interval(session), _shown(session)
    for population in filter(lambda each: each._is_neuron, session.populations):
        part = population._part
        wanted = {"spikes": population._recorded.copy()} if population._recorded.any() else {}
        if own := [cell._index for cell in shown if cell.parent is population]:
            wanted["v"] = np.isin(np.arange(len(part)), own)
        if wanted.keys() != part._recorded.keys() or any(
            (flags != part._recorded[name]).any() for name, flags in wanted.items()
        ):
            part.stop_recording()
            for name, flags in wanted.items():
                part.record(name, flags, interval=interval)


def run(session: Session, simtime: float, random: Any, raw: bool, test_pin: Any) -> Outputs:
    simtime = float(checked("run", "the time", simtime, "ms", "not negative"))
    _check_test_pin(test_pin)
    lead = _load_input(session, simtime, random)
    result = _trial(session, simtime + lead)
    mapping = session.mapped()
    if session.experiment.newly_loaded:
        session.mapped_levels = mapping.config.weights
    voltage_map = mapping.draft.codes.voltage_map
    session.spikes = _spike_rows(session, result, lead)
    traffic = session.experiment.last_traffic
    # The lab counts the event that marks the end of its input.
    outputs = Outputs(numLostInputSpikes=traffic.lost, numInputSpikes=traffic.events + 1)
    outputs.spikeOutput = session.spikes[:, 0].astype(int), session.spikes[:, 1].copy()
    interval = _interval(session)
    times = np.arange(int(round(simtime / interval, 6)) + 1) * interval
    if test_pin is not None:
        volts = session.experiment._board.read_cells(mapping.config, np.array([test_pin]))
        v = voltage_map.to_mv(np.full(len(times), volts[0]))
    elif session.watched is not None:
        trace = result.trace(session.watched.parent._part)
        v = trace.values[:, np.searchsorted(trace.cells, session.watched._index)].astype(float)
        v = np.interp(times + lead, trace.times, v) if lead else v
    else:
        return outputs
    outputs.membraneOutput, outputs.timeMembraneOutput = (
        voltage_map.to_volts(v) if raw else v,
        times,
    )
    return outputs


def raw_traces(session: Session) -> dict[int, RawTrace]:
    """Of the last run, by ID."""
    result = session.experiment.last_result
    return {
        int(population.first_id) + index: raw
        for population in session.populations
        if result and (trace := result._traces.get((population._part, "v")))
        for index, raw in trace.raw.items()
    }


def _check_test_pin(cell: Any) -> None:
    if not isinstance(cell, int | np.integer | None):
        raise InvalidParameterValueError(
            "voltageOnTestPin takes one cell; PyHAL frees none for an outside supply"
        )
    if cell is not None and not 0 <= cell < BLOCKS * CELLS_PER_BLOCK:
        raise InvalidParameterValueError(f"voltageOnTestPin is {cell}, not from 0 to 49")


def _interval(session: Session) -> float:
    """The ADC has one rate; an oscilloscope follows the timestep."""
    if session.chip.scope_pins:
        return float(checked("setup", "timestep", session.options.timestep, "ms", "positive"))
    return SAMPLE_BINS / session.clock.bins_per_ms


def _shown(session: Session) -> list[ID]:
    """The watched neuron, and on each wired pin the one that was named last."""
    placed = [cell for cell in session.named if cell < len(session.order)]
    pins = output_pin(session.order[np.array(placed, int)]).tolist()
    last = dict(zip(pins, placed, strict=True))
    shown = [cell for pin, cell in last.items() if pin in session.chip.scope_pins]
    return shown if session.watched is None else [*shown, session.watched]


def _trial(session: Session, duration: float) -> Result:
    """The oscilloscope's error waits in the session until the spikes have been handed out."""
    session.scope_error = None
    try:
        return session.experiment.run_trial(duration)
    except MappingError as error:
        if any(each.code == "row-clash" for each in error.report.errors):
            raise AmbiguousRowError(error.report) from None
        raise
    except ScopeError as error:
        session.scope_error = error
        assert session.experiment.last_result is not None
        return session.experiment.last_result


def _load_input(session: Session, simtime: float, random: Any) -> float:
    """Returns by how much all is played later, so that input before t = 0 finds room."""
    sources = [each for each in session.populations if not each._is_neuron]
    poisson = [each for each in sources if each.celltype is SpikeSourcePoisson]
    if session.input_changed:
        for population in sources:
            given = population._parameters.get("spike_times")
            population._trains = list(given) if given else [np.empty(0)] * population.size
        session.drawn_until = -np.inf
    if session.drawn_until < simtime:
        _draw_poisson(session, poisson, simtime, random)
    session.input_changed = False
    bins_per_ms = session.clock.bins_per_ms
    trains = [
        [inputs.played(train, bins_per_ms, simtime) for train in each._trains] for each in sources
    ]
    lead = -min((float(train.min(initial=0)) for each in trains for train in each), default=0.0)
    for population, own in zip(sources, trains, strict=True):
        assert isinstance(population._part, SpikeSources)
        population._part.set_spike_times([train + lead for train in own])
    return lead


def _draw_poisson(session: Session, sources: list[Any], simtime: float, random: Any) -> None:
    """Whole trains, as the lab draws them; if those are huge, only as far as a run has needed."""
    settings = [each._parameters for each in sources]
    since, until = session.drawn_until, np.inf
    if since > -np.inf or inputs.expected_count(settings, until) > inputs.MOST_DRAWN_AHEAD:
        until = simtime
    fastest = max((max(values["rate"]) for values in settings), default=0.0)
    inputs.admit(
        inputs.expected_count(settings, until),
        f"input at rates of up to {fastest:g} Hz for {simtime:g} ms",
    )
    for population, values in zip(sources, settings, strict=True):
        own = zip(values["start"], values["duration"], values["rate"], strict=True)
        for index, (start, duration, rate) in enumerate(own):
            first = max(start, since)
            length = max(min(duration, until - start) - (first - start), 0.0)
            more = inputs.poisson_train(first, length, rate, random)
            population._trains[index] = np.append(population._trains[index], more)
    session.drawn_until = until


def _spike_rows(session: Session, result: Result, lead: float) -> Floats:
    parts = [np.empty((0, 2))]
    for population in session.populations:
        if population._is_neuron and population._recorded.any():
            cells, times = result.spikes(population._part)
            parts.append(np.column_stack([cells + population.first_id, times - lead]))
    rows = np.concatenate(parts)
    rows = rows[rows[:, 1] > 0]
    if shortest := session.options.minimumISI:
        rows = rows[np.lexsort(rows.T[::-1])]
        gaps = np.diff(rows, axis=0, prepend=-np.inf)
        rows = rows[(gaps[:, 0] != 0) | (gaps[:, 1] >= shortest)]
    return rows[np.argsort(rows[:, 1], kind="stable")]
