"""Lets a command that runs a user's script have a say in the script's experiments."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING

from pyhal.report import Report

if TYPE_CHECKING:
    from numpy.random import SeedSequence

    from pyhal.bio_translation.mapping import Mapping
    from pyhal.bio_translation.stimulus import LinkTally
    from pyhal.experiment import Experiment
    from pyhal.result import Result
    from pyhal.timeline import Timeline


@dataclass(frozen=True)
class Options:
    station: str | None
    seed: int | None
    strict: bool


class Supervisor:
    """This one changes nothing."""

    # Whether a script should go on past a model that the chip lacks, until it runs.
    defers_refusals = False
    # Whether it plays networks elsewhere, so that warnings about the chip would mislead.
    replaces_board = False

    def options(self, requested: Options) -> Options:
        return requested

    def opened(self, experiment: "Experiment") -> None:
        pass

    def starting(self, experiment: "Experiment") -> None:
        """Before the network is mapped for a run."""

    def timeline(
        self, mapping: "Mapping", seed: "SeedSequence", tally: "LinkTally"
    ) -> "Timeline | None":
        """Something to play the network in the board's place."""
        return None

    def ran(self, experiment: "Experiment", result: "Result") -> None:
        pass

    def refused(self, report: Report) -> None:
        pass

    def closed(self, experiment: "Experiment") -> None:
        pass


_stack = [Supervisor()]


def supervisor() -> Supervisor:
    return _stack[-1]


@contextmanager
def supervised_by(one: Supervisor) -> Iterator[None]:
    _stack.append(one)
    try:
        yield
    finally:
        _stack.pop()
