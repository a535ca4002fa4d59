"""Sweeps a network that has been built once."""

import inspect
import sys
import zlib
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from pyhal.bio_translation.mapping import Mapping as ChipMapping
from pyhal.bio_translation.mapping import map_network
from pyhal.bio_translation.stimulus import LinkTally
from pyhal.errors import MappingError, ParameterError, PyHALError
from pyhal.experiment import Experiment
from pyhal.network import Network, SpikeSources
from pyhal.network.part import checked
from pyhal.origin import Origin
from pyhal.outcome import Failure, Outcome, recorded_in
from pyhal.stations import chosen_station
from pyhal.storage import FileName
from pyhal.supervision import Supervisor, supervised_by
from pyhal.sweeps.plan import CHIP, TRIAL, Plan, Value, grid_of
from pyhal.sweeps.results import SweepResult
from pyhal.sweeps.running import chip_address, places, run_sweep
from pyhal.sweeps.workers import CAN_FORK


class _Repeater(Experiment):
    """Runs from t = 0 again and again, and no run depends on those before it."""

    def __init__(self, original: Experiment, station: str | None) -> None:
        """Without a station it borrows the original's board."""
        self._original = original
        with supervised_by(Supervisor()):
            seed, strict = original.provenance.seed, original._strict
            super().__init__(original._network, station, seed=seed, strict=strict)
        self._logbook.announce = lambda message: None
        # Cells stay where the original has them, if they can.
        same_chip = self.provenance.chip == original.provenance.chip
        self._pattern = original._mapping if same_chip else None

    def outcome(self, point: int, duration: float) -> Outcome:
        self.reset()
        self._trials, self._tally = point, LinkTally()
        self._logbook.clear()
        result = self.run(duration)
        recorded = recorded_in(self._network, result, setup=0, segment=0)
        return Outcome(recorded, result.report.findings, provenance=result.provenance)

    def _open(self, station: str | None) -> Any:
        return self._original._board if station is None else super()._open(station)

    def _translate(self) -> ChipMapping:
        return map_network(self._network, self._board.identity, self._dither, {}, self._pattern)


class _Points:
    """One worker's way to run a point."""

    def __init__(
        self,
        original: Experiment,
        plan: Plan,
        change: Callable[..., object] | None,
        station_of: Callable[[dict[str, Value]], str | None],
    ) -> None:
        self._original, self._plan = original, plan
        self._change, self._station_of = change, station_of
        self._values: dict[str, Value] | None = None
        self._station: str | None = None
        self._repeater: _Repeater | None = None

    def __call__(self, point: int) -> Outcome:
        values = self._plan.values_at(point)
        station = self._station_of(values)
        for name in self._plan.settings["own_dimensions"]:
            del values[name]
        try:
            if self._change and values != self._values:
                self._values = None
                self._change(**values)
                self._values = values
            if self._repeater is None or station != self._station:
                self._drop()
                self._repeater, self._station = _Repeater(self._original, station), station
            return self._repeater.outcome(point, self._plan.settings["duration"])
        except MappingError as error:
            return Outcome(findings=error.report.findings, failure=Failure("refused", str(error)))
        except Exception as error:
            self._drop()
            return Outcome(failure=_failure(error, self._change))

    def _drop(self) -> None:
        repeater, self._repeater = self._repeater, None
        if repeater and self._station is not None:
            repeater.close()


def sweep_network(
    experiment: Experiment,
    duration: float,
    change: Callable[..., object] | None,
    values: Mapping[str, Iterable[Value]],
    trials: int,
    chips: Iterable[int] | None,
    jobs: int | None,
    out: FileName | None,
) -> SweepResult:
    duration = float(checked("sweep", "the time", duration, "ms", "positive"))
    grid = grid_of(values, trials, chips)
    _admit(change, values)
    experiment.check()
    station = chosen_station(experiment.provenance.station)
    if chips is not None:
        chip_address(station, 0)
    name, text = _main_script()
    settings = {
        "duration": duration,
        "own_dimensions": [TRIAL, *[CHIP] * (chips is not None)],
        "network": _checksum(experiment._network),
    }
    plan = Plan(grid, experiment.provenance.seed, station.name, text, name, settings)
    # A wired board is open in this process, and no other can have it.
    wired = station.kind in ("usb", "serial") or station.options.get("hold", "0") != "0"

    def runner(board: str | None) -> _Points:
        def station_of(values: dict[str, Value]) -> str | None:
            if chips is not None:
                return chip_address(station, values[CHIP])
            return None if wired else board or station.name

        return _Points(experiment, plan, change, station_of)

    runners = [runner(board) for board in places(station, 1 if wired or not CAN_FORK else jobs)]
    return run_sweep(plan, runners, Path(out) if out else None, here=wired or not CAN_FORK)


def _admit(change: Any, values: Mapping[str, Any]) -> None:
    if change is None and not values:
        return
    if not callable(change):
        raise ParameterError(
            f"change must be a function of {', '.join(values)}, not {change!r:.60}"
        )
    try:
        with suppress(ValueError):
            inspect.signature(change).bind(**values)
    except TypeError as error:
        raise ParameterError(f"change is called with {', '.join(values)}: {error}") from None


def _failure(error: Exception, change: Any) -> Failure:
    text = str(error) if isinstance(error, PyHALError) else f"{type(error).__name__}: {error}"
    origin, trace = None, error.__traceback__
    while trace:
        if (code := trace.tb_frame.f_code) is getattr(change, "__code__", None):
            origin = Origin(code.co_filename, trace.tb_lineno)
        trace = trace.tb_next
    return Failure("failed", text, origin)


def _checksum(network: Network) -> int:
    """Tells a file of another network from one that can be resumed."""
    arrays: list[Any] = [end for each in network.projections for end in (each.pre, each.post)]
    for part in (*network.populations, *network.projections):
        arrays += [*part._values.values(), *getattr(part, "_recorded", {}).values()]
        arrays += part._trains if isinstance(part, SpikeSources) else []
    checksum = 0
    for array in arrays:
        checksum = zlib.crc32(np.ascontiguousarray(array).tobytes(), checksum)
    return checksum


def _main_script() -> tuple[str, str]:
    """A notebook has none."""
    main = sys.modules["__main__"]
    try:
        return Path(main.__file__ or "").name, inspect.getsource(main)
    except (AttributeError, OSError, TypeError):
        return "", ""
