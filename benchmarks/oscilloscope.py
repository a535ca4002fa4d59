"""Membranes through the software board and oscilloscope; large blocks; faults; the placer."""

import socket
import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pyvicp

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from firmware_stubs.scope.instrument import Instrument
from pyhal import Experiment, MappingWarning, ScopeError
from pyhal.bio_translation.placement import on_wired_pins
from pyhal.chip.geometry import output_pin
from pyhal.scope.vicp import Connection
from tests.bio_translation.placement.checker import broken_rules
from tests.bio_translation.placement.planted import FAMILIES, planted
from tests.scope import rig


def membranes(chip, pins, weight, duration=10_000):
    network, neurons = rig.driven_network()
    network.projections[0].set(weight=weight)
    with rig.bench(chip, pins) as bench, Experiment(network, bench.address, seed=1) as experiment:
        result, mapping = experiment.run(duration), experiment._map()
        neurons.pin(experiment.placement(neurons))
    with Experiment(network, f"{chip}&trials=1", seed=1) as experiment:
        through_adc = experiment.run(duration).trace(neurons).values
    trace, (shown,) = result.trace(neurons), bench.executions
    at_pins = [shown.pin_volts(raw.pin, 655_360 + 100 * trace.times) for raw in trace.raw.values()]
    volts = np.polyval(mapping.readout[trace.cells].T, np.transpose(at_pins))
    own = mapping.draft.codes.voltage_map.to_mv(volts)
    errors, resets, spikes = rig.against_emulator(result, neurons, own)
    raw_error = max(
        np.abs(raw.volts - shown.pin_volts(raw.pin, raw.times * 1e9 - 80) / 2).max() / raw.step
        for raw in trace.raw.values()
    )
    print(
        f"{chip}, 4 membranes in one run, up to {spikes.max() / duration * 1000:.0f} Hz. Steps "
        f"(target 2): {errors.max():.2f} between resets, {raw_error:.2f} raw at every sample, "
        f"{rig.against_emulator(result, neurons, through_adc)[0].max():.2f} against the ADC. "
        f"{spikes.sum():.0f} resets within {resets.max():.3f} ms (target 0.2)"
    )


def blocks():
    content = np.random.default_rng(0).bytes(25_000_000)
    with rig.SpoilingServer(Instrument()) as server:
        server.spoil = lambda *_: content
        with Connection(server.host, server.port, 10) as connection:
            began = time.perf_counter()
            whole = connection.query("C1:WF?") == content
            ours = time.perf_counter() - began
            in_step = connection.query("*OPC?") == b"*OPC 1\n"
        peer = pyvicp.Client(server.host, server.port)
        began = time.perf_counter()
        peer.send(b"C1:WF?")
        peer.receive()
        theirs = time.perf_counter() - began
        peer.close()
    print(f"25 MB: whole {whole}, in step {in_step}; {ours:.2f} s, pyvicp {theirs:.2f} s")


def faults():
    network, neurons = rig.driven_network()
    cases = {
        "no trigger": ("&scope_trigger=EX10", None),
        "busy": ("", None),
        "connection lost": ("", rig.hang_up_in_block),
        "block cut off": ("", lambda client, number, reply: reply[:-100]),
        "gigabytes claimed": ("", rig.claim_gigabytes),
    }
    with rig.bench() as bench:
        for name, (options, bench.server.spoil) in cases.items():
            with Experiment(network, bench.address + options) as run, socket.socket() as other:
                if name == "busy":
                    other.connect((bench.server.host, bench.server.port))
                began = time.perf_counter()
                try:
                    run.run(1000)
                    cause = "NO ERROR"
                except ScopeError as error:
                    cause = str(error)
                kept = len(run.last_result.spikes(neurons).times)
                print(f"{name}: {time.perf_counter() - began:.1f} s, {kept} spikes kept; {cause}")


def placer():
    """Four neurons at random, on networks that were made to crowd the chip."""
    for family, recipe in FAMILIES.items():
        before, after, seconds = [], [], []
        for seed in range(3):
            demand, witness = planted(seed, recipe)
            watched = np.random.default_rng(seed).permutation(len(demand))[:4]
            began = time.perf_counter()
            placement = on_wired_pins(demand, witness, watched, frozenset(range(4)))
            seconds.append(time.perf_counter() - began)
            assert not broken_rules(demand, placement)
            for counts, each in ((before, witness), (after, placement)):
                counts.append(len(set(output_pin(each.neurons[watched]).tolist()) & {0, 1, 2, 3}))
        print(f"placer, {family}: wired pins in use {before} -> {after}, {max(seconds):.2f} s")


if __name__ == "__main__":
    warnings.simplefilter("ignore", MappingWarning)
    for weight in (0.002, 0.004):
        membranes("emulator?noise=0", range(4), weight)
        membranes("emulator:7?noise=0&revision=4", range(4, 8), weight)
    blocks()
    faults()
    placer()
