"""The same results over USB and serial as directly, also when the wire fails.

Run from a checkout: ``python benchmarks/wire.py [--every N]``. It spoils every N-th exchange of a
session in each of several ways, one at a time, and then opens the board again.
"""

import argparse
import errno
import sys
import warnings
from array import array
from collections import Counter
from contextlib import closing
from functools import partial

import numpy as np

from firmware_stubs.board import VirtualBoard
from firmware_stubs.usb_backend import usb_error
from pyhal import Experiment, MappingWarning, Network
from pyhal.chip.board import Trial
from pyhal.chip.config import COLUMN_MONITOR
from pyhal.chip.events import Events
from pyhal.chip.geometry import output_pin
from pyhal.errors import BoardError
from pyhal.stations import open_board

CHIP = "emulator:7?noise=0&calibration=0"
KINDS = ("static", "self-active", "STDP", "membrane")
USB_FAULTS = ("time-out", "short reply", "flipped bit", "random reply", "unplugged")
SERIAL_FAULTS = tuple(
    f"{fault} {what}" for what in ("request", "reply") for fault in ("lost", "cut", "flipped")
)


def network_of(kind):
    network = Network()
    restless = {"v_rest": -52.0} if kind == "self-active" else {}
    neurons = network.add_neurons(12, tau_m=np.linspace(5, 15, 12), **restless)
    neurons.record("spikes")
    if kind == "self-active":
        synapses = network.connect(neurons[:4], neurons, 0.004, receptor="inhibitory")
    else:
        synapses = network.connect(network.add_poisson_sources(30, rate=40.0), neurons, 0.002)
    if kind == "STDP":
        synapses.add_stdp(w_max=0.004, A_plus=0.05, A_minus=0.05)
    if kind == "membrane":
        neurons.record("v", 3)
    return network, neurons, synapses


def outcome_of(kind, station, duration=1000.0):
    network, neurons, synapses = network_of(kind)
    with warnings.catch_warnings(), Experiment(network, station, seed=1) as experiment:
        warnings.simplefilter("ignore", MappingWarning)
        before = experiment.weights(synapses)
        result = experiment.run(duration)
        cells, times = result.spikes(neurons)
        order = np.lexsort((times, cells))
        return {
            "spikes": np.array([cells[order], times[order]]),
            "change of weights": experiment.weights(synapses) - before,
            "trace": result.trace(neurons).values if kind == "membrane" else np.empty(0),
        }


def differences(found, expected):
    return [name for name in expected if not np.array_equal(found[name], expected[name])]


class Saboteur:
    """Spoils one exchange of a virtual board, which it picks by number."""

    def __init__(self, board):
        self.board, self.rng = board, np.random.default_rng(0)
        self.aim(None, -1)
        board.usb.bulk_read = partial(self._read, board.usb.bulk_read)
        board.bridge.receive = partial(self._receive, board.bridge.receive)
        self._partial_frame = b""

    def aim(self, fault, exchange):
        self._fault, self._target, self.exchanges = fault, exchange, 0
        self.board.usb.plugged_in = True

    def _due(self):
        self.exchanges += 1
        return self._fault if self.exchanges - 1 == self._target else None

    def _read(self, read, handle, endpoint, interface, buffer, timeout):
        size = read(handle, endpoint, interface, buffer, timeout)
        match self._due():
            case "time-out":
                raise usb_error(errno.ETIMEDOUT, "Operation timed out")
            case "unplugged":
                self.board.usb.plugged_in = False
                raise usb_error(errno.ENODEV, "No such device")
            case "short reply":
                return int(self.rng.integers(size))
            case "random reply":
                buffer[:] = array("B", self.rng.bytes(size))
            case "flipped bit":
                # Where it matters: in the value of a register, or in the words read from memory.
                words = int.from_bytes(buffer[8:12], "big") if buffer[3] == 3 else 0
                first, count = (12, 4 * words) if words else (8, 4)
                buffer[first + self.rng.integers(count)] ^= 1 << self.rng.integers(8)
        return size

    def _receive(self, receive, data):
        data = self._partial_frame + data
        self._partial_frame = b"" if data.count(0xC0) % 2 == 0 else data
        if self._partial_frame:
            return
        fault, _, what = (self._due() or "").partition(" ")
        receive(self._spoilt(data, fault) if what == "request" else data)
        if what == "reply":
            outgoing = self.board.bridge.outgoing
            outgoing[:] = self._spoilt(outgoing, fault)

    def _spoilt(self, frame, fault):
        frame, at = bytearray(frame), self.rng.integers(2, len(frame) - 2)
        frame[at] ^= 1 << self.rng.integers(8)
        return bytes({"lost": b"", "cut": frame[:at] + b"\xc0", "flipped": frame}[fault])


