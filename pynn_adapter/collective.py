"""A PyNN script under ``mpiexec``: rank 0 has the board, and every rank gets its results."""

import io
import pickle
import secrets
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from pyhal import ranks
from pyhal.chip.board import Identity
from pyhal.experiment import Experiment
from pyhal.result import Result
from pyhal.timeline import TrialTimeline

_E = TypeVar("_E", bound=Experiment)
_T = TypeVar("_T")

ranks.hide_unusable_mpi4py()


def for_all_ranks(kind: type[_E]) -> type[_E]:
    return type(kind.__name__, (_Collective, kind), {}) if ranks.world() else kind


class _BoardOfRankZero:
    def __init__(self, identity: Identity) -> None:
        self.identity = identity

    def close(self) -> None:
        """Rank 0 closes the real one."""


class _Collective(Experiment):
    """As PyNN asks of any back-end, all ranks build the same network and call ``run`` together."""

    def run(self, duration: float) -> Result:
        def state() -> tuple[Any, ...]:
            result = super(_Collective, self).run(duration)
            levels = self._timeline and self._timeline.levels
            return result, levels, self._learnt, self._tally, self._logbook._findings

        self.last_result = None
        result, levels, self._learnt, self._tally, self._logbook._findings = self._shared(state)
        if ranks.rank():
            seed, mapping = np.random.SeedSequence(0), self._map()
            timeline = self._timeline or TrialTimeline(self._board, mapping, seed, self._tally)
            timeline.now, timeline.levels, timeline.mapping = result.stop, levels, mapping
            self._timeline, self._latest, self.last_result = timeline, result.report, result
        return result

    def _open(self, station: str | None) -> Any:
        boards = []

        def identity() -> Identity:
            boards.append(super(_Collective, self)._open(station))
            return boards[0].identity

        shared = self._shared(identity)
        return boards[0] if boards else _BoardOfRankZero(shared)

    def _drawn_seed(self) -> int:
        return int(ranks.world().bcast(secrets.randbits(63)))

    def _shared(self, work: Callable[[], _T]) -> _T:
        """What it returns or raises on rank 0. Each rank finds its own network's parts in it."""
        world, parts = ranks.world(), [*self._network.populations, *self._network.projections]
        if world.rank:
            reader = pickle.Unpickler(io.BytesIO(world.bcast(None)))
            reader.persistent_load = parts.__getitem__  # type: ignore[method-assign,assignment]
            answer = reader.load()
        else:
            try:
                answer = work()
            except Exception as error:
                answer = error
            places = {id(part): place for place, part in enumerate(parts)}
            writer = pickle.Pickler(message := io.BytesIO())
            writer.persistent_id = lambda each: places.get(id(each))  # type: ignore[method-assign,assignment]
            writer.dump(answer)
            world.bcast(message.getvalue())
        if isinstance(answer, Exception):
            raise answer
        return answer
