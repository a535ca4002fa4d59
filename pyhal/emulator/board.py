"""The emulator as a board."""

import os
from dataclasses import dataclass, replace

import numpy as np

from pyhal.arrays import Floats, Ints
from pyhal.chip.board import LOST, Identity, Move, Probes, Record, Samples
from pyhal.chip.config import ChipConfig
from pyhal.chip.events import Events
from pyhal.chip.link import RUN_START, InputLink
from pyhal.chip.revision import REVISION_5, Revision
from pyhal.chip.timing import BINS_PER_CYCLE, CYCLE_NS, DELAY_BINS, cycles_to
from pyhal.emulator import readout
from pyhal.emulator._core import Core, instruction_sets
from pyhal.emulator.circuits import Circuits, circuits_of
from pyhal.emulator.mismatch import MODEL_VERSION, mismatch_of
from pyhal.emulator.state import HeldState
from pyhal.errors import StationError


@dataclass(frozen=True)
class EmulatedChip:
    """Which chip to emulate, and which of its effects."""

    seed: int = 0
    revision: Revision = REVISION_5
    circuit: bool = True
    mismatch: bool = True
    noise: bool = True
    # The placer leaves these out, as it would on a damaged chip.
    dead_neurons: frozenset[int] = frozenset()
    dead_drivers: frozenset[int] = frozenset()


def instruction_set() -> str:
    """The fastest kernel, or the one that ``PYHAL_INSTRUCTION_SET`` names."""
    available = instruction_sets()
    wanted = os.environ.get("PYHAL_INSTRUCTION_SET", "").strip().lower() or available[0]
    if wanted not in available:
        raise StationError(
            f"PYHAL_INSTRUCTION_SET is {wanted!r}, but this processor runs {', '.join(available)}"
        )
    return wanted


class EmulatedBoard:
    def __init__(self, chip: EmulatedChip, station: str) -> None:
        name = f"seed {chip.seed}, mismatch model {MODEL_VERSION}" if chip.mismatch else "nominal"
        self.identity = Identity(
            station, True, chip.revision, name, chip.mismatch, chip.dead_neurons, chip.dead_drivers
        )
        self._chip = chip
        self._mismatch = mismatch_of(chip.seed if chip.mismatch else None)
        self._instruction_set = instruction_set()
        self._circuits: Circuits | None = None
        self._probes = Probes()
        self.start(seed=0)

    def start(self, seed: int) -> None:
        self._seed = seed
        self._link = InputLink()
        self._onsets = Events.none()
        # The last cycle may reach past the end of a run; what fires there waits for the next one.
        self._early_spikes = Events.none()
        self._core: Core | None = None
        self._held: HeldState | None = None

    def configure(self, config: ChipConfig, probes: Probes, move: Move | None = None) -> None:
        config.validate()
        chip = self._chip
        self._circuits = circuits_of(
            config, chip.revision, self._mismatch, ramps=chip.circuit, noise=chip.noise
        )
        self._probes = probes
        self._held = self._hold()
        if move is not None:
            self._held = self._held.moved(move, self._circuits.e_leak)
            self._onsets = self._onsets.readdressed(move.driver_origins)
            self._early_spikes = self._early_spikes.readdressed(move.neuron_origins)

    def set_membranes(self, neurons: Ints, volts: Floats) -> None:
        held = self._hold()
        v = held.v.copy()
        v[neurons] = volts
        self._held = replace(held, v=v)

    def advance(self, events: Events, until: int) -> Record:
        if self._core is None:
            self._core = Core(
                self._configured(), self._probes, self._hold(), self._seed, self._instruction_set
            )
        core, first_cycle = self._core, self._core.cycle

        fired = self._link.send(events.addresses, events.times + RUN_START)
        input_times = np.where(fired < 0, LOST, fired - RUN_START)
        arriving = Events(events.addresses, input_times + DELAY_BINS)[fired >= 0]
        _, waiting = self._onsets.split(core.resume_cycle * BINS_PER_CYCLE)
        self._onsets = (waiting + arriving).in_order()

        spikes, volts, conductances = core.advance(self._onsets, cycles_to(until))
        spikes = self._early_spikes + spikes
        self._early_spikes = Events.none()
        if until % BINS_PER_CYCLE:
            due = spikes.times < until
            spikes, self._early_spikes = spikes[due], spikes[~due]
        return Record(spikes, self._samples(volts, conductances, first_cycle), input_times)

    def close(self) -> None:
        self._circuits = None
        self.start(seed=0)

    def _configured(self) -> Circuits:
        if self._circuits is None:
            raise RuntimeError("the emulated chip has not been configured")
        return self._circuits

    def _hold(self) -> HeldState:
        """Stop the core, so that the next stretch starts a new one from its state."""
        if self._core is not None:
            self._held, self._core = self._core.hold(), None
        return self._held or HeldState.at_rest(self._configured().e_leak)

    def _samples(self, volts: Floats, conductances: Floats, first_cycle: int) -> Samples:
        neurons = self._probes.membranes
        if len(neurons):
            readout.through_pins(volts, neurons, self._chip.revision, self._mismatch)
            if self._chip.noise:
                readout.digitise(volts, neurons, first_cycle, self._seed)
        excitatory, inhibitory = conductances / CYCLE_NS
        return Samples(first_cycle * BINS_PER_CYCLE, BINS_PER_CYCLE, volts, excitatory, inhibitory)
