"""The lab's ``Population``."""

import itertools
import math
import weakref
from collections.abc import Iterable
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from pyNN import errors

from pyhal.arrays import Floats, Ints
from pyhal.bio_translation.approximations import CHIP_CM_NF
from pyhal.bio_translation.lab.neurons import SHARED
from pyhal.chip import dac
from pyhal.chip.geometry import NEURONS
from pyhal.errors import MappingError
from pyhal.network import Cells
from pyhal.network.part import Sign, checked
from pyhal.origin import caller
from pyhal.report import Finding, Report, Severity
from pyhal.supervision import supervisor
from pynn_adapter import size_limits, unsupported
from pynn_adapter.classic import text_files
from pynn_adapter.classic.members import OldCells
from pynn_adapter.errors import InvalidParameterValueError, raised_as
from pynn_adapter.lab import session
from pynn_adapter.lab.cells import ID, CellClass, IF_facets_hardware1, SpikeSourceArray

_UNITS: dict[str, tuple[str, Sign]] = {
    "g_leak": ("nS", "not negative"),
    "tau_refrac": ("ms", "not negative"),
    "rate": ("Hz", "not negative"),
    "start": ("ms", "any"),
    "duration": ("ms", "not negative"),
    "spike_times": ("ms", "any"),
}
# Scripts switch the leak off with a g_leak of 0.
_LEAST_LEAK_NS = 0.002
_LOW_LEVEL = (*SHARED, "e_rev_E", "permanentFiring")


class BadSizeError(InvalidParameterValueError, AssertionError):
    pass


class TooManyNeuronsError(MappingError, AssertionError):
    pass


class UnknownAttributeError(errors.NonExistentParameterError, AttributeError):
    pass


