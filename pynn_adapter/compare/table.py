"""For each population and target, the measures beside their spread between seeds."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pynn_adapter.compare import measures
from pynn_adapter.compare.jobs import Runs
from pynn_adapter.compare.measures import Segments

HEADINGS = {
    "rate": "rate (Hz)",
    "irregularity": "irregularity",
    "ks": "KS distance",
    "agreement": "agreement",
    "membrane": "membrane (mV)",
}
STATISTICS = {"rate": measures.rate, "irregularity": measures.irregularity}


class Measure(NamedTuple):
    """A mean over seeds. Beside a statistic stands its standard deviation; beside a distance from
    the reference, the same distance between the target's own seeds."""

    value: float | None = None
    between_seeds: float | None = None


@dataclass(frozen=True)
class PopulationTable:
    """``measures`` is by target and then by the names of ``HEADINGS``."""

    name: str
    label: str
    size: int
    is_source: bool
    setup: int
    position: int
    measures: dict[str, dict[str, Measure]]


def tabulate(runs: Mapping[str, Runs], window: float) -> list[PopulationTable]:
    """The first target that has results is the reference."""
    found = {target: each.populations() for target, each in runs.items() if each.outcomes}
    distances: dict[str, Callable[[Segments, Segments], float | None]] = {
        "ks": measures.ks_distance,
        "agreement": partial(measures.agreement, window=window),
        "membrane": measures.membrane_error,
    }
    reference, tables = next(iter(found), ""), []
    for key, name in population_names(runs.values()).items():
        rows = {}
        for target, populations in found.items():
            own = populations.get(key, [])
            theirs = found[reference].get(key, []) if target != reference else []
            row = {
                name: _mean_and_deviation(map(measure, own)) for name, measure in STATISTICS.items()
            }
            rows[target] = row | {
                name: Measure(
                    mean(map(distance, theirs, own)),
                    mean(distance(*pair) for pair in pairwise(own)),
                )
                for name, distance in distances.items()
            }
        one = next(s for each in found.values() for seed in each.get(key, []) for s in seed)
        tables.append(PopulationTable(name, one.label, one.size, one.is_source, *key, rows))
    return tables


def population_names(runs: Iterable[Runs]) -> dict[tuple[int, int], str]:
    """Labels, with what it takes to tell them apart."""
    labels: dict[tuple[int, int], str] = {}
    for outcome in (outcome for each in runs for outcome in each.outcomes):
        for each in outcome.recorded:
            labels.setdefault((each.setup, each.position), each.label)
    several = len({setup for setup, _ in labels}) > 1
    uses = Counter((setup, label) for (setup, _), label in labels.items())
    return {
        (setup, position): label
        + f" #{position}" * (uses[setup, label] > 1)
        + f", set-up {setup + 1}" * several
        for (setup, position), label in sorted(labels.items())
    }


def mean(values: Iterable[float | None]) -> float | None:
    return _mean_and_deviation(values).value


def _mean_and_deviation(values: Iterable[float | None]) -> Measure:
    known = [each for each in values if each is not None]
    return Measure(
        float(np.mean(known)) if known else None,
        float(np.std(known, ddof=1)) if len(known) > 1 else None,
    )
