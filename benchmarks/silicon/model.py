"""A set of circuit constants, and what the emulator makes of the lab's experiments with it.

The kernel is called directly, since a fit takes thousands of runs.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from pyhal.arrays import Floats
from pyhal.bio_translation.lab import map_as_the_lab
from pyhal.chip.board import Probes
from pyhal.chip.config import ChipConfig
from pyhal.chip.events import Events
from pyhal.chip.geometry import COLUMNS, DRIVERS, output_pin
from pyhal.chip.lab_rule import Rule
from pyhal.chip.revision import REVISIONS, Revision
from pyhal.chip.timing import BINS_PER_CYCLE, DELAY_BINS
from pyhal.emulator._core import Core
from pyhal.emulator.chips import EmulatedChip, Original, instruction_set
from pyhal.emulator.mismatch import Mismatch, drawn
from pyhal.emulator.spreads import SPREADS, Spreads
from pyhal.emulator.state import HeldState
from pyhal.emulator.twins import EvenDraws, draws_of, inferred, twin_of

from . import experiments, measured
from .driver_routine import NominalDrivers, poisson, spike_counts
from .observations import Ring

NEURON, DRIVER = 234, 469
CYCLES_PER_MS = 10
_BINS_PER_MS = CYCLES_PER_MS * BINS_PER_CYCLE
_VOLTS_PER_MV = 0.024
_SECONDS = 5.0


@dataclass(frozen=True)
class Model:
    revision: Revision
    spreads: Spreads

    @classmethod
    def in_source(cls, revision: str) -> "Model":
        return cls(REVISIONS[revision], SPREADS[revision])

    def __getitem__(self, name: str) -> float:
        return getattr(self.revision if hasattr(self.revision, name) else self.spreads, name)

    def but(self, **constants: float) -> "Model":
        laws = {name: value for name, value in constants.items() if hasattr(self.revision, name)}
        spreads = {name: value for name, value in constants.items() if name not in laws}
        return Model(replace(self.revision, **laws), replace(self.spreads, **spreads))

    def nominal_drivers(self, chips: int) -> NominalDrivers:
        hidden = (drawn(EvenDraws(seed), self.revision, self.spreads) for seed in range(chips))
        return NominalDrivers([self._chip(each) for each in hidden], _SECONDS)

    def twin(self, rule: Rule, draw: int) -> EmulatedChip:
        calibration = measured.calibration()
        draws = draws_of(calibration, draw)
        return self._chip(inferred(calibration, draws, self.revision, self.spreads, rule))

    def _chip(self, hidden: Mismatch) -> EmulatedChip:
        return EmulatedChip(revision=self.revision, noise=False, original=Original("", hidden))


def with_gain(twin: EmulatedChip, gain: float) -> EmulatedChip:
    """With this gain of input and synapse together, throughout."""
    hidden = twin.hidden_values
    even = replace(
        hidden, input_gain=hidden.input_gain**0 * gain, synapse_gain=hidden.synapse_gain**0
    )
    return replace(twin, original=Original("", even))


@cache
def _config(experiment: Callable[..., experiments.Setup], *arguments: float) -> ChipConfig:
    """What the lab wrote to its chip. That depends on no constant of ours."""
    setup, calibration = experiment(*arguments), measured.calibration()
    chip = replace(twin_of(calibration).identity("fit"), calibration=calibration)
    dither = np.random.default_rng(0).random((DRIVERS, COLUMNS), np.float32)
    return map_as_the_lab(setup.network, chip, dither, {}, setup.policy).config


def _run(
    twin: EmulatedChip, config: ChipConfig, drivers: Floats, inputs_ms: Floats, until_ms: float
) -> tuple[Events, Floats]:
    circuits = twin.circuits(config)
    at_rest = HeldState.at_rest(circuits.e_leak)
    core = Core(circuits, Probes(np.array([NEURON])), at_rest, 0, instruction_set())
    drivers, bins = np.broadcast_arrays(drivers, np.rint(inputs_ms * _BINS_PER_MS) + DELAY_BINS)
    onsets = Events(drivers.astype(np.int16), bins.astype(np.int64))
    spikes, volts, _ = core.advance(onsets, round(until_ms * CYCLES_PER_MS))
    return spikes, volts[:, 0]


def _as_read(twin: EmulatedChip, volts: Floats) -> Floats:
    hidden, readout = twin.hidden_values, measured.calibration().readout
    shown = hidden.readout_gain[NEURON] * volts + hidden.readout_offset[NEURON]
    read = np.polyval(readout.pins[output_pin(NEURON)], shown)
    return (read - read[0]) / _VOLTS_PER_MV


def epsp(twin: EmulatedChip) -> Floats:
    """In mV above rest, a sample a cycle."""
    return _as_read(twin, _run(twin, _config(experiments.epsp), DRIVER, np.zeros(1), 70)[1])


def train_peaks(twin: EmulatedChip) -> Floats:
    inputs = experiments.TRAIN_INPUTS
    trace = _as_read(twin, _run(twin, _config(experiments.depression), DRIVER, inputs, 750)[1])
    return np.maximum.reduceat(trace, (inputs * CYCLES_PER_MS).astype(int))


def rates(twin: EmulatedChip, leaks_ns: Floats, size: int, wirings: int) -> Floats:
    counts = np.zeros(len(leaks_ns))
    for wiring in range(wirings):
        trains = {DRIVERS - 1 - k: poisson(10.0, _SECONDS, 64 * wiring + k) for k in range(64)}
        for point, g_leak in enumerate(leaks_ns):
            circuits = twin.circuits(_config(experiments.rate_over_leak, g_leak, wiring, size))
            counts[point] += spike_counts(circuits, trains, _SECONDS).sum()
    return counts / size / _SECONDS / wirings


def ring(twin: EmulatedChip) -> Ring:
    kick, start = DRIVERS - 1 - np.arange(experiments.GROUP), np.array(experiments.RING_START)
    spikes, _ = _run(twin, _config(experiments.synfire_ring), kick, start, 500)
    return Ring(spikes.addresses - COLUMNS, spikes.times / _BINS_PER_MS, 500.0)


def network_rates(twin: EmulatedChip, wiring: int) -> Floats:
    config = _config(experiments.inhibitory_network, wiring)
    spikes, _ = _run(twin, config, np.zeros(0), np.zeros(0), 1200)
    settled = spikes.addresses[spikes.times > 200 * _BINS_PER_MS]
    return np.bincount(settled - COLUMNS, minlength=COLUMNS)
