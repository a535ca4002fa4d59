from pyhal.arrays import Floats, Ints
from pyhal.chip.board import Probes
from pyhal.chip.events import Events
from pyhal.emulator.circuits import Circuits
from pyhal.emulator.state import HeldState

def instruction_sets() -> tuple[str, ...]:
    """The kernels that this processor runs, fastest first."""

def add_noise(samples: Floats, neurons: Ints, first_cycle: int, seed: int, rms: float) -> None: ...

class Core:
    def __init__(
        self, circuits: Circuits, probes: Probes, held: HeldState, seed: int, instruction_set: str
    ) -> None: ...
    @property
    def cycle(self) -> int: ...
    @property
    def resume_cycle(self) -> int:
        """The next ``advance`` needs every onset from here on, also those it has already seen."""

    def levels(self) -> Ints | None:
        """Those of all synapses, if rows learn."""

    def hold(self) -> HeldState: ...
    def advance(
        self, onsets: Events, until: int, visits: Events = ...
    ) -> tuple[Events, Floats, Floats]:
        """Run on to cycle ``until``, with ramps that start at the given times (bins, in order).

        ``visits`` are the STDP controller's, to rows.

        Returns the spikes, the membranes [sample, probe] and the conductances [sign, sample,
        probe]. There is a sample for the present cycle and for each one up to ``until``.
        """
