"""What a sweep is to do: its grid of points, and all else that the results depend on."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np

from pyhal.errors import ParameterError

Value: TypeAlias = bool | int | float | str

MOST_POINTS = 10**6
CHIP, TRIAL = "chip", "trial"
# Results have these dimensions too.
_RESERVED = (TRIAL, "cell", "time")


@dataclass(frozen=True)
class Plan:
    """Points are numbered through the grid row by row: the last dimension changes fastest."""

    grid: dict[str, list[Value]]
    seed: int
    target: str
    script: str = ""
    script_name: str = ""
    # Whatever else tells this sweep from another, such as the script's arguments.
    settings: dict[str, Any] = field(default_factory=dict)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.grid.values()))

    def __len__(self) -> int:
        return math.prod(self.shape)

    def values_at(self, point: int) -> dict[str, Value]:
        places = np.unravel_index(point, self.shape)
        return {name: own[k] for (name, own), k in zip(self.grid.items(), places, strict=True)}

    def point_at(self, values: Mapping[str, Value]) -> int:
        """A dimension with one value may be left out, and so may the trial, which is then 0."""
        for name in values.keys() - self.grid.keys():
            raise ParameterError(f"the sweep has no {name!r}, only {', '.join(self.grid)}")
        places = []
        for name, own in self.grid.items():
            if name not in values and len(own) > 1 and name != TRIAL:
                raise ParameterError(f"give a value of {name}, one of {own!r:.200}")
            wanted = values.get(name, own[0])
            matches = [k for k, each in enumerate(own) if _same(each, wanted)]
            if not matches:
                raise ParameterError(f"the sweep has no {name} of {wanted!r}, only {own!r:.200}")
            places.append(matches[0])
        return int(np.ravel_multi_index(places, self.shape))

    def differences(self, other: "Plan") -> list[str]:
        """A script may have been renamed."""
        own, theirs = (
            {"seed": each.seed, "target": each.target, "script": each.script} | each.settings
            for each in (self, other)
        )
        found = [
            name.replace("_", " ") for name in own | theirs if own.get(name) != theirs.get(name)
        ]
        return found + ["values or trials"] * (list(self.grid.items()) != list(other.grid.items()))


def grid_of(
    values: Mapping[str, Iterable[Value]], trials: int, chips: Iterable[int] | None
) -> dict[str, list[Value]]:
    if isinstance(trials, bool) or not isinstance(trials, int | np.integer) or trials < 1:
        raise ParameterError(f"trials is {trials!r}, but must be a whole number from 1 up")
    for name in values:
        if not (isinstance(name, str) and name.isidentifier()):
            raise ParameterError(f"{name!r} is no name for a parameter")
        if name in _RESERVED or (name == CHIP and chips is not None):
            raise ParameterError(f"a sweep's results have a dimension {name!r}; use another name")
    # Another chip is the dearest change, so it changes slowest.
    grid = {} if chips is None else {CHIP: _listed(CHIP, chips)}
    if any(type(each) is not int or not 0 <= each < 2**32 for each in grid.get(CHIP, ())):
        raise ParameterError(f"chips are seeds from 0 to {2**32 - 1}, unlike {grid[CHIP]!r:.60}")
    grid |= {name: _listed(name, own) for name, own in values.items()}
    if (count := trials * math.prod(map(len, grid.values()))) > MOST_POINTS:
        raise ParameterError(f"the sweep has {count:,} points; the limit is {MOST_POINTS:,}")
    return grid | {TRIAL: list(range(trials))}


def _listed(name: str, values: Any) -> list[Value]:
    if isinstance(values, str) or not np.iterable(values):
        values = [values]
    listed = []
    for each in values:
        value = each.item() if isinstance(each, np.generic) else each
        if not isinstance(value, Value) or not (isinstance(value, str) or abs(value) < 2**63):
            raise ParameterError(f"{name} takes finite numbers or texts, not {value!r:.60}")
        listed.append(value)
        if len(listed) > MOST_POINTS:
            raise ParameterError(f"{name} has more than {MOST_POINTS:,} values, the limit")
    if not listed or len({isinstance(each, str) for each in listed}) > 1:
        raise ParameterError(f"{name} needs one or more values, all numbers or all texts")
    if len(set(listed)) < len(listed):
        raise ParameterError(f"{name} has a value twice; for repetitions there are trials")
    return listed


def _same(a: Value, b: Value) -> bool:
    if isinstance(a, str) or isinstance(b, str):
        return a == b
    return math.isclose(a, b, rel_tol=1e-12)
