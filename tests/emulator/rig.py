"""Sets up configurations and boards in biological units (ms, nS, mV at a speed-up of 10^4)."""

import numpy as np

from pyhal.chip import dac
from pyhal.chip.board import LOST, Probes
from pyhal.chip.config import (
    COLUMN_SPIKE_OUTPUT,
    ROW_EXCITATORY,
    ROW_INHIBITORY,
    Cell,
    ChipConfig,
    Source,
)
from pyhal.chip.events import Events
from pyhal.chip.revision import REVISION_5 as CHIP
from pyhal.chip.timing import input_horizon
from pyhal.emulator.board import EmulatedBoard, EmulatedChip

MS = 320
NS_PER_MS = 100
VOLTS_PER_MV = 0.024
BINS_PER_US = MS / 1000


def set_voltages(config, *, rest=0.62, threshold=1.1, reset=0.5, e_inh=0.5, e_exc=1.58):
    cells = (Cell.E_LEAK, Cell.THRESHOLD, Cell.RESET, Cell.E_INH, Cell.E_EXC)
    for cell, volts in zip(cells, (rest, threshold, reset, e_inh, e_exc), strict=True):
        config.vout[:, cell : cell + 2] = dac.nearest_code(volts)


def with_neurons(neurons, *, tau_m=10.0, refractory=1.0, **voltages):
    config = ChipConfig()
    set_voltages(config, **voltages)
    config.ileak[neurons] = dac.nearest_code(CHIP.leak_charge / NS_PER_MS / tau_m, inverted=True)
    config.icb[neurons] = dac.nearest_code(CHIP.refractory_current(refractory * NS_PER_MS))
    config.column_config[neurons] = COLUMN_SPIKE_OUTPUT
    return config


def set_rows(
    config, drivers, *, inhibitory=False, source=Source.EXTERNAL, rise=0.4, fall=5.0, drviout=1.0
):
    config.row_config[drivers] = source | np.where(inhibitory, ROW_INHIBITORY, ROW_EXCITATORY)
    config.drvirise[drivers] = dac.nearest_code(CHIP.rise_charge / NS_PER_MS / rise, inverted=True)
    config.drvifall[drivers] = dac.nearest_code(CHIP.fall_charge / NS_PER_MS / fall)
    # Tests that depend on a pulse's size should not move with the fitted gains.
    gain = np.where(inhibitory, 1.33e-4, 8.5e-5) / CHIP.level_gain(inhibitory)
    config.drviout[drivers] = dac.nearest_code(drviout * gain)


def events(*pairs):
    """From (driver, ms)."""
    drivers, times = np.array(pairs).T
    return Events(drivers.astype(np.int16), np.rint(times * MS).astype(np.int64)).in_order()


def poisson(rng, drivers, hertz, ms):
    count = rng.poisson(len(drivers) * hertz * ms / 1000)
    times = np.sort(rng.integers(0, ms * MS, count))
    return Events(rng.choice(drivers, count).astype(np.int16), times)


def board(config, probed=(), *, circuit=True, mismatch=False, noise=False, chip=0, seed=0):
    made = EmulatedBoard(EmulatedChip(chip, circuit=circuit, mismatch=mismatch, noise=noise), "rig")
    made.start(seed)
    made.configure(config, probes(probed))
    return made


def probes(neurons):
    return Probes(np.array(neurons, int), np.array(neurons, int))


def run_in_pieces(made, inputs, ends):
    """Each piece gets only the inputs that it must have."""
    records = []
    for end in ends:
        due, inputs = inputs.split(input_horizon(end))
        records.append(made.advance(due, end))
    return records


def as_fired(inputs, record):
    """The link may move an event, or lose it."""
    return Events(inputs.addresses, record.input_times)[record.input_times != LOST]


def membranes(record):
    """Undoes a nominal pin."""
    return (record.samples.pin_volts.astype(float) - CHIP.pin_offset) / CHIP.pin_gain


def spikes_of(record, neuron):
    return record.spikes.times[record.spikes.addresses == neuron]


def network(seed, ms, *, threshold=1.1, falls=(2.0, 12.0)):
    """Both blocks with feedback of both signs and all four sources: config, neurons, inputs."""
    rng = np.random.default_rng(seed)
    columns = np.sort(rng.choice(192, 70, replace=False))
    neurons = np.concatenate([columns, 192 + columns[:21]])
    config = with_neurons(
        neurons,
        tau_m=rng.uniform(4, 20, len(neurons)),
        refractory=rng.uniform(0.1, 1.3, len(neurons)),
        threshold=threshold,
    )
    external = np.concatenate([np.arange(232, 256, 2), np.arange(488, 512, 2)])
    for drivers, source, inhibitory in (
        (external, Source.EXTERNAL, np.arange(24) % 4 == 0),
        (external[::3] + 1, Source.PREVIOUS_ROW, False),
        (columns[:4], Source.SAME_BLOCK, True),
        (columns[12:21:4] ^ 1, Source.OTHER_BLOCK, False),
        (256 + columns[:3], Source.SAME_BLOCK, False),
        (256 + (columns[30:34] ^ 1), Source.OTHER_BLOCK, True),
    ):
        count = len(drivers)
        set_rows(
            config,
            drivers,
            source=source,
            inhibitory=inhibitory,
            rise=rng.uniform(0.17, 0.8, count),
            fall=np.exp(rng.uniform(*np.log(falls), count)),
            drviout=rng.uniform(0.3, 0.9, count),
        )
        for driver in drivers:
            targets = neurons[neurons // 192 == driver // 256] % 192
            config.weights[driver, targets] = rng.integers(0, 16, len(targets))
    return config, neurons, poisson(rng, external, 90, ms)
