"""What old scripts take from PyNN's own modules: ``random``, ``common`` and the version.

They may import those before a back-end, so PyNN's classes are changed in place. That holds only
while an old dialect is in use: ``pyNN.hardware.setup`` undoes it.
"""

import sys
from typing import Any

import numpy as np
import pyNN
from pyNN import common, errors, random

from pynn_adapter.simulator import simulator

_ERRORS = (
    "NonExistentParameterError",
    "InvalidParameterValueError",
    "InvalidDimensionsError",
    "ConnectionError",
)
_LIBRARIES = ("pyNN", "lazyarray", "pynn_adapter")
_MOST_REDRAWS = 1000
_ABSENT = object()

_new_rng, _new_next = random.NumpyRNG.__init__, random.WrappedRNG.next
_new_distribution, _new_draw = random.RandomDistribution.__init__, random.RandomDistribution.next


def activate(version: str | None) -> None:
    """With a version, old meanings also win where PyNN 0.13 has another."""
    simulator.leave_dialect()
    changes: list[tuple[Any, str, Any]] = [
        (random.NumpyRNG, "__init__", _rng),
        (random.NumpyRNG, "next", _scalar_for_one(_next) if version else _next),
        (random.RandomDistribution, "__init__", _distribution),
        (random.RandomDistribution, "next", _scalar_for_one(_draw) if version else _draw),
        (pyNN, "__version__", version or pyNN.__version__),
        *((common, name, getattr(errors, name)) for name in _ERRORS),
    ]
    before = [(owner, name, vars(owner).get(name, _ABSENT)) for owner, name, _ in changes]

    def undo() -> None:
        for owner, name, value in before:
            delattr(owner, name) if value is _ABSENT else setattr(owner, name, value)

    for change in changes:
        setattr(*change)
    simulator.undo_dialect = undo


def _scalar_for_one(draw: Any) -> Any:
    def next(self: Any, n: int | None = None, *arguments: Any, **options: Any) -> Any:
        values = draw(self, n, *arguments, **options)
        caller = sys._getframe(1).f_globals.get("__name__", "").partition(".")[0]
        return values[0] if n == 1 and caller not in _LIBRARIES else values

    return next


def _rng(self: Any, seed: Any = None, *others: Any, **options: Any) -> None:
    """The old one took a rank and a number of processes after the seed."""
    safe = options.get("parallel_safe", others[-1] if len(others) in (1, 3) else True)
    _new_rng(self, None if seed is None else int(seed), bool(safe))


def _next(
    self: Any, n: Any = None, distribution: Any = None, parameters: Any = None, mask: Any = None
) -> Any:
    if isinstance(parameters, dict) or (distribution is None and parameters is None):
        return _new_next(self, n, distribution, parameters, mask)
    values = getattr(self.rng, distribution or "uniform")(
        *(() if parameters is None else parameters), size=n
    )
    return values if mask is None else values[mask]


def _distribution(
    self: Any,
    distribution: str = "uniform",
    parameters_pos: Any = None,
    rng: Any = None,
    boundaries: Any = None,
    constrain: str = "clip",
    **named: Any,
) -> None:
    name, parameters = named.pop("name", distribution), named.pop("parameters", parameters_pos)
    known = random.available_distributions.get(name)
    if boundaries is None and (
        named or (known and parameters is not None and len(parameters) == len(known))
    ):
        _new_distribution(self, name, parameters, rng, **named)
        return
    if name.startswith("_") or not hasattr(np.random.RandomState, name):
        raise errors.InvalidParameterValueError(f"there is no random distribution {name!r}")
    if constrain not in ("clip", "redraw"):
        raise errors.InvalidParameterValueError(f"constrain is {constrain!r}, not clip or redraw")
    self.name, self.rng = name, rng or random.NumpyRNG()
    self.parameters = [] if parameters is None else list(parameters)
    self.boundaries, self.constrain = boundaries, constrain


def _draw(self: Any, n: int | None = None, mask: Any = None) -> Any:
    if isinstance(self.parameters, dict):
        return _new_draw(self, n, mask)
    values = _next(self.rng, 1 if n is None else n, self.name, self.parameters)
    if self.boundaries is not None:
        low, high = min(self.boundaries), max(self.boundaries)
        for _ in range(_MOST_REDRAWS if self.constrain == "redraw" else 0):
            if not (outside := (values < low) | (values > high)).any():
                break
            values[outside] = _next(self.rng, outside.sum(), self.name, self.parameters)
        if self.constrain == "redraw" and ((values < low) | (values > high)).any():
            raise errors.InvalidParameterValueError(
                f"{self.name}{self.parameters} hardly ever falls within {low:g} to {high:g}"
            )
        values = values.clip(low, high)
    return values[0] if n is None else values if mask is None else values[mask]
