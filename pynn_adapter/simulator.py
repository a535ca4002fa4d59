"""What PyNN's generic code calls the simulator: a name, and the state of the current set-up."""

import weakref
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from pyNN import common

from pyhal import ranks
from pyhal.experiment import Experiment
from pyhal.network import Network
from pyhal.network.part import checked
from pyhal.report import Finding, Report
from pyhal.supervision import supervisor
from pynn_adapter.collective import for_all_ranks
from pynn_adapter.errors import InvalidParameterValueError, UnsupportedModelError, raised_as

if TYPE_CHECKING:
    from pynn_adapter.recorder import Recorder

NOMINAL_DELAY_MS = 1.0


class WeaklyOwned:
    """A cell of a population that its set-up keeps alive.

    The garbage collector cannot see into the arrays that hold cells, so with a strong reference
    no set-up would ever be freed.
    """

    _parent: "weakref.ref[Any]"

    @property
    def parent(self) -> Any:
        if (population := self._parent()) is None:
            raise InvalidParameterValueError(f"cell {self} was made before the last setup()")
        return population

    def __reduce__(self) -> tuple[Any, ...]:
        """Scripts store IDs with their results; the network stays behind."""
        return int, (int(self),)  # type: ignore[call-overload]

    def __copy__(self) -> Self:
        return self

    def __deepcopy__(self, memo: Any) -> Self:
        return self


class ID(WeaklyOwned, int, common.IDMixin):
    local = True


class Session(common.control.BaseState):
    """One network, from ``setup`` to the next. Its results stay readable afterwards."""

    # PyNN would gather cells from so many ranks, but here each has them all.
    num_processes = 1

    def __init__(
        self,
        timestep: float = 0.1,
        min_delay: float | str = "auto",
        max_delay: float | str = "auto",
        station: str | None = None,
        seed: int | None = None,
        strict: bool = False,
    ) -> None:
        super().__init__()
        self.recorders: list[Recorder] = []
        self.write_on_end: list[Any] = []
        self.segment_counter = 0
        self.mpi_rank = ranks.rank()
        self.synapse_count = 0
        # What a check has let pass for now, in order to report everything at once.
        self.refusals: list[Finding] = []
        self.network = Network()
        with raised_as(InvalidParameterValueError):
            self.dt = float(checked("setup", "timestep", timestep, "ms", "positive"))
            self._min_delay = _delay_bound("min_delay", min_delay)
            self._max_delay = _delay_bound("max_delay", max_delay)
            kind = for_all_ranks(Experiment)
            self.experiment = kind(self.network, station, seed=seed, strict=strict)

    @property
    def t(self) -> float:
        return self.experiment.time

    @property
    def default_delay(self) -> float:
        return NOMINAL_DELAY_MS if self._min_delay is None else self._min_delay

    @property
    def min_delay(self) -> float:
        return min(self._delay_extremes()) if self._min_delay is None else self._min_delay

    @property
    def max_delay(self) -> float:
        return max(self._delay_extremes()) if self._max_delay is None else self._max_delay

    def run_until(self, time: float) -> None:
        if self.refusals:
            raise UnsupportedModelError(Report(tuple(self.refusals)))
        try:
            with raised_as(InvalidParameterValueError):
                self.experiment.run(np.maximum(time - self.t, 0.0))
        finally:
            # An interrupted run keeps what it has recorded.
            if (result := self.experiment.last_result) is not None:
                self.experiment.last_result = None
                self.running = True
                for recorder in self.recorders:
                    recorder.collect(result)

    def reset(self) -> None:
        self.experiment.reset()
        self.running = False
        self.segment_counter += 1

    def _delay_extremes(self) -> list[float]:
        delays = [each.get("delay") for each in self.network.projections if len(each)]
        extremes = [float(extreme(each)) for each in delays for extreme in (np.min, np.max)]
        return extremes or [self.default_delay]


def _delay_bound(name: str, value: float | str) -> float | None:
    if isinstance(value, str) and value == "auto":
        return None
    return float(checked("setup", name, value, "ms", "not negative"))


class Simulator:
    name = "PyHAL"

    def __init__(self) -> None:
        self._session: Session | None = None
        # Takes back what an old dialect has changed in PyNN's own modules.
        self.undo_dialect: Callable[[], None] | None = None

    @property
    def state(self) -> Session:
        """As on the simulators, a script may leave out ``setup``."""
        return self._session or self.start()

    @property
    def is_set_up(self) -> bool:
        return self._session is not None

    def start(self, **options: Any) -> Session:
        self.stop()
        self._session = Session(**options)
        return self._session

    def stop(self) -> None:
        if self._session:
            self._session.experiment.close()

    def leave_dialect(self) -> None:
        undo, self.undo_dialect = self.undo_dialect, None
        if undo:
            undo()

    def refuse_model(self, finding: Finding, defer: bool) -> None:
        supervisor().refused(Report((finding,)))
        if not (defer and supervisor().defers_refusals):
            raise UnsupportedModelError(Report((finding,)))
        self.state.refusals.append(finding)


simulator = Simulator()
