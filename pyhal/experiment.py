"""The access object: maps a network to a station's chip, runs it, and translates back."""

import copy
import secrets
from collections import abc
from contextlib import nullcontext
from dataclasses import replace
from functools import cache, cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from pyhal.arrays import Floats, Ints
from pyhal.bio_translation import capabilities, limits
from pyhal.bio_translation.mapping import Mapping, map_network
from pyhal.bio_translation.stimulus import LinkTally
from pyhal.chip.board import Board, HoldingBoard
from pyhal.chip.config import ChipConfig
from pyhal.chip.geometry import COLUMNS, DRIVERS
from pyhal.errors import MappingError, ParameterError, PyHALError, ScopeError
from pyhal.interrupts import interruptible_at_checkpoints
from pyhal.learnt import Learnt
from pyhal.logbook import Logbook
from pyhal.network import Network, Neurons, Synapses
from pyhal.network.part import checked
from pyhal.recording import Recording
from pyhal.report import Report
from pyhal.result import Provenance, Result
from pyhal.stations import open_board
from pyhal.storage import FileName
from pyhal.supervision import Options, supervisor
from pyhal.timeline import HeldTimeline, Timeline, TrialTimeline
from pyhal.version import __version__

if TYPE_CHECKING:
    from pyhal.sweeps.results import SweepResult

_ROUNDING_STREAM, _TRIAL_STREAM = 0, 1
_CLOSED = "the experiment has been closed"
_TORN = "the last run was cut off in mid-step; reset before running again"


@cache
def _keep_freed_memory() -> None:
    """Once glibc has freed a large block, it reuses smaller ones instead of returning them.

    A mapping makes dozens of arrays of a megabyte, and fresh pages cost a third of its time.
    """
    np.empty(2**24, np.uint8)


