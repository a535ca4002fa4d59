"""Adds the chip's effects one at a time, and measures how far each moves the result."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pyhal.outcome import Failure
from pyhal.report import Finding
from pyhal.stations import offline_station
from pyhal.stations.emulated import emulated_chip
from pyhal.stations.entries import resolve
from pynn_adapter.compare import measures
from pynn_adapter.compare.jobs import Place, Runs
from pynn_adapter.compare.measures import Segments
from pynn_adapter.compare.table import mean, population_names

MEANINGS = {
    "simulator": "the network as it was asked for",
    "weights": "the weights and delays that the chip realises",
    "limits": "the chip's limits: DAC steps, the ranges of its parameters and the input link",
    "circuit": "the shape of the circuits' pulses, which restart and do not add",
    "mismatch": "what the calibration leaves of the mismatch between circuits",
    "noise": "noise",
    "board": "what the board does and its emulated twin does not",
}
# Below this shift no step is called the cause.
LEAST_SHIFT = 0.02

_SWITCHES = ("circuit", "mismatch", "noise")
_LEAST_SWING_MV = 1.0
_CODES = {
    "weights": ("weight-", "synapses-merged", "delay-"),
    "mismatch": ("uncalibrated", "poor-circuits", "outside-calibration", "threshold"),
}


class Change(NamedTuple):
    """Of one population, against the step before. ``shift`` is judged by its ``basis``."""

    rate: float | None
    membrane: float | None = None
    shift: float | None = None
    basis: str = "spikes"


@dataclass(frozen=True)
class Step:
    name: str
    target: str
    failure: Failure | None
    changes: dict[str, Change]
    warnings: tuple[Finding, ...] = ()

    @property
    def shift(self) -> float | None:
        """The largest of any population."""
        known = [each.shift for each in self.changes.values() if each.shift is not None]
        return max(known, default=None)


@dataclass(frozen=True)
class Explanation:
    simulator: str
    station: str
    steps: tuple[Step, ...]

    @property
    def cause(self) -> str | None:
        """The step that moved the result most, if every step ran and any did."""
        step = max(self.steps, key=lambda each: each.shift or 0)
        whole = not any(each.failure for each in self.steps)
        return step.name if whole and (step.shift or 0) >= LEAST_SHIFT else None

    @property
    def verdict(self) -> str:
        if failed := [each for each in self.steps if each.failure]:
            return f"No cause can be named, since the step {failed[0].name!r} did not run."
        if all(each.shift is None for each in self.steps):
            return "No cause can be named, since no recorded neuron fires or shows its membrane."
        if self.cause is None:
            return f"No step moves the result by as much as {LEAST_SHIFT:.0%}."
        before, step = next(each for each in pairwise(self.steps) if each[1].name == self.cause)
        name, change = max(step.changes.items(), key=lambda each: each[1].shift or 0)
        if change.basis == "spikes":
            effect = (
                f"It moves the single rates in {name!r} by {change.shift:.0%}, and their mean "
                f"from {before.changes[name].rate or 0:.3g} to {change.rate or 0:.3g} Hz."
            )
        else:
            effect = (
                f"It moves the membranes in {name!r} by {change.membrane:.3g} mV, "
                f"which is {change.shift:.0%} of their swing."
            )
        return f"The main cause is the step {step.name!r}: {MEANINGS[step.name]}. {effect}"


def plan(simulator: str, station: str) -> dict[str, Place]:
    """Effects that the station has switched off get no step."""
    twin = offline_station(station)
    chip, emulated = emulated_chip(twin), resolve(twin)
    effects = [name for name in _SWITCHES if getattr(chip, name)]

    def with_first(count: int) -> str:
        off = dict.fromkeys(effects[count:], "0")
        return replace(emulated, options=emulated.options | off).address if off else twin

    places = {"simulator": Place(simulator), "weights": Place(simulator, with_first(0))}
    places |= {name: Place(with_first(n)) for n, name in enumerate(["limits", *effects])}
    return places | ({} if twin == station else {"board": Place(station)})


def explain(places: Mapping[str, Place], runs: Mapping[Place, Runs]) -> Explanation:
    """The first and the last of the places are the simulator and the station."""
    ran = {name: runs[place].populations() for name, place in places.items()}
    changes: dict[str, dict[str, Change]] = {name: {} for name in places}
    for key, population in population_names(runs[place] for place in places.values()).items():
        seeds = {name: each[key] for name, each in ran.items() if key in each}
        if not any(s.is_source for each in seeds.values() for seed in each for s in seed):
            for name, change in zip(seeds, _changes(list(seeds.values())), strict=True):
                changes[name][population] = change
    warnings = runs[list(places.values())[-1]].warnings
    steps = (
        Step(
            name,
            place.target,
            runs[place].failure,
            changes[name],
            tuple(each for each in warnings if _step_of(each) == name),
        )
        for name, place in places.items()
    )
    return Explanation(places["simulator"].target, list(places.values())[-1].target, tuple(steps))


def _changes(steps: Sequence[Sequence[Segments]]) -> Iterator[Change]:
    """By spike counts, since in a recurrent network any change at all scatters the spike times.

    All steps have one yardstick: the highest rate of any, or else the widest swing.
    """
    rates = [mean(map(measures.rate, seeds)) for seeds in steps]
    highest = max(each or 0 for each in rates)
    swing = max(_swing(segments) for seeds in steps for segments in seeds)
    yield Change(rates[0])
    for (before, after), rate in zip(pairwise(steps), rates[1:], strict=True):
        membrane = mean(map(measures.membrane_error, before, after))
        if highest:
            moved = mean(map(_rates_moved, before, after))
            yield Change(rate, membrane, moved and moved / highest)
        else:
            yield Change(rate, membrane, membrane and membrane / swing, "membrane")


def _rates_moved(a: Segments, b: Segments) -> float | None:
    """In Hz: the mean distance between a cell's two rates."""
    moved = exposure = 0.0
    for pair in zip(a, b, strict=False):
        size = max(each.size for each in pair)
        one, other = (np.bincount(each.spikes.cells, minlength=size) for each in pair)
        moved += np.abs(one - other).sum()
        exposure += len(pair[0].spiking) * pair[0].duration / 1000
    return float(moved / exposure) if exposure else None


def _swing(segments: Segments) -> float:
    traces = (each.traces["v"].values for each in segments if "v" in each.traces)
    spans = (np.ptp(each[np.isfinite(each)]) for each in traces if np.isfinite(each).any())
    return float(max([_LEAST_SWING_MV, *spans]))


def _step_of(finding: Finding) -> str:
    return next(
        (step for step, codes in _CODES.items() if finding.code.startswith(codes)), "limits"
    )
