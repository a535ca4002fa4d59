"""A small front end to SciPy's solver for integer programs."""

import time
from collections.abc import Sequence

import numpy as np

from pyhal.arrays import Ints

_INFEASIBLE = 2


class Undecided(Exception):
    """The solver found neither a solution nor a proof that there is none."""


class Program:
    """Variables are whole numbers from 0 up, and are named by their index."""

    def __init__(self) -> None:
        self._largest: list[int] = []
        self._terms: list[int] = []
        self._factors: list[float] = []
        self._starts = [0]
        self._bounds: list[tuple[float, float]] = []

    def variable(self, largest: int = 1) -> int:
        self._largest.append(largest)
        return len(self._largest) - 1

    def at_most(
        self, terms: Sequence[int], limit: float, plus: Sequence[tuple[float, int]] = ()
    ) -> None:
        """sum(terms) <= limit + sum(factor * variable for factor, variable in plus)"""
        self._require(terms, plus, -np.inf, limit)

    def exactly(
        self, terms: Sequence[int], value: float, plus: Sequence[tuple[float, int]] = ()
    ) -> None:
        self._require(terms, plus, value, value)

    def _require(
        self, terms: Sequence[int], plus: Sequence[tuple[float, int]], low: float, high: float
    ) -> None:
        self._terms += [*terms, *(variable for _, variable in plus)]
        self._factors += [1.0] * len(terms) + [-factor for factor, _ in plus]
        self._starts.append(len(self._terms))
        self._bounds.append((low, high))

    def solve(self, deadline: float) -> Ints | None:
        """Any solution, or None if it is proved that there is none."""
        from scipy.optimize import Bounds, LinearConstraint, milp
        from scipy.sparse import csr_array

        if (seconds := deadline - time.monotonic()) <= 0:
            raise Undecided
        count = len(self._largest)
        matrix = csr_array(
            (self._factors, np.array(self._terms, np.int32), np.array(self._starts, np.int32)),
            shape=(len(self._bounds), count),
        )
        matrix.sum_duplicates()
        result = milp(
            np.zeros(count),
            integrality=np.ones(count),
            bounds=Bounds(0, self._largest),
            constraints=LinearConstraint(matrix, *np.array(self._bounds).T),
            # HiGHS's presolve fails on some of these programs, and then prints to standard output.
            options={"time_limit": seconds, "presolve": False},
        )
        if result.x is not None:
            return np.asarray(np.rint(result.x), int)
        if result.status == _INFEASIBLE:
            return None
        raise Undecided
