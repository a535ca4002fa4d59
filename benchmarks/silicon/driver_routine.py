"""The lab's routine for synapse drivers, on an emulated chip whose neurons are calibrated."""

from dataclasses import replace
from functools import cache

import numpy as np
from scipy.optimize import brentq

from pyhal.arrays import Bools, Floats, Ints
from pyhal.chip import dac
from pyhal.chip.board import Probes
from pyhal.chip.config import COLUMN_SPIKE_OUTPUT, ROW_EXCITATORY, ROW_INHIBITORY, Cell, ChipConfig
from pyhal.chip.events import Events
from pyhal.chip.geometry import COLUMNS, DRIVERS, ROWS
from pyhal.chip.lab_rule import BASE_DRVIOUT, bisected
from pyhal.chip.timing import BINS_PER_CYCLE, CYCLE_NS
from pyhal.emulator._core import Core
from pyhal.emulator.chips import EmulatedChip, Original, instruction_set
from pyhal.emulator.circuits import Circuits
from pyhal.emulator.state import HeldState

TARGET_HZ = 5.0
LEVEL = 7
# On an excitatory driver; on an inhibitory one and on its excitatory partner.
ALONE_HZ, INHIBITORY_HZ, PARTNER_HZ = 91.2, 97.8, 136.8

CYCLES_PER_SECOND = 10_000
_TAU_M_NS = 1000.0
_VOLTS = {
    Cell.E_INH: 0.5,
    Cell.E_LEAK: 0.62,
    Cell.RESET: 0.5,
    Cell.E_EXC: 1.58,
    Cell.THRESHOLD: 1.1,
}


@cache
def poisson(hertz: float, seconds: float, seed: int) -> Ints:
    """In bins, with exactly the expected count, which makes a short run tell more."""
    end = round(seconds * CYCLES_PER_SECOND) * BINS_PER_CYCLE
    return np.sort(np.random.default_rng(seed).integers(0, end, round(hertz * seconds)))


def spike_counts(circuits: Circuits, trains: dict[int, Ints], seconds: float) -> Ints:
    """For each neuron, given the onsets of each driver."""
    drivers = np.repeat(list(trains), [len(each) for each in trains.values()]).astype(np.int16)
    onsets = Events(drivers, np.concatenate(list(trains.values()))).in_order()
    core = Core(circuits, Probes(), HeldState.at_rest(circuits.e_leak), 0, instruction_set())
    spikes = core.advance(onsets, round(seconds * CYCLES_PER_SECOND))[0]
    return np.bincount(spikes.addresses, minlength=len(circuits.leak))


