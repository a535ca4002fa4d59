"""A chip on a real board, or on its software stand-in, as a ``Board``."""

import logging
import math
import time
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from pyhal.arrays import Bools, Floats, Ints
from pyhal.chip import adc
from pyhal.chip.board import LOST, Identity, Record, Samples, Trial
from pyhal.chip.config import ChipConfig
from pyhal.chip.events import Events
from pyhal.chip.geometry import BLOCKS, COLUMNS, ROWS
from pyhal.chip.link import RUN_START, InputLink, Sweeps
from pyhal.chip.link.sweeps import CLOCKS_PER_ROW
from pyhal.chip.timing import BIN_NS, BINS_PER_CLOCK, BINS_PER_CYCLE, LATEST_BIN
from pyhal.chip.words import synapses
from pyhal.chip.words.chains import clear_chain, select_cell
from pyhal.chip.words.layout import CHAIN_CELLS, PLACES, STATUS_REGISTERS, Words
from pyhal.chip.words.program import joined, program, wait
from pyhal.chip.words.record import Reply, buffer_troubles, decode
from pyhal.chip.words.sequencer import Sequencer, revision_from
from pyhal.errors import BoardError, ParameterError
from pyhal.transport.fpga import DAC_NAMES, HOTTEST, Fpga

# For the last spikes to leave the chip.
_DRAIN_BINS = 128 * BINS_PER_CYCLE
# Nothing tells when the ADC is done, so a program outlasts its window.
_ADC_TAIL_CYCLES = 10_000
# The lab's pauses after new analog values and before a reading of the test pin.
_SETTLING_SECONDS, _TEST_PIN_SECONDS = 0.05, 0.002
_TEST_PIN_READINGS = 4
# A reading takes 30 ms, which is more than many a trial does.
_SECONDS_BETWEEN_TEMPERATURES = 10.0

_log = logging.getLogger("pyhal")


