"""The emulator as a board."""

from dataclasses import replace

import numpy as np

from pyhal.arrays import Floats, Ints
from pyhal.chip import adc
from pyhal.chip.board import LOST, Move, Probes, Record, Samples, Trial
from pyhal.chip.config import ChipConfig
from pyhal.chip.events import Events
from pyhal.chip.link import LATEST_TIME, RUN_START, InputLink, Sweeps
from pyhal.chip.timing import BINS_PER_CLOCK, BINS_PER_CYCLE, CYCLE_NS, DELAY_BINS, cycles_to
from pyhal.emulator import readout
from pyhal.emulator._core import Core
from pyhal.emulator.chips import EmulatedChip as EmulatedChip
from pyhal.emulator.chips import instruction_set
from pyhal.emulator.circuits import Circuits
from pyhal.emulator.plasticity import visits_of
from pyhal.emulator.state import HeldState
from pyhal.emulator.trial import cell_volts, play


class EmulatedBoard:
    def __init__(self, chip: EmulatedChip, station: str) -> None:
        self.identity = chip.identity(station)
        self._chip = chip
        self._instruction_set = instruction_set()
        self._circuits: Circuits | None = None
        self._sweeps: Sweeps | None = None
        self._probes = Probes()
        self.start(seed=0)

    def run_trial(self, trial: Trial) -> Record:
        sweeps = Sweeps.of(trial.config, trial.duration)
        link = InputLink(keep_words=sweeps is not None, sweeps=sweeps)
        input_times = _sent(link, trial.events)
        if sweeps:
            link.finish()
        performance = play(
            self._chip,
            trial.config,
            Events(trial.events.addresses, input_times)[input_times != LOST],
            trial.duration,
            sweeps=[time - RUN_START for time in link.sweep_times] if sweeps else (),
            pins=[] if trial.pin is None else [trial.pin],
            seed=trial.seed,
        )
        counts = None
        if trial.pin is not None:
            counts = performance.adc_counts(trial.pin, adc.samples_of_run(trial.duration))
        spikes = performance.spikes
        return Record(
            spikes[(spikes.times >= 0) & (spikes.times < trial.duration)],
            Samples.of_adc(None if counts is None else adc.pin_volts(counts)),
            input_times,
            performance.weights if sweeps else None,
            link.skipped_sweeps,
        )

    def read_cells(self, config: ChipConfig, cells: Ints) -> Floats:
        """In the steps of the board's slow ADC."""
        step = adc.SLOW_STEP_VOLTS
        return np.rint(cell_volts(self._chip, config, cells) / step) * step

    def start(self, seed: int) -> None:
        self._seed = seed
        self._link: InputLink | None = None
        self._onsets = Events.none()
        # The last cycle may reach past the end of a run; what fires there waits for the next one.
        self._early_spikes = Events.none()
        self._core: Core | None = None
        self._held: HeldState | None = None

    def configure(self, config: ChipConfig, probes: Probes, move: Move | None = None) -> None:
        circuits = self._chip.circuits(config)
        self._stop()
        self._circuits, self._probes = circuits, probes
        self._sweeps = Sweeps.of(config, LATEST_TIME)
        self._held = self._hold()
        if move is not None:
            self._held = self._held.moved(move, self._circuits.e_leak)
            self._onsets = self._onsets.readdressed(move.driver_origins)
            self._early_spikes = self._early_spikes.readdressed(move.neuron_origins)

    def set_membranes(self, neurons: Ints, volts: Floats) -> None:
        held = self._hold()
        v = held.v.copy()
        # In the neuron's own terms, so that one that is set to its rest stays there.
        v[neurons] = volts + self._chip.hidden_values.rest_offset[neurons]
        self._held = replace(held, v=v)

    def advance(self, events: Events, until: int) -> Record:
        if self._core is None:
            self._core = Core(
                self._configured(), self._probes, self._hold(), self._seed, self._instruction_set
            )
        core, first_cycle = self._core, self._core.cycle

        link = self._link = self._link or InputLink(sweeps=self._sweeps)
        skipped_before = link.skipped_sweeps
        input_times = _sent(link, events)
        arriving = Events(events.addresses, input_times + DELAY_BINS)[input_times != LOST]
        _, waiting = self._onsets.split(core.resume_cycle * BINS_PER_CYCLE)
        self._onsets = (waiting + arriving).in_order()

        visits = self._visits(core.resume_cycle * BINS_PER_CYCLE, cycles_to(until) * BINS_PER_CYCLE)
        spikes, volts, conductances = core.advance(self._onsets, cycles_to(until), visits)
        spikes = self._early_spikes + spikes
        self._early_spikes = Events.none()
        if until % BINS_PER_CYCLE:
            due = spikes.times < until
            spikes, self._early_spikes = spikes[due], spikes[~due]
        samples = self._samples(volts, conductances, first_cycle)
        return Record(
            spikes, samples, input_times, core.levels(), link.skipped_sweeps - skipped_before
        )

    def close(self) -> None:
        self._circuits = None
        self.start(seed=0)

    def _configured(self) -> Circuits:
        if self._circuits is None:
            raise RuntimeError("the emulated chip has not been configured")
        return self._circuits

    def _visits(self, start: int, end: int) -> Events:
        """All that are planned: that input will crowd out a sweep is not known in time."""
        if (sweeps := self._sweeps) is None:
            return Events.none()
        first = sweeps.first_command_clock * BINS_PER_CLOCK - RUN_START
        period = sweeps.period * BINS_PER_CLOCK
        commands = np.arange(first + max(0, (start - first) // period - 1) * period, end, period)
        visits = visits_of(commands, sweeps.first_row, sweeps.last_row + 1)
        return visits.split(start)[1].split(end)[0]

    def _stop(self) -> None:
        """So that the next stretch starts a new core from this one's state."""
        if self._core is not None:
            self._circuits = self._configured().with_levels(self._core.levels())
            self._held, self._core = self._core.hold(), None

    def _hold(self) -> HeldState:
        self._stop()
        return self._held or HeldState.at_rest(self._configured().e_leak)

    def _samples(self, volts: Floats, conductances: Floats, first_cycle: int) -> Samples:
        neurons = self._probes.membranes
        if len(neurons):
            readout.through_pins(volts, neurons, self._chip.revision, self._chip.hidden_values)
            if self._chip.noise:
                readout.digitise(volts, neurons, first_cycle, self._seed)
        excitatory, inhibitory = conductances / CYCLE_NS
        return Samples(first_cycle * BINS_PER_CYCLE, BINS_PER_CYCLE, volts, excitatory, inhibitory)


def _sent(link: InputLink, events: Events) -> Ints:
    fired = link.send(events.addresses, events.times + RUN_START)
    return np.where(fired < 0, LOST, fired - RUN_START)