class Block:
    """With the lab's default neurons, as its earlier routines leave them."""

    def __init__(self, chip: EmulatedChip, block: int, seconds: float) -> None:
        self.chip, self.seconds = chip, seconds
        self.drivers = block * ROWS + np.arange(ROWS)
        hidden, neurons = chip.hidden_values, block * COLUMNS + np.arange(COLUMNS)
        self._config = config = ChipConfig()
        for cell, volts in _VOLTS.items():
            pair = np.s_[:, cell : cell + 2]
            written = (volts - hidden.cell_offset[pair]) / hidden.cell_slope[pair]
            config.vout[pair] = dac.nearest_code(written)
        ileak = hidden.leak[neurons].current_for(_TAU_M_NS)
        config.ileak[neurons] = dac.code_below(ileak, inverted=True)
        config.column_config[neurons] = COLUMN_SPIKE_OUTPUT
        config.drvirise[:] = dac.code_below(1.0, inverted=True)

    def circuits(self, currents: dict[int, Floats], inhibitory: int | None = None) -> Circuits:
        """``currents`` has drviout and drvifall of each driver that is used."""
        config = self._config
        config.weights[:] = 0
        for driver, pair in currents.items():
            config.weights[driver] = LEVEL
            config.drviout[driver], config.drvifall[driver] = dac.code_below(pair)
            config.row_config[driver] = ROW_INHIBITORY if driver == inhibitory else ROW_EXCITATORY
        return self.chip.circuits(config)

    def rate(self, circuits: Circuits, driver: int, partner: int | None, seed: int) -> float:
        """With a ``partner`` the driver is an inhibitory one."""
        rates = {driver: ALONE_HZ}
        if partner is not None:
            rates = {driver: INHIBITORY_HZ, partner: PARTNER_HZ}
        trains = {
            each: poisson(hertz, self.seconds, seed + int(hertz)) for each, hertz in rates.items()
        }
        return float(spike_counts(circuits, trains, self.seconds).sum() / COLUMNS / self.seconds)

    def calibrate(self, driver: int, partner: tuple[int, Floats] | None = None) -> Floats:
        """Its drviout and drvifall. As an inhibitory one it needs a calibrated ``partner``."""
        seeds = iter(range(0, 16_000, 1000))

        def too_strong(drviout: Floats, drvifall: Floats) -> Bools:
            own = {driver: np.array([drviout, drvifall])}
            if partner is None:
                return np.asarray(
                    self.rate(self.circuits(own), driver, None, next(seeds)) > TARGET_HZ
                )
            circuits = self.circuits(own | dict([partner]), inhibitory=driver)
            return np.asarray(self.rate(circuits, driver, partner[0], next(seeds)) < TARGET_HZ)

        return bisected(too_strong, ())


class NominalDrivers:
    """Finds what a nominal driver needs on the blocks of some chips, free of the DAC's limits.

    Drivers are given as (drviout in µA, fall time in ns).
    """

    _RANGE = (0.01, 100.0)

    def __init__(self, chips: list[EmulatedChip], seconds: float) -> None:
        self._blocks = []
        for chip in chips:
            ones = np.ones(DRIVERS)
            hidden = replace(chip.hidden_values, rise=ones, fall=ones, height=np.array([ones] * 2))
            plain = replace(chip, mismatch=True, noise=False, original=Original("", hidden))
            for number in chip.revision.blocks:
                block = Block(plain, number, seconds)
                first, second = block.drivers[:2].tolist()
                base = np.array([BASE_DRVIOUT, 1.0])
                circuits = block.circuits({first: base, second: base}, inhibitory=second)
                self._blocks.append((block, circuits))

    def rate(
        self, excitatory: tuple[float, float], inhibitory: tuple[float, float] | None
    ) -> float:
        rates = []
        for block, circuits in self._blocks:
            first, second = rows = block.drivers[:2].tolist()
            weights, fall = circuits.weights.copy(), circuits.fall.copy()
            for row, (drviout, time) in zip(
                rows, (excitatory, inhibitory or (0, 100)), strict=True
            ):
                fall[row] = time / CYCLE_NS
                weights[row] *= drviout / BASE_DRVIOUT
            changed = replace(circuits, weights=weights, fall=fall)
            pair = (first, None) if inhibitory is None else (second, first)
            rates.append(block.rate(changed, *pair, seed=1000 * len(rates)))
        return float(np.mean(rates))

    def needed(
        self, fall: float, partner: tuple[float, float] | None = None, near: float = 1.5
    ) -> float:
        """The drviout that gives 5 Hz, or the end of the range that comes closest."""

        @cache
        def excess(log: float) -> float:
            if partner is None:
                return float(np.sqrt(self.rate((np.exp(log), fall), None) / TARGET_HZ) - 1)
            return float(1 - np.sqrt(self.rate(partner, (np.exp(log), fall)) / TARGET_HZ))

        start, (lowest, highest) = np.log(near), np.log(self._RANGE)
        step = -0.2 * np.sign(excess(start))
        while step and excess(start + step) * step < 0:
            start, step = start + step, 2 * step
            if not lowest < start < highest:
                return float(np.clip(np.exp(start), *self._RANGE))
        return float(np.exp(brentq(excess, start, start + step, xtol=2e-3) if step else start))
