"""What populations and projections share: a label, an origin, and checked arrays of parameters."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from pyhal.arrays import Bools, Floats, Ints
from pyhal.errors import ParameterError
from pyhal.origin import caller

Index: TypeAlias = int | slice | Sequence[int] | Ints | Bools
Sign: TypeAlias = Literal["any", "not negative", "positive", "from 0 to 1"]

EVERY = slice(None)


@dataclass(frozen=True)
class Parameter:
    unit: str
    default: float
    sign: Sign = "any"


def checked(owner: str, name: str, value: ArrayLike, unit: str, sign: Sign) -> Floats:
    """``value`` as floats, or a ParameterError that names the first entry which has no meaning."""
    try:
        values = np.asarray(value, float)
    except (TypeError, ValueError, OverflowError):
        raise ParameterError(f"{owner}: {name} must be a number, not {value!r:.60}") from None
    valid = np.isfinite(values)
    if sign != "any":
        valid &= values > 0 if sign == "positive" else values >= 0
    if sign == "from 0 to 1":
        valid &= values <= 1
    if not valid.all():
        first = int(np.argmin(valid.ravel()))
        where = f" (entry {first})" if values.size > 1 else ""
        rule = "finite" if sign == "any" else f"finite and {sign}"
        amount = f"{values.flat[first]:g} {unit}".strip()
        raise ParameterError(f"{owner}: {name} is {amount}{where}, but must be {rule}")
    return values


class Edits:
    """Counts a network's changes, so that an experiment knows when to map again."""

    count = 0


class Part:
    PARAMETERS: ClassVar[Mapping[str, Parameter]] = {}
    NOUN: ClassVar[str]

    def __init__(self, size: int, label: str, edits: Edits) -> None:
        self.label = label
        self._size = size
        self._origin = caller()
        self._edits = edits
        self._values: dict[str, Floats] = {}
        self._parameters: dict[str, Parameter] = {}
        self._add_parameters(self.PARAMETERS)

    def __len__(self) -> int:
        return self._size

    def __str__(self) -> str:
        return f"{self.NOUN} {self.label!r}"

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.label!r} of {len(self)}>"

    def get(self, name: str) -> Floats:
        """The requested values, one for each member."""
        self._parameter(name)
        return self._values[name].copy()

    def set(self, index: Index = EVERY, /, **parameters: ArrayLike) -> None:
        """Change all members, or those at ``index``. Nothing changes if any value is refused."""
        shape = self._shape_at(index)
        values = {name: self._fitted(name, value, shape) for name, value in parameters.items()}
        changed = False
        for name, value in values.items():
            changed |= bool((self._values[name][index] != value).any())
            self._values[name][index] = value
        if changed:
            self._changed()

    def _shape_at(self, index: Index) -> tuple[int, ...]:
        try:
            return np.shape(np.broadcast_to(0, len(self))[index])
        except IndexError:
            raise ParameterError(
                f"{self} has {len(self)} members, and {index!r:.60} is no index of them"
            ) from None

    def _add_parameters(self, parameters: Mapping[str, Parameter]) -> None:
        self._parameters.update(parameters)
        self._values.update({name: np.full(len(self), p.default) for name, p in parameters.items()})

    def _changed(self) -> None:
        self._edits.count += 1

    def _parameter(self, name: str) -> Parameter:
        if name not in self._parameters:
            known = ", ".join(self._parameters) or "none"
            raise ParameterError(f"{self} has no parameter {name!r}; it has {known}")
        return self._parameters[name]

    def _fitted(self, name: str, value: ArrayLike, shape: tuple[int, ...]) -> Floats:
        parameter = self._parameter(name)
        values = checked(str(self), name, value, parameter.unit, parameter.sign)
        return self._shaped(name, values, shape)

    def _shaped(self, name: str, values: Floats, shape: tuple[int, ...]) -> Floats:
        if values.size == 1:
            return values.reshape(())
        if values.shape != shape:
            raise ParameterError(f"{self}: {name} has shape {values.shape}, not {shape}")
        return values
