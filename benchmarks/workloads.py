"""The two benchmark networks, for any PyNN back-end, and the habits of measuring."""

import contextlib
import os
import platform
import statistics
import sys
import time
from collections.abc import Callable, Iterator
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from pynn_adapter.demo import networks

FULL_CHIP_NEURON = networks.NEURON | {"e_rev_I": -80.0, "tau_syn_E": 5.0, "tau_syn_I": 5.0}
FULL_CHIP_INPUT_HZ = 20.0


def full_chip_weights(size: int = 384) -> tuple[Any, Any]:
    """In µS: [64 sources, neuron], and [the first half of the neurons, neuron]."""
    random = np.random.default_rng(1)
    inputs = random.integers(0, 5, (64, size)) * 0.001
    return inputs, (random.random((size // 2, size)) < 0.25) * 0.004


def build_full_chip(
    sim: Any, input_model: Any = None, feedback_model: Any = None, size: int = 384
) -> Any:
    """A model makes a synapse type from a weight matrix; the default is the static one."""
    celltype = sim.IF_facets_hardware1(**FULL_CHIP_NEURON)
    cells = sim.Population(size, celltype, initial_values={"v": FULL_CHIP_NEURON["v_rest"]})
    cells.record("spikes")
    sources = sim.Population(64, sim.SpikeSourcePoisson(rate=FULL_CHIP_INPUT_HZ))
    inputs, feedback = full_chip_weights(size)
    for pre, weight, model, receptor in (
        (sources, inputs, input_model, "excitatory"),
        (cells[: size // 2], feedback, feedback_model, "inhibitory"),
    ):
        synapse = (model or sim.StaticSynapse)(weight=weight, delay=1.0)
        sim.Projection(pre, cells, sim.AllToAllConnector(), synapse, receptor_type=receptor)
    return cells


def paper_rate(sim: Any, rate: float, seed: int, *, fixed_input: bool, **options: Any) -> float:
    """One point of the paper's experiment, from ``setup`` to the mean rate in Hz."""
    sim.setup(timestep=0.1, min_delay=1.0, rng_seed=seed, **options)
    cells = networks.build_network(sim, rate, seed, fixed_input=fixed_input)
    sim.run(networks.DURATION_MS)
    return float(cells.mean_spike_count() / networks.DURATION_MS * 1000)


@contextlib.contextmanager
def silenced() -> Iterator[None]:
    sys.stdout.flush()
    saved = [os.dup(1), os.dup(2)]
    with Path(os.devnull).open("w") as nowhere:
        for stream in (1, 2):
            os.dup2(nowhere.fileno(), stream)
        try:
            yield
        finally:
            sys.stdout.flush()
            for stream, copy in enumerate(saved, 1):
                os.dup2(copy, stream)
                os.close(copy)


def nest() -> Any:
    """Its import tries to build extensions that these networks do not need, and says so."""
    with silenced():
        return import_module("pyNN.nest")


NEST_OPTIONS = {"spike_precision": "on_grid", "threads": 1, "verbosity": "error"}


def timed(work: Callable[[], float]) -> tuple[float, float]:
    """Seconds, and what the work returns."""
    began = time.perf_counter()
    value = work()
    return time.perf_counter() - began, value


def in_turns(
    contenders: dict[str, Callable[[], tuple[float, float]]], rounds: int
) -> dict[str, tuple[float, float]]:
    """The medians of seconds and rate. Taking turns shares a noisy machine's moods evenly."""
    results = [{name: run() for name, run in contenders.items()} for _ in range(rounds)]
    return {
        name: (
            statistics.median(each[name][0] for each in results),
            statistics.median(each[name][1] for each in results),
        )
        for name in contenders
    }


def verdict(met: bool) -> str:
    return "met" if met else "MISSED"


def machine() -> str:
    from pyhal.emulator.chips import instruction_set

    return f"{platform.machine()}, {os.cpu_count()} cores, kernel {instruction_set()}"
