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


def membranes(chip, pins, duration):
    network, neurons = rig.driven_network()
    with rig.bench(chip, pins) as bench, Experiment(network, bench.address, seed=1) as experiment:
        result = experiment.run(duration)
        neurons.pin(experiment.placement(neurons))
    with Experiment(network, f"{chip}&trials=1", seed=1) as experiment:
        own = experiment.run(duration)
    errors, resets, spikes = np.transpose(list(rig.against_emulator(result, own, neurons)))
    at_pins = max(
        np.abs(raw.volts - bench.executions[0].pin_volts(raw.pin, raw.times * 1e9 - 80) / 2).max()
        / raw.step
        for raw in result.trace(neurons).raw.values()
    )
    print(
        f"{chip}, {len(errors)} membranes in {len(bench.executions)} run of {duration:,} ms: "
        f"{errors.max():.2f} steps between resets, raw {at_pins:.2f} at every sample (target 2); "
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
    membranes("emulator?noise=0", range(4), 10_000)
    membranes("emulator:7?noise=0&revision=4", range(4, 8), 10_000)
    blocks()
    faults()
    placer()
