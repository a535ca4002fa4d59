"""Sends a script's experiments to the target, and keeps what they record."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from pyhal.bio_translation.mapping import Mapping
from pyhal.bio_translation.stimulus import LinkTally
from pyhal.experiment import Experiment
from pyhal.outcome import recorded_in
from pyhal.report import Finding, Report
from pyhal.result import Provenance, Result
from pyhal.supervision import Options, Supervisor
from pyhal.timeline import Timeline
from pynn_adapter.targets.harvest import Harvest
from pynn_adapter.targets.seeds import Seeds

if TYPE_CHECKING:
    from pynn_adapter.targets.replay import Replays


class Steward(Supervisor):
    """With ``replays``, a simulator plays the networks in the chip's place."""

    def __init__(
        self, station: str | None, seeds: Seeds, harvest: Harvest | None, replays: "Replays | None"
    ) -> None:
        self._station, self._seeds, self._harvest, self._replays = station, seeds, harvest, replays
        self.replaces_board = replays is not None
        # For each open experiment that has run: its number, and that of its segment.
        self._open: dict[Experiment, tuple[int, int] | None] = {}
        self._reports: dict[int, Report] = {}
        self._refusals: list[Finding] = []
        self.provenance: Provenance | None = None
        # It hears of each run on a chip, and of each refusal.
        self.observer = Supervisor()

    def options(self, requested: Options) -> Options:
        strict = requested.strict and not self._replays
        station = self._station or requested.station
        return Options(station, self._seeds.for_setup(requested.seed), strict)

    def opened(self, experiment: Experiment) -> None:
        self._open[experiment] = None
        if self._replays:
            experiment.provenance = replace(experiment.provenance, station=self._replays.name)

    def starting(self, experiment: Experiment) -> None:
        if not self._replays:
            self.observer.starting(experiment)

    def timeline(
        self, mapping: Mapping, seed: np.random.SeedSequence, tally: LinkTally
    ) -> Timeline | None:
        return self._replays.start(mapping, seed, tally) if self._replays else None

    def ran(self, experiment: Experiment, result: Result) -> None:
        self._keep(experiment, result)
        if not self._replays:
            self.observer.ran(experiment, result)

    def _keep(self, experiment: Experiment, result: Result) -> None:
        if (place := self._open.get(experiment)) is None:
            place, self._seeds.setups_run = (self._seeds.setups_run, 0), self._seeds.setups_run + 1
        elif result.start == 0 and result.stop > 0:
            place = place[0], place[1] + 1
        if result.stop == 0:
            self._open[experiment] = self._open.get(experiment) or (place[0], -1)
            return
        self._open[experiment] = setup, segment = place
        if not self._replays:
            self._reports[setup], self.provenance = result.report, result.provenance
        if self._harvest:
            for piece in recorded_in(experiment._network, result, setup, segment):
                self._harvest.add(piece)

    def refused(self, report: Report) -> None:
        self._refusals += report.errors
        self.observer.refused(report)

    def closed(self, experiment: Experiment) -> None:
        self._open.pop(experiment, None)

    def close_all(self) -> None:
        for experiment in list(self._open):
            experiment.close()

    def findings(self) -> tuple[Finding, ...]:
        """Set-ups in a loop repeat theirs; the first of each is kept."""
        found = [each for report in self._reports.values() for each in report.findings]
        first: dict[tuple[object, ...], Finding] = {}
        for each in (*self._refusals, *found):
            first.setdefault((each.code, each.severity, each.origin or each.subject), each)
        return tuple(first.values())