class WiredBoard:
    """Takes over a driver whose board has been started up. If this fails, the caller closes it."""

    def __init__(self, driver: Fpga, identity: Identity) -> None:
        self.identity = identity
        self._driver = driver
        # None whenever it is not certain what the chip holds.
        self._sequencer: Sequencer | None = None
        self._dacs: dict[str, float] = {}
        self._temperature_due = -math.inf
        with self._known_chip():
            pass

    def run_trial(self, trial: Trial) -> Record:
        _check(trial.config)
        sweeps = Sweeps.of(trial.config, trial.duration)
        link, stream, fired = self._packed(trial, sweeps)
        rows = range(*trial.config.stdp_rows.tolist())
        until = RUN_START + trial.duration + _DRAIN_BINS
        if sweeps and link.sweep_times:
            until = max(until, link.sweep_times[-1] + len(rows) * CLOCKS_PER_ROW * BINS_PER_CLOCK)
        self._check_length(until)

        with self._known_chip() as chip:
            self._set_up_outputs(trial)
            self._configure(chip, trial.config)
            self._watch_temperature()
            words = chip.run_with_sweeps(stream, rows, until) if sweeps else chip.run(stream, until)
            if trial.pin is not None:
                words = joined(words, wait(_ADC_TAIL_CYCLES))
            reply = self._play(words)
            reads = PLACES * len(rows)
            before, status, after = np.split(reply.results, [reads, reads + len(STATUS_REGISTERS)])
            if troubles := buffer_troubles(status):
                _log.warning(
                    "PyHAL: spikes may have been lost on the chip: %s.", ", ".join(troubles)
                )
            weights = None
            if sweeps:
                weights = self._learnt(trial.config, rows, before, after)
                chip.note_weights(weights)
            volts = None
            if trial.pin is not None:
                counts = self._driver.read_adc(adc.samples_of_run(trial.duration))
                volts = self._driver.pin_volts(counts)

        spikes = Events(reply.spikes.addresses, reply.spikes.times - RUN_START)
        return Record(
            spikes[(spikes.times >= 0) & (spikes.times < trial.duration)],
            Samples.of_adc(volts),
            np.where(fired < 0, LOST, fired - RUN_START),
            weights,
            link.skipped_sweeps,
        )

    def read_cells(self, config: ChipConfig, cells: Ints) -> Floats:
        _check(config)
        if ((cells < 0) | (cells >= BLOCKS * CHAIN_CELLS)).any():
            raise ParameterError(f"the voltage cells are 0 to {BLOCKS * CHAIN_CELLS - 1}")
        revision, volts = self.identity.revision, np.empty(len(cells))
        with self._known_chip() as chip:
            self._configure(chip, config)
            self._driver.select_output(None)
            for index, number in enumerate(cells.tolist()):
                block, cell = divmod(number, CHAIN_CELLS)
                self._play(
                    program(clear_chain(revision, 1 - block), select_cell(revision, block, cell))
                )
                self._driver.pause(_TEST_PIN_SECONDS)
                readings = [self._driver.read_test_pin() for _ in range(_TEST_PIN_READINGS)]
                volts[index] = np.mean(readings)
            self._play(program(*(clear_chain(revision, block) for block in range(BLOCKS))))
        return volts

    def read_weights(self, rows: range = range(ROWS)) -> Ints:
        """[block, row, column], as the chip holds them."""
        synapses.check_rows(rows)
        with self._known_chip():
            return synapses.weights_from(self._play(program(synapses.read_weights(rows))).results)

    def read_flags(self, rows: range = range(ROWS)) -> Bools:
        """[acausal and causal, block, row, column]: the correlations that no sweep has used up."""
        synapses.check_rows(rows)
        with self._known_chip():
            reply = self._play(program(synapses.read_flags_by_row(rows)))
        return synapses.flags_from(reply.results)

    def temperature(self) -> float:
        """Of the board, in °C."""
        return self._driver.temperature()

    def close(self) -> None:
        self._sequencer = None
        self._driver.close()

    @contextmanager
    def _known_chip(self) -> Iterator[Sequencer]:
        """What goes wrong in here, an interrupt too, may leave the chip in any state."""
        chip, self._sequencer = self._sequencer, None
        if chip is None:
            chip = self._initialised()
        yield chip
        self._sequencer = chip

    def _initialised(self) -> Sequencer:
        expected = self.identity.revision
        chip, self._dacs = Sequencer(expected), {}
        results = self._play(chip.initialise()).results
        with self._named():
            if (found := revision_from(results)) != expected.name:
                raise BoardError(
                    f"the chip is of revision {found}, but the station says {expected.name}; "
                    f"give it the option revision={found}"
                )
        self._driver.set_trigger_out(False)
        return chip

    def _configure(self, chip: Sequencer, config: ChipConfig) -> None:
        analog, digital = chip.analog_part(config), chip.digital_part(config)
        dacs = [name for name in DAC_NAMES if self._dacs.get(name) != getattr(config, name)]
        for name in dacs:
            self._driver.set_dac(name, getattr(config, name))
            self._dacs[name] = getattr(config, name)
        if len(analog) or len(digital):
            self._play(program(analog, digital))
        if len(analog) or dacs:
            self._driver.pause(_SETTLING_SECONDS)

    def _set_up_outputs(self, trial: Trial) -> None:
        if trial.pin is not None:
            self._driver.set_up_adc(int((adc.LEAD_BINS + trial.duration) * BIN_NS / 1000) + 1)
            self._driver.select_output(trial.pin)
        self._driver.set_trigger_out(trial.pin is not None or bool(trial.scope_pins))

    def _play(self, words: Words) -> Reply:
        self._driver.clear()
        self._driver.load(words)
        self._driver.start()
        record = self._driver.fetch()
        with self._named():
            return decode(record, words)

    def _packed(self, trial: Trial, sweeps: Sweeps | None) -> tuple[InputLink, Words, Ints]:
        # Before packing, as the waits and sweeps of an absurd run would fill the memory.
        self._check_length(RUN_START + max(trial.duration, int(trial.events.times.max(initial=0))))
        try:
            link = InputLink(keep_words=True, sweeps=sweeps)
            fired = link.send(trial.events.addresses, trial.events.times + RUN_START)
            return link, link.finish(), fired
        except ValueError as error:
            raise ParameterError(f"the board cannot play this run: {error}") from None

    def _check_length(self, until: int) -> None:
        if until > LATEST_BIN:
            seconds = BIN_NS * 1e-9 * self.identity.revision.speedup
            raise ParameterError(
                f"the run takes {(until - RUN_START) * seconds:.0f} s of biological time, but a "
                f"board's clock allows {(LATEST_BIN - RUN_START) * seconds:.0f} s; run in "
                "shorter parts"
            )

    def _learnt(self, config: ChipConfig, rows: range, before: Words, after: Words) -> Ints:
        weights = config.weights.astype(np.uint8)
        swept = weights.reshape(BLOCKS, ROWS, COLUMNS)[:, rows.start : rows.stop]
        if wrong := np.count_nonzero(synapses.weights_from(before) != swept):
            raise BoardError(
                f"{self.identity.station}: {wrong} weights do not read back as they were written, "
                "so the learnt ones cannot be trusted; the link or the synapse memory is faulty"
            )
        swept[...] = synapses.weights_from(after)
        return weights

    def _watch_temperature(self) -> None:
        if time.monotonic() >= self._temperature_due:
            self._temperature_due = time.monotonic() + _SECONDS_BETWEEN_TEMPERATURES
            if (degrees := self.temperature()) > HOTTEST:
                _log.warning(
                    "PyHAL: %s is at %.0f °C; above %.0f °C its link may become unreliable.",
                    self.identity.station,
                    degrees,
                    HOTTEST,
                )

    @contextmanager
    def _named(self) -> Iterator[None]:
        try:
            yield
        except BoardError as error:
            raise BoardError(f"{self.identity.station}: {error}") from None


def _check(config: ChipConfig) -> None:
    try:
        config.validate()
    except ValueError as error:
        raise ParameterError(f"the configuration does not fit the chip: {error}") from None