class Experiment:
    """A network on a station. The network may be changed between runs.

    ``seed`` fixes Poisson trains, rounding and noise; without it one is drawn, and is in the
    provenance. With ``strict``, warnings are errors.
    """

    def __init__(
        self,
        network: Network,
        station: str | None = None,
        *,
        seed: int | None = None,
        strict: bool = False,
    ) -> None:
        _keep_freed_memory()
        self._supervisor = supervisor()
        options = self._supervisor.options(Options(station, seed, strict))
        station, seed, strict = options.station, options.seed, options.strict
        self._seed_was_given = seed is not None
        if seed is None:
            seed = self._drawn_seed()
        if isinstance(seed, bool) or not isinstance(seed, int | np.integer) or seed < 0:
            raise ParameterError(f"the seed is {seed!r}, but must be a whole number from 0 up")
        self._network, self._strict = network, strict
        self._board = self._open(station)
        chip = self._board.identity
        self._held = isinstance(self._board, HoldingBoard)
        self.provenance = Provenance(
            chip.station,
            chip.emulated,
            chip.revision.name,
            chip.chip,
            f"{chip.calibration.made_by}, {chip.calibration.date}" if chip.calibration else "none",
            int(seed),
            __version__,
        )
        self._mapping: Mapping | None = None
        self._mapped_edits = self._initialised_edits = -1
        self._latest: Report | None = None
        self._logbook, self._learnt = Logbook(), Learnt()
        self._tally = LinkTally()
        self._trials = 0
        self._timeline: Timeline | None = None
        self._unusable = ""
        self.last_result: Result | None = None
        self._supervisor.opened(self)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    @property
    def time(self) -> float:
        """In ms, since the start or the last reset."""
        return self._timeline.now if self._timeline else 0.0

    @property
    def report(self) -> Report:
        """The findings of all runs so far, with the resources and values of the latest.

        Before the first run it is that of ``check``.
        """
        if self._latest is None:
            return self.check()
        findings = (*self._logbook.findings, *self._tally.findings())
        return self._judged(replace(self._latest, findings=findings, input=self._tally.traffic))

    @property
    def config(self) -> ChipConfig:
        """A copy of the codes and bits for the network as it is now."""
        config = copy.deepcopy(self._map().config)
        if (levels := self._learnt_levels()) is not None:
            config.weights = levels.copy()
        return config

    def check(self) -> Report:
        """Map the network as it is now, without running it. Raises nothing if it does not fit."""
        try:
            mapping = self._map()
        except MappingError as error:
            return self._judged(error.report)
        findings = (*mapping.report.findings, *capabilities.of_probes(mapping, self._held))
        return self._judged(replace(mapping.report, findings=findings))

    def realised(self, part: Neurons | Synapses, name: str) -> Floats:
        """What the codes stand for, for each member. The chip's mismatch comes on top."""
        mapping = self._map()
        draft = mapping.draft
        if part._edits is not self._network._edits:
            raise ParameterError(f"{part} belongs to another network")
        if isinstance(part, Synapses):
            levels = self._learnt_levels()
            weights = mapping.weights if levels is None else mapping.weights_at(levels)
            values = {"weight": weights, "delay": draft.delays}
            rows = draft.tables.synapses.rows(part)
        elif isinstance(part, Neurons):
            values, rows = draft.codes.realised, draft.tables.neurons.rows(part)
        else:
            raise ParameterError(f"{part} is made on the host, and has no realised values")
        if name not in values:
            raise ParameterError(f"{part} has no realised {name!r}, only {', '.join(values)}")
        return values[name][rows].copy()

    def weights(self, synapses: Synapses) -> Floats:
        """Those read from the board after the last run if they learn; else the requested ones."""
        return self._learnt.of(synapses)

    def placement(self, neurons: Neurons) -> Ints:
        """The hardware neuron of each cell."""
        mapping = self._map()
        if neurons not in mapping.draft.tables.neurons.parts:
            raise ParameterError(f"{neurons} has no neurons of this network")
        return mapping.neurons[mapping.draft.tables.neurons.rows(neurons)].copy()

    def run(self, duration: float) -> Result:
        """Go on for ``duration`` ms. After Ctrl-C or a ScopeError, see ``last_result``."""
        self.last_result = None
        if self._unusable:
            raise PyHALError(self._unusable)
        duration = float(checked("run", "the time", duration, "ms", "not negative"))
        # Rounding keeps a sum of many short runs on the grid of the samples.
        start, stop = self.time, round(self.time + duration, 9)
        self._supervisor.starting(self)
        mapping = self._admit(start, stop)
        recording = Recording(mapping, start, stop)
        # A trial is one stretch, so Ctrl-C must not wait for its end.
        guard = interruptible_at_checkpoints() if self._held else nullcontext(lambda: None)
        with guard as checkpoint:
            timeline = self._prepare(mapping)
            try:
                for until in timeline.stretches(stop):
                    self._unusable = _TORN
                    timeline.advance(until, recording)
                    self._unusable = ""
                    self._logbook.note(recording.findings)
                    if recording.scope_failure:
                        raise ScopeError(f"{recording.scope_failure}. The run's spikes are kept")
                    checkpoint()
                    if self._strict and not self.report.fits:
                        raise MappingError(self.report)
            finally:
                if timeline.levels is not None:
                    self._learnt.read(mapping, timeline.levels, self._mapped_edits)
                self.last_result = Result(
                    start,
                    timeline.now,
                    self.provenance,
                    self.report,
                    recording.spikes(),
                    recording.traces(),
                )
        self._supervisor.ran(self, self.last_result)
        self._warn(self.last_result.report)
        return self.last_result

    def sweep(
        self,
        duration: float,
        change: abc.Callable[..., object] | None = None,
        values: abc.Mapping[str, abc.Iterable[Any]] | None = None,
        *,
        trials: int = 1,
        chips: abc.Iterable[int] | None = None,
        jobs: int | None = None,
        out: FileName | None = None,
    ) -> "SweepResult":
        """Run ``duration`` ms from t = 0 for every combination of ``values``, ``trials`` times.

        ``change`` gets one value of each name as keywords, and sets them in the network. ``chips``
        are seeds of emulated chips to repeat it all on. ``out`` is an HDF5 file to write or resume.
        """
        from pyhal.sweeps.networks import sweep_network

        return sweep_network(self, duration, change, values or {}, trials, chips, jobs, out)

    def reset(self) -> None:
        """Back to t = 0 and the first voltages and weights. Trains and noise will be new."""
        if self._learnt:
            self._learnt, self._mapped_edits = Learnt(), -1
        self._timeline = None
        if self._unusable != _CLOSED:
            self._unusable = ""

    def close(self) -> None:
        if self._unusable != _CLOSED:
            self._unusable = _CLOSED
            self._board.close()
            self._supervisor.closed(self)

    def _open(self, station: str | None) -> Board:
        return open_board(station)

    def _drawn_seed(self) -> int:
        return secrets.randbits(63)

    def _stream(self, *key: int) -> np.random.SeedSequence:
        return np.random.SeedSequence(self.provenance.seed, spawn_key=key)

    @cached_property
    def _dither(self) -> Floats:
        random = np.random.default_rng(self._stream(_ROUNDING_STREAM))
        return random.random((DRIVERS, COLUMNS), np.float32)

    def _warn(self, report: Report) -> None:
        if not self._supervisor.replaces_board:
            self._logbook.warn(report)

    def _judged(self, report: Report) -> Report:
        return report.strict() if self._strict else report

    def _map(self) -> Mapping:
        edits = self._network._edits.count
        if self._mapping is None or self._mapped_edits != edits:
            self._mapping, self._mapped_edits = self._translate(), edits
        return self._mapping

    def _translate(self) -> Mapping:
        chip, learnt = self._board.identity, self._learnt.all()
        return map_network(self._network, chip, self._dither, learnt, self._mapping)

    def _learnt_levels(self) -> Ints | None:
        timeline = self._timeline
        return timeline.levels if timeline and timeline.mapping is self._mapping else None

    def _admit(self, start: float, stop: float) -> Mapping:
        """The mapping for a run, or a MappingError with all that stands in its way."""
        too_large = limits.oversized_run(self._network, start, stop)
        too_long = capabilities.of_length(stop - start, self._board.identity.revision, self._held)
        report = self.check().led_by(too_large or too_long)
        if not report.fits:
            self._supervisor.refused(report)
            raise MappingError(report)
        self._latest = report
        self._logbook.note(report.findings)
        self._warn(report)
        return self._map()

    def _prepare(self, mapping: Mapping) -> Timeline:
        if self._timeline is None:
            seed = self._stream(_TRIAL_STREAM, self._trials)
            board = self._board
            if stand_in := self._supervisor.timeline(mapping, seed, self._tally):
                self._timeline = stand_in
            elif self._held and isinstance(board, HoldingBoard):
                self._timeline = HeldTimeline(board, mapping, seed, self._tally)
            else:
                self._timeline = TrialTimeline(board, mapping, seed, self._tally)
            self._trials += 1
            self._initialise(mapping, first_new=0)
        elif (old := self._timeline.mapping) is not mapping:
            self._timeline.remap(mapping)
            self._logbook.note(capabilities.of_moved_neurons(old, mapping))
            self._initialise(mapping, first_new=len(old.neurons))
        if self._timeline.now > 0:
            self._logbook.note([capabilities.of_continuing(self._held)])
        return self._timeline

    def _initialise(self, mapping: Mapping, first_new: int) -> None:
        """Set the membranes of new neurons, and of those initialised since the last run."""
        table = mapping.draft.tables.neurons
        v = table.column(lambda part: part._initial_v)
        v = np.where(np.isnan(v), table.column(lambda part: part.get("v_rest")), v)
        stamps = table.column(lambda part: part._initialised_at, int)
        applied = (stamps > self._initialised_edits) | (np.arange(len(table)) >= first_new)
        self._initialised_edits = self._mapped_edits
        if isinstance(self._timeline, HeldTimeline):
            volts = mapping.draft.codes.voltage_map.to_volts(v[applied])
            self._timeline.set_membranes(mapping.neurons[applied], volts)
        self._logbook.note(capabilities.of_initial_voltages(mapping, v, applied, self._held))
