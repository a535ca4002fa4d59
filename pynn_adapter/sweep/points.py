"""Runs a script for each point of a sweep."""

import logging
import math
import os
import sys
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from pathlib import Path

import numpy as np

from pyhal.errors import ParameterError, PyHALError
from pyhal.outcome import Failure, Outcome
from pyhal.stations import chosen_station
from pyhal.stations.entries import Station
from pyhal.sweeps.plan import CHIP, TRIAL, Plan, Value, grid_of
from pyhal.sweeps.results import SweepResult
from pyhal.sweeps.running import chip_address, places, run_sweep
from pyhal.text_files import read_text
from pynn_adapter.constants import TunableScript
from pynn_adapter.scripts import parse
from pynn_adapter.sweep.source import module_checksums, overwriting_line
from pynn_adapter.sweep.values import parse_values
from pynn_adapter.targets.names import admit_target, simulator_name
from pynn_adapter.targets.running import run_script

_MOST_BYTES = 2**26
# PyNN leaves old cells in NEURON, so each point in a process takes longer than the last.
_POINTS_OF_A_NEURON_WORKER = 5


@dataclass(frozen=True)
class _Points:
    """One worker's way to run a point."""

    script: TunableScript
    plan: Plan
    target: str | None
    # Of which the chips are swept, if they are.
    emulator: Station | None

    def __call__(self, point: int) -> Outcome:
        _be_quiet()
        values = self.plan.values_at(point)
        del values[TRIAL]
        target = chip_address(self.emulator, values.pop(CHIP)) if self.emulator else self.target
        try:
            return run_script(self.script.with_values(values), target, seed_of(self.plan, point))
        except PyHALError as error:
            return Outcome(failure=Failure("failed", str(error)))
        finally:
            if pyplot := sys.modules.get("matplotlib.pyplot"):
                pyplot.close("all")


def seed_of(plan: Plan, point: int) -> int:
    return int(np.random.SeedSequence(plan.seed, spawn_key=[point]).generate_state(1)[0])


def sweep_script(
    script: TunableScript,
    settings: Sequence[str],
    out: Path,
    *,
    trials: int,
    chips: str | None,
    target: str | None,
    seed: int,
    jobs: int | None,
    timeout: float | None,
) -> SweepResult:
    if target is not None:
        admit_target(target)
    station = None if simulator_name(target) else _station(target)
    seeds = None if chips is None else parse_values(CHIP, chips, 0)
    if seeds:
        chip_address(station, 0)
    loaded = script.script
    plan = Plan(
        grid_of(_values(script, settings), trials, seeds),  # type: ignore[arg-type]
        seed,
        target or (station.name if station and seeds else ""),
        read_text(loaded.path, _MOST_BYTES),
        loaded.path.name,
        {
            "arguments": list(loaded.arguments),
            "dialect": loaded.dialect,
            "imported_modules": module_checksums(loaded.path),
            "default_station": station.name if station and target is None else None,
        },
    )
    # Once here, and not in each worker.
    import_module("pynn_adapter.hardware")
    runners = [
        _Points(script, plan, board or target, station if seeds else None)
        for board in places(station, jobs)
    ]
    lifetime = _POINTS_OF_A_NEURON_WORKER if simulator_name(target) == "neuron" else math.inf
    return run_sweep(plan, runners, out, timeout=timeout, lifetime=lifetime)


def _station(target: str | None) -> Station:
    """Without saying which: the script may name its own."""
    logging.disable(logging.WARNING)
    try:
        return chosen_station(target)
    finally:
        logging.disable(logging.NOTSET)


def _values(script: TunableScript, settings: Sequence[str]) -> dict[str, list[Value]]:
    values = {}
    tree = parse(script.script.path)
    for setting in settings:
        typed, equals, text = setting.partition("=")
        if not equals:
            raise ParameterError(f"--set takes NAME=VALUES, as in rate=0:9:0.5, not {setting!r}")
        if (name := script.name_for(typed.strip())) in values:
            raise ParameterError(f"{name} is set twice; give its values in one list")
        if line := overwriting_line(tree, name, script.line_of(name)):
            raise ParameterError(
                f"{script.script.path}:{line}: {name} is assigned again before it is used, so "
                "--set, which changes its first assignment, would do nothing; remove one of the two"
            )
        values[name] = parse_values(name, text, script.constants[name])
    return values


@cache
def _be_quiet() -> None:
    """In a worker. Findings and failures go into the file."""
    warnings.simplefilter("ignore")
    nowhere = os.open(os.devnull, os.O_RDWR)
    for stream in (0, 1, 2):
        os.dup2(nowhere, stream)