def small_trial():
    """With input, spikes, sweeps and a membrane."""
    network, neurons, _ = network_of("STDP")
    neurons.record("v", 3)
    with Experiment(network, CHIP + "&trials=1", seed=1) as experiment:
        experiment.check()
        config, neuron = experiment.config, int(experiment.placement(neurons)[3])
    config.column_config[neuron] |= COLUMN_MONITOR
    drivers = np.flatnonzero(config.weights.any(axis=1)).astype(np.int16)
    times = np.arange(0, 32_000, 160)
    return Trial(config, Events(np.resize(drivers, len(times)), times), 32_000, output_pin(neuron))


def session(station, trial):
    with closing(open_board(station)) as board:
        record = board.run_trial(trial)
        cell = board.read_cells(trial.config, np.array([4]))
    spikes = record.spikes.in_order()
    return {
        "spikes": np.array([spikes.addresses, spikes.times]),
        "weights": record.weights,
        "trace": record.samples.pin_volts,
        "cell": cell,
    }


def campaign(faults, every):
    """How often each fault gave the right result, an error, or a wrong result."""
    board, trial = VirtualBoard(CHIP), small_trial()
    saboteur, tally = Saboteur(board), Counter()
    with board.on_usb() if faults[0] in USB_FAULTS else board.on_terminal() as station:
        expected = session(station, trial)
        assert expected["spikes"].size
        exchanges = saboteur.exchanges
        for number, fault in enumerate(faults):
            for exchange in range(number * every // len(faults), exchanges, every):
                saboteur.aim(fault, exchange)
                # The host repeats a lost frame after a tenth of its time-out.
                address = station + "&timeout=3" * fault.startswith("lost")
                try:
                    wrong = differences(session(address, trial), expected)
                    tally[fault, "wrong" if wrong else "right"] += 1
                except BoardError:
                    tally[fault, "error"] += 1
                    saboteur.aim(None, -1)
                    tally[fault, "wrong"] += bool(differences(session(station, trial), expected))
    return tally


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--every", type=int, default=10, help="1 spoils each exchange in turn")
    every, failures = parser.parse_args().every, 0

    print("Target: the same spikes and weights; traces within an ADC step")
    board = VirtualBoard(CHIP)
    for kind in KINDS:
        direct = outcome_of(kind, CHIP + "&trials=1", 10_000.0)
        changed = np.count_nonzero(direct["change of weights"])
        print(f"{kind}: {direct['spikes'].shape[1]} spikes, {changed} weights changed")
        for name, way in (("USB", board.on_usb), ("serial", board.on_terminal)):
            with way() as station:
                different = differences(outcome_of(kind, station, 10_000.0), direct)
            print(f"  {name}: {', '.join(different) or 'nothing'} differs")
            failures += len(different)

    print("Target: no wrong result, also not after reopening")
    for faults in (USB_FAULTS, SERIAL_FAULTS):
        tally = campaign(faults, every)
        for fault in faults:
            counts = (f"{tally[fault, end]:4} {end}" for end in ("right", "error", "wrong"))
            print(f"  {'USB' if fault in USB_FAULTS else 'serial':6} {fault:16}", *counts)
            failures += tally[fault, "wrong"]
    return bool(failures)


if __name__ == "__main__":
    sys.exit(main())
