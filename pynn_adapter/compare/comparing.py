"""Runs a comparison."""

import math
from collections.abc import Iterable, Mapping, Sequence
from contextlib import closing
from pathlib import Path

from pyhal.cli.terminal import with_progress
from pyhal.errors import ParameterError, PyHALError
from pyhal.storage import FileName
from pynn_adapter.compare import explaining
from pynn_adapter.compare.comparison import Comparison
from pynn_adapter.compare.jobs import Place, Runner, Runs
from pynn_adapter.compare.table import PopulationTable, tabulate
from pynn_adapter.compare.tolerances import checked_tolerances, misses
from pynn_adapter.scripts import Script, describe_failure
from pynn_adapter.targets.names import SIMULATORS, admit_target, is_installed, simulator_name
from pynn_adapter.targets.seeds import checked_seed

MOST_SEEDS = 1000
_LONGEST_TIMEOUT = 1e6


def compare(
    script: FileName,
    on: Sequence[str] = (),
    *,
    arguments: Sequence[str] = (),
    dialect: str | None = None,
    seeds: int | Iterable[int] = 3,
    tolerance: Mapping[str, float] | float | None = None,
    explain: bool = False,
    window: float = 2.0,
    timeout: float = 600.0,
) -> Comparison:
    """Run a script on each target with the same wiring and input. The first is the reference.

    ``seeds`` is a number of them, or a list. ``tolerance`` is by measure; a number alone is for the
    rate. Spikes agree within ``window`` ms. A run may take ``timeout`` seconds. A target that fails
    raises nothing: see the result's ``failures`` and ``passed``.
    """
    tolerances, chosen = checked_tolerances(tolerance), _seeds(seeds)
    for name, value in (("window", window), ("timeout", timeout)):
        if not isinstance(value, int | float) or not 0 < value < math.inf:
            raise ParameterError(f"the {name} is {value!r}, but must be a number above 0")
    try:
        loaded = Script.load(script, arguments, dialect)
    except SyntaxError as error:
        text, origin = describe_failure(error, Path(script))
        raise PyHALError(f"{origin}: {text}") from None
    targets = _targets([on] if isinstance(on, str) else list(on), explain)
    steps = {}
    if explain:
        station = next(each for each in targets if each not in SIMULATORS)
        steps = explaining.plan(next(each for each in targets if each in SIMULATORS), station)

    with closing(Runner(loaded, min(timeout, _LONGEST_TIMEOUT))) as runner:
        done = _run_all(runner, [*map(Place, targets)], [*steps.values()], chosen)
    steps = {name: place for name, place in steps.items() if place in done}
    runs = {target: done[Place(target)] for target in targets}
    tables = tuple(tabulate(runs, window))
    return Comparison(
        str(loaded.path),
        chosen,
        float(window),
        runs,
        tables,
        tolerances,
        tuple(misses(tables, tolerances)),
        explaining.explain(steps, done) if steps else None,
        _obstacle(runs, tables, tolerances),
    )


def _run_all(
    runner: Runner, targets: list[Place], steps: list[Place], seeds: Sequence[int]
) -> dict[Place, Runs]:
    done: dict[Place, Runs] = {}
    for place in with_progress(list(dict.fromkeys(targets + steps)), "Comparing"):
        # Once a step has failed, the others would explain nothing.
        if place in targets or not any(done[each].failure for each in done.keys() & steps):
            done[place] = runner.runs(place, seeds)
    return done


def _seeds(seeds: int | Iterable[int]) -> tuple[int, ...]:
    if not isinstance(seeds, Iterable):
        seeds = range(1, min(checked_seed(seeds), MOST_SEEDS + 1) + 1)
    chosen = tuple(dict.fromkeys(map(checked_seed, seeds)))
    if not 1 <= len(chosen) <= MOST_SEEDS:
        raise ParameterError(f"a comparison takes from 1 to {MOST_SEEDS:,} seeds")
    return chosen


def _targets(given: list[str], explain: bool) -> list[str]:
    """A simulator or the emulator is added where one is needed."""
    targets = [simulator_name(each) or each for each in given]
    if explain or len(targets) < 2:
        if not SIMULATORS.keys() & set(targets):
            targets.insert(0, next(filter(is_installed, SIMULATORS), "nest"))
        if SIMULATORS.keys() >= set(targets):
            targets.append("emulator")
    for target in targets:
        admit_target(target)
        if targets.count(target) > 1:
            raise ParameterError(f"the target {target!r} is given twice")
    return targets


def _obstacle(
    runs: Mapping[str, Runs], tables: Sequence[PopulationTable], tolerances: Mapping[str, float]
) -> str | None:
    """A comparison of nothing must not pass."""
    if not tables:
        return "The script records nothing, so there is nothing to compare."
    recorded = [each for one in runs.values() for run in one.outcomes for each in run.recorded]
    recorded = [each for each in recorded if not each.is_source]
    has_spikes = any(len(each.spiking) for each in recorded)
    has_membranes = any("v" in each.traces for each in recorded)
    for name in tolerances:
        if not (has_membranes if name == "membrane" else has_spikes):
            lacking = "membrane" if name == "membrane" else "spikes"
            return f"The tolerance of {name} cannot be checked: no neuron records its {lacking}."
    return None
