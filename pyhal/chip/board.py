"""The seam between the host and whatever holds a chip."""

from dataclasses import dataclass, field, replace
from typing import Protocol, runtime_checkable

import numpy as np

from pyhal.arrays import Floats, Ints
from pyhal.chip import adc
from pyhal.chip.calibration import Calibration
from pyhal.chip.config import ChipConfig
from pyhal.chip.events import Events
from pyhal.chip.geometry import BLOCKS
from pyhal.chip.revision import Revision
from pyhal.chip.timing import BINS_PER_CYCLE

# How the name of a twin's chip starts.
TWIN = "twin of "


@dataclass(frozen=True)
class Identity:
    station: str
    emulated: bool
    revision: Revision
    chip: str
    # Whether its circuits differ from the revision's nominal laws, so that calibration would help.
    mismatched: bool
    dead_neurons: frozenset[int] = frozenset()
    dead_drivers: frozenset[int] = frozenset()
    # The station adds it; a board itself makes no use of it.
    calibration: Calibration | None = None
    # The output pins that an oscilloscope is wired to.
    scope_pins: frozenset[int] = frozenset()

    def __post_init__(self) -> None:
        for name in ("dead_neurons", "dead_drivers"):
            of_revision = getattr(self.revision, name) if len(self.revision.blocks) < BLOCKS else ()
            object.__setattr__(self, name, frozenset(getattr(self, name)).union(of_revision))


@dataclass(frozen=True)
class Probes:
    """The neurons to sample. A real board shows one membrane a run and no conductance."""

    membranes: Ints = field(default_factory=lambda: np.empty(0, int))
    conductances: Ints = field(default_factory=lambda: np.empty(0, int))


@dataclass(frozen=True)
class Samples:
    """Sample k of each probe (the columns) was taken at ``origin + k * interval`` bins."""

    origin: float
    interval: float
    pin_volts: Floats
    # Over the membrane capacitance, in 1/ns.
    excitatory: Floats
    inhibitory: Floats

    @classmethod
    def of_adc(cls, pin_volts: Floats | None) -> "Samples":
        """From the ADC's samples of a run, if it took any."""
        origin = adc.samples_of_run(0).start * adc.SAMPLE_BINS - adc.LEAD_BINS
        none = np.empty((0, 0), np.float32)
        return cls(
            origin, adc.SAMPLE_BINS, none if pin_volts is None else pin_volts[:, None], none, none
        )


@dataclass(frozen=True)
class Capture:
    """An oscilloscope's view of a pin. Sample k is ``start + k * interval`` s after the trigger."""

    pin: int
    channel: int
    # At the oscilloscope's input, which sees the pin's voltage over ``attenuation``.
    volts: Floats
    step: float
    attenuation: float
    start: float
    interval: float
    # When the trigger came, in bins from t = 0.
    trigger: float
    # Samples within the trial that lie at an end of the range.
    clipped: int


@dataclass(frozen=True)
class Record:
    """What came of one stretch of a run. Each neuron's spikes are in order; the whole is not."""

    spikes: Events
    samples: Samples
    # For each input event, when it fired its driver, or LOST.
    input_times: Ints
    # The levels [driver, column] at the end, if rows are swept.
    weights: Ints | None = None
    # Sweeps that were left out because events held the link.
    skipped_sweeps: int = 0
    # One for each of the trial's ``scope_pins``, or none and the reason.
    captures: tuple[Capture, ...] = ()
    scope_failure: str = ""

    def later_by(self, bins: int) -> "Record":
        samples = replace(self.samples, origin=self.samples.origin + bins)
        captures = tuple(replace(each, trigger=each.trigger + bins) for each in self.captures)
        spikes = Events(self.spikes.addresses, self.spikes.times + bins)
        fired = np.where(self.input_times == LOST, LOST, self.input_times + bins)
        return replace(self, spikes=spikes, samples=samples, input_times=fired, captures=captures)


@dataclass(frozen=True)
class Trial:
    """A run as a real board does it: the neurons run free before t = 0, and nothing is held.

    It carries all that its result depends on. Times are bins from t = 0.
    """

    config: ChipConfig
    # In order. They may reach back into the lead-in.
    events: Events
    duration: int
    # The pin that the board's ADC samples; the configuration says which neuron is on it.
    pin: int | None = None
    # Only an emulated chip's noise follows it.
    seed: int = 0
    # The pins for the oscilloscope, and the most bins between two of its samples. With any such
    # pin, the board gives out its trigger.
    scope_pins: frozenset[int] = frozenset()
    scope_interval: float = BINS_PER_CYCLE


LOST = np.iinfo(np.int64).min


@dataclass(frozen=True)
class Move:
    """How held state follows a network to other circuits and another voltage map.

    The origins name, for each neuron and driver, the one whose state it takes over, or -1.
    """

    neuron_origins: Ints
    driver_origins: Ints
    volt_scale: float
    volt_offset: float


class Board(Protocol):
    """What every board can do."""

    identity: Identity

    def run_trial(self, trial: Trial) -> Record:
        """Spikes are those from t = 0 to before the end.

        With a pin, ``pin_volts`` has one column of ADC samples that covers the same time.
        """

    def read_cells(self, config: ChipConfig, cells: Ints) -> Floats:
        """What the test pin shows of these voltage cells (25 * block + cell), one by one."""

    def close(self) -> None: ...


@runtime_checkable
class HoldingBoard(Board, Protocol):
    """An emulator's capability: it holds its state between calls. Times count from ``start``."""

    def start(self, seed: int) -> None:
        """Go back to t = 0, with every ramp down and no event on its way."""

    def configure(self, config: ChipConfig, probes: Probes, move: Move | None = None) -> None:
        """Takes effect at once, also in the middle of a run."""

    def set_membranes(self, neurons: Ints, volts: Floats) -> None: ...

    def advance(self, events: Events, until: int) -> Record:
        """Run on to ``until``.

        ``events`` are in order and continue the earlier ones. They must include all that act in
        this stretch, which are those before ``input_horizon(until)``.
        """