class Population(OldCells):
    _count: ClassVar = itertools.count()
    _part: Cells

    def __init__(
        self, dims: Any, cellclass: Any, cellparams: Any = None, label: Any = None
    ) -> None:
        self._session = session.current()
        self._dim = _checked_dims(dims)
        self.size, self.celltype, self.cellparams = math.prod(self._dim), cellclass, cellparams
        label = f"population{next(self._count)}" if label is None else label
        if not (isinstance(cellclass, type) and issubclass(cellclass, CellClass)):
            name = getattr(cellclass, "__name__", f"instance of {type(cellclass).__name__}")
            unsupported.refuse(
                name, "Pass IF_facets_hardware1 or a spike source, as a class.", defer=False
            )
        self._is_neuron = issubclass(cellclass, IF_facets_hardware1)
        self._admit(str(label))

        informative = getattr(cellclass, "informative", {})
        self._parameters = {name: [value] * self.size for name, value in informative.items()}
        for name, value in (cellclass.default_parameters | (cellparams or {})).items():
            self._parameters[name] = self._checked(name, [value], label) * self.size
        network = self._session.network
        if self._is_neuron:
            self._part = network.add_neurons(self.size, label=str(label))
            self._pass_on(np.arange(self.size), *cellclass.default_parameters)
        else:
            self._part = network.add_spike_sources([()] * self.size, label=str(label))
        self._label = label
        self._trains: list[Floats] = [np.empty(0)] * self.size
        self._recorded = np.zeros(self.size, bool)
        self._record_was_called = False

        self.all_cells = np.empty(self.size, object)
        for index, number in enumerate(self._session.add(self)):
            self.all_cells[index] = cell = ID(number)
            cell.__dict__.update(_parent=weakref.ref(self), _index=index)
        self.first_id, self.last_id = self.all_cells[0], self.all_cells[-1]

    @property
    def label(self) -> Any:
        return self._label

    @label.setter
    def label(self, label: Any) -> None:
        self._label, self._part.label = label, str(label)

    @cached_property
    def positions(self) -> Floats:
        positions = np.zeros((3, self.size))
        positions[: self.ndim] = np.unravel_index(np.arange(self.size), self.dim)
        return positions

    def __len__(self) -> int:
        return self.size

    def __getitem__(self, address: Any) -> Any:
        return self.cell[address] if isinstance(address, tuple) else self.all_cells[address]

    def id_to_index(self, cell: Any) -> Any:
        return self._indices_of(cell) if np.iterable(cell) else int(self._indices_of([cell])[0])

    def describe(self, template: Any = None) -> str:
        return f"Population {self.label!r}: {self.size} {self.celltype.__name__}, {self.dim}"

    def get(self, parameter_name: str, as_array: bool = False) -> Any:
        values = [self._value(parameter_name, index) for index in range(self.size)]
        return np.array(values) if as_array else values

    def set(self, param: Any, val: Any = None) -> None:
        self._set_for_all(param, val)

    def record(self, record_from: Any = None, rng: Any = None, to_file: Any = False) -> None:
        """A second call takes the place of the first."""
        chosen = self._chosen(record_from, rng)
        self._recorded[:] = False
        self._start_recording(["spikes"], chosen)

    def get_spike_counts(self, gather: Any = True) -> dict[int, int]:
        counts = np.bincount(self._indices_of(self._spike_rows()[:, 0]), minlength=self.size)
        return {int(self.all_cells[i]): int(counts[i]) for i in np.flatnonzero(self._recorded)}

    def printSpikes(
        self, filename: Any = None, gather: Any = True, compatible_output: Any = True
    ) -> Floats:
        rows = self._spike_rows()[:, ::-1].copy()
        if filename:
            text_files.write_columns(filename, rows, ["%.18e"] * 2, " ")
        return rows

    def _spike_rows(self) -> Floats:
        """With the global IDs, as the lab has it."""
        if not self._record_was_called:
            raise errors.NothingToWriteError(
                f"{self._part} has no spikes: call record() before run()"
            )
        return self._session.spike_rows(self.all_cells[self._recorded])

    def _start_recording(self, variables: list[str], indices: Ints) -> None:
        if variables != ["spikes"]:
            raise NotImplementedError("the chip shows one membrane: use record_v(cell, filename)")
        self._recorded[indices] = self._record_was_called = True

    def _trace_rows(self, variables: list[str]) -> Floats:
        raise NotImplementedError("the chip shows one membrane: read membraneOutput after record_v")

    def _header(self) -> dict[str, Any]:
        return {}

    def _has(self, name: str) -> bool:
        return name in self._parameters or (self._is_neuron and name == "lowlevel_parameters")

    def _value(self, name: str, index: int) -> Any:
        if name not in self._parameters:
            raise UnknownAttributeError(
                name, self.celltype.__name__, self.celltype.default_parameters
            )
        value = self._parameters[name][index]
        return value.tolist() if isinstance(value, np.ndarray) else value

    def _assign(self, name: str, values: list[Any]) -> None:
        self._change(name, np.arange(self.size), values)

    def _change(self, name: str, indices: Ints, values: list[Any]) -> None:
        if self._is_neuron and name == "lowlevel_parameters":
            for key in {key for each in values for key in each} - {*_LOW_LEVEL}:
                raise errors.NonExistentParameterError(key, "lowlevel_parameters", _LOW_LEVEL)
            values = [self._checked_low_level(each) for each in values]
            self._parameters.setdefault(name, [{}] * self.size)
        else:
            values = self._checked(name, values, self.label)
        for index, value in zip(indices, values, strict=True):
            self._parameters[name][index] = value
        if not self._is_neuron:
            self._session.input_changed = True
        elif name in SHARED or name == "lowlevel_parameters":
            self._session.set_shared(name, self.all_cells[indices], values)
        if self._is_neuron and name in self.celltype.default_parameters:
            self._pass_on(indices, name)

    def _checked_low_level(self, values: dict[str, Any]) -> dict[str, Any]:
        owner = f"population {self.label!r}"
        for key in values.keys() - {"permanentFiring"}:
            name = f"{key} of lowlevel_parameters"
            with raised_as(InvalidParameterValueError):
                volts = checked(owner, name, values[key], "V", "not negative")
            if volts.ndim or volts > dac.FULL_SCALE:
                raise InvalidParameterValueError(
                    f"{owner}: {name} is {volts} V, but must be one number from 0 to "
                    f"{dac.FULL_SCALE:g}"
                )
        return dict(values)

    def _checked(self, name: str, values: list[Any], label: Any) -> list[Any]:
        known = self.celltype.default_parameters
        if name not in known and name not in getattr(self.celltype, "informative", ()):
            raise errors.NonExistentParameterError(name, self.celltype.__name__, known)
        owner, (unit, sign) = f"population {label!r}", _UNITS.get(name, ("mV", "any"))
        if any(isinstance(value, str) for value in values):
            raise InvalidParameterValueError(f"{owner}: {name} must be a number, not text")
        with raised_as(InvalidParameterValueError):
            if self.celltype is SpikeSourceArray:
                # Cells that are given the same iterator all get its times.
                trains = {id(each): each for each in values}
                trains = {key: _checked_train(owner, each) for key, each in trains.items()}
                return [trains[id(each)] for each in values]
            numbers = checked(owner, name, values, unit, sign)
        if numbers.ndim != 1:
            raise InvalidParameterValueError(
                f"{owner}: {name} must be one number; tset takes a list"
            )
        return list(numbers.tolist())

    def _pass_on(self, indices: Ints, *names: str) -> None:
        values = {name: np.array([self._parameters[name][i] for i in indices]) for name in names}
        if "g_leak" in values:
            values["tau_m"] = 1000 * CHIP_CM_NF / np.maximum(values.pop("g_leak"), _LEAST_LEAK_NS)
        self._part.set(indices, **values)

    def _admit(self, label: str) -> None:
        subject = f"population {label!r}"
        total = self._session.network.cell_count + self.size
        size_limits.admit(subject, total, size_limits.MOST_CELLS, "cells")
        if self._is_neuron and self.size > NEURONS:
            message = f"{subject}: it has {self.size:,} neurons, and the chip {NEURONS}."
            numbers = {"needed": self.size, "available": NEURONS}
            finding = Finding(
                "too-many-neurons",
                Severity.ERROR,
                message,
                "Make it smaller.",
                subject,
                caller(),
                numbers,
            )
            supervisor().refused(report := Report((finding,)))
            raise TooManyNeuronsError(report)


def _checked_train(owner: str, times: Any) -> Floats:
    """What was a list in Python 2 may be any iterable after the conversion."""
    if isinstance(times, Iterable) and not isinstance(times, np.ndarray):
        times = list(times)
    train = np.array(checked(owner, "spike_times", times, *_UNITS["spike_times"]))
    if train.squeeze().ndim > 1:
        raise InvalidParameterValueError(
            f"{owner}: spike_times must be one list; tset takes one for each cell"
        )
    return train.ravel()


def _checked_dims(dims: Any) -> tuple[int, ...]:
    sizes = tuple(dims) if isinstance(dims, tuple | list) else (dims,)
    if not 1 <= len(sizes) <= 3 or not all(
        isinstance(n, int | np.integer) and n > 0 for n in sizes
    ):
        raise BadSizeError(f"a population's size is {dims!r}, but must be whole numbers from 1 up")
    return tuple(map(int, sizes))
