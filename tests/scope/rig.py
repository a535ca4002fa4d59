"""A software oscilloscope whose replies can be spoilt, and a virtual board to put it on."""

from contextlib import contextmanager
from itertools import count
from types import SimpleNamespace

import numpy as np

from firmware_stubs.board import VirtualBoard
from firmware_stubs.scope.bench import Cables
from firmware_stubs.scope.instrument import Instrument
from firmware_stubs.scope.server import ScopeServer
from pyhal import Network
from tests.scope.blocks import patched

QUIET_CHIP = "emulator?noise=0"
_SERIALS = count(100_000)


class SpoilingServer(ScopeServer):
    """``spoil(client, number, reply)`` sends a waveform's reply, or returns another to send."""

    spoil = None

    def send_reply(self, client, number, reply):
        if self.spoil and b"WAVEDESC" in reply:
            reply = self.spoil(client, number, reply)
        if reply:
            super().send_reply(client, number, reply)


def frame(payload, number, operation=0x81, length=None):
    length = len(payload) if length is None else length
    return bytes([operation, 1, number, 0]) + length.to_bytes(4, "big") + payload


def hang_up_in_block(client, number, reply):
    client.sendall(frame(reply, number)[: 8 + len(reply) // 2])
    raise EOFError


def claim_gigabytes(client, number, reply):
    start = reply.index(b"WAVEDESC")
    return patched(patched(reply, start + 60, "i", 2 * 10**9), start + 116, "i", 2 * 10**9)


@contextmanager
def bench(chip=QUIET_CHIP, pins=(0, 1, 2, 3), trigger="EX", **instrument):
    board, scope = VirtualBoard(chip, serial=f"B{next(_SERIALS)}"), Instrument(**instrument)
    cables = Cables(scope, {pin: channel for channel, pin in enumerate(pins, 1)}, trigger)
    executions = []
    board.on_trigger += [cables.carry, executions.append]
    with SpoilingServer(scope) as server, board.on_usb() as plain:
        address = cables.address(plain, server)
        yield SimpleNamespace(
            address=address, plain=plain, server=server, board=board, executions=executions
        )


def driven_network(recorded=(0, 4, 8, 12), interval=0.1):
    """In the order of creation, the recorded neurons would all be on one pin."""
    network = Network()
    neurons = network.add_neurons(16, tau_m=np.linspace(6, 15, 16))
    network.connect(network.add_poisson_sources(30, rate=40.0), neurons, 0.002)
    neurons.record("spikes")
    if len(recorded):
        neurons.record("v", list(recorded), interval=interval)
    return network, neurons


def against_emulator(result, neurons, reference):
    """For each membrane: the largest error in the oscilloscope's steps, the largest distance in ms
    between a reset and its digital spike, and the number of spikes.

    Two sampling grids cannot agree on a jump, so the samples within 0.2 ms of a reset count for
    its time and not for the error. The end counts as one, since a reset may follow it.
    """
    trace, spikes, rows = result.trace(neurons), result.spikes(neurons), []
    times = trace.times
    for v, own, cell in zip(trace.values.T, reference.T, trace.cells, strict=True):
        raw, fired = trace.raw[cell], spikes.times[spikes.cells == cell]
        step = raw.step * np.ptp(v) / np.ptp(raw.volts)
        smooth = np.ones(len(v), bool)
        for time in (*fired, times[-1]):
            smooth[slice(*np.searchsorted(times, [time - 0.2, time + 0.2]))] = False
        rows.append(
            (np.abs(v - own)[smooth].max() / step, reset_error(times, v, fired), len(fired))
        )
    return np.transpose(rows)


def reset_error(times, v, fired):
    """Resets are found in the trace alone: each is a steep fall, of 3 mV at the least."""
    fall = v[:-2] - v[2:]
    steep = np.flatnonzero(fall > max(fall.max() / 2, 3))
    groups = filter(len, np.split(steep, np.flatnonzero(np.diff(steep) > 2) + 1))
    resets = np.array([np.average(times[each + 1], weights=fall[each]) for each in groups])
    resets, fired = (
        each[(each > times[0] + 1) & (each < times[-1] - 1)] for each in (resets, fired)
    )
    return np.abs(resets - fired).max(initial=0) if len(resets) == len(fired) else np.inf
