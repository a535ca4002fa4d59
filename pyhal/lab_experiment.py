"""An experiment as the lab's software runs it."""

from pyhal.bio_translation.lab import LabPolicy, map_as_the_lab
from pyhal.bio_translation.mapping import Mapping
from pyhal.experiment import Experiment
from pyhal.network import Network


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
        super().__init__(network, station, seed=seed, strict=strict)
        self._held = False
        self._policy = policy or LabPolicy()

    def _translate(self) -> Mapping:
        chip, learnt = self._board.identity, self._learnt.all()
        return map_as_the_lab(self._network, chip, self._dither, learnt, self._policy)
