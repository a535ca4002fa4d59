"""An experiment as the lab's software runs it."""

from collections.abc import Callable

import numpy as np

from pyhal.arrays import Ints
from pyhal.bio_translation.lab import LabPolicy, map_as_the_lab
from pyhal.bio_translation.mapping import Mapping
from pyhal.bio_translation.stimulus import LinkTally
from pyhal.chip.config import ChipConfig
from pyhal.chip.events import Events
from pyhal.chip.geometry import COLUMNS, DRIVERS
from pyhal.experiment import _ROUNDING_STREAM, Experiment
from pyhal.network import Network
from pyhal.report import InputTraffic
from pyhal.result import Result
from pyhal.storage import FileName
from pyhal.timeline import TrialTimeline


class LabExperiment(Experiment):
    """Translates by the lab's policy, and runs trials on every station."""

    def __init__(
        self,
        network: Network,
        station: str | None = None,
        policy: LabPolicy | None = None,
        *,
        seed: int | None = None,
        strict: bool = False,
    ) -> None:
        # For a front end: one to bring the network up to date, one to write on a new mapping.
        self.before_mapping: Callable[[], None] = lambda: None
        self.adjust: Callable[[Mapping], None] = lambda mapping: None
        super().__init__(network, station, seed=seed, strict=strict)
        self._held = False
        self._roundings = 0
        self._admitted: Mapping | None = None
        self._policy = policy or LabPolicy()
        self._loaded: Mapping | None = None
        self.newly_loaded = False
        self.learnt_levels: Ints | None = None

    @property
    def last_traffic(self) -> InputTraffic:
        return self._tally.traffic

    def set_policy(self, policy: LabPolicy) -> None:
        if policy != self._policy:
            self._policy, self._mapped_edits = policy, -1

    def round_afresh(self) -> None:
        """Without a seed it follows NumPy's global generator, which the lab's scripts seed."""
        self._roundings += 1
        seed: int | np.random.SeedSequence = self._stream(_ROUNDING_STREAM, self._roundings)
        if not self._seed_was_given:
            seed = np.random.randint(2**31)  # noqa: NPY002
        self._dither = np.random.default_rng(seed).random((DRIVERS, COLUMNS), np.float32)

    def run_trial(self, duration: float) -> Result:
        """From t = 0. What was learnt stays on the chip unless the mapping has changed."""
        mapping = self._admit(0.0, duration)
        self.newly_loaded, self._loaded = mapping is not self._loaded, mapping
        self._timeline, self._tally, self._unusable = None, LinkTally(), ""
        timeline = self._prepare(mapping)
        timeline.levels = None if self.newly_loaded else self.learnt_levels
        self._admitted = mapping
        try:
            return self.run(duration)
        finally:
            self._admitted = None
            self.learnt_levels = timeline.levels

    def write_lab_files(self, config_file: FileName, input_file: FileName | None) -> None:
        from pyhal.chip import lab_text

        lab_text.write_config(config_file, self._mapping.config if self._mapping else ChipConfig())
        trial = self._timeline.trial if isinstance(self._timeline, TrialTimeline) else None
        if input_file and trial:
            lab_text.write_train(input_file, trial.events, trial.duration)
        elif input_file:
            lab_text.write_train(input_file, Events.none())

    def _admit(self, start: float, stop: float) -> Mapping:
        """A trial is admitted before ``run``, and not again unless a supervisor has changed it."""
        if self._admitted is not None and self._admitted is self._map():
            return self._admitted
        return super()._admit(start, stop)

    def _map(self) -> Mapping:
        if self._admitted is None:
            self.before_mapping()
        return super()._map()

    def _translate(self) -> Mapping:
        dither = self._dither if self._network.projections else np.empty(0, np.float32)
        mapping = map_as_the_lab(self._network, self._board.identity, dither, {}, self._policy)
        self.adjust(mapping)
        return mapping
