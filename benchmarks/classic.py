"""The habits of the lab's scripts: thousands of tiny experiments, and hundreds of tiny parts."""

import argparse
import gc
import os
import statistics
from pathlib import Path

import numpy as np
import pyNN.hardware.spikey as pynn
import workloads

CYCLE_MS = 10
OPTIONS = {"station": "emulator", "writeConfigToFile": False, "loglevel": 0}


def cycle() -> float:
    pynn.setup(**OPTIONS)
    neuron = pynn.Population(1, pynn.IF_facets_hardware1, {"v_rest": -45.0})
    neuron.record()
    pynn.run(100.0)
    pynn.end()
    return len(neuron.getSpikes())


def held() -> tuple[float, int]:
    """Resident MB and open handles, on Linux."""
    gc.collect()
    pages = int(Path("/proc/self/statm").read_text().split()[1])
    return pages * os.sysconf("SC_PAGE_SIZE") / 2**20, len(list(Path("/proc/self/fd").iterdir()))


def tiny_parts(populations: int, projections: int) -> float:
    """Half are sources. Returns the number of errors."""
    pynn.setup(**OPTIONS)
    half = populations // 2
    neurons = [pynn.Population(1, pynn.IF_facets_hardware1) for _ in range(half)]
    sources = [pynn.Population(1, pynn.SpikeSourcePoisson, {"duration": 100.0}) for _ in neurons]
    connector = pynn.AllToAllConnector(weights=pynn.minExcWeight())
    for pair in np.random.default_rng(1).choice(half * half, projections, replace=False):
        pynn.Projection(sources[pair // half], neurons[pair % half], connector, target="excitatory")
    try:
        pynn.run(100.0)
    except pynn.MappingError as error:
        return len(error.report.errors)
    finally:
        pynn.end()
    return 0


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cycles", type=int, default=2000)
    cycles = parser.parse_args().cycles
    print(workloads.machine())

    for _ in range(200):
        cycle()
    before = held()
    seconds, spikes = zip(*(workloads.timed(cycle) for _ in range(cycles)), strict=True)
    after, mean = held(), 1000 * statistics.mean(seconds)
    print(
        f"{cycles} cycles of {statistics.mean(spikes):.0f} spikes: {mean:.1f} ms each; "
        f"target {CYCLE_MS}: {workloads.verdict(mean < CYCLE_MS)}"
    )
    print(f"{before[0]:.1f} MB and {before[1]} handles, then {after[0]:.1f} MB and {after[1]}")

    for populations, projections in ((100, 2500), (200, 5000), (400, 10_000), (400, 20_000)):
        took, errors = workloads.timed(lambda a=populations, b=projections: tiny_parts(a, b))
        print(
            f"{populations} populations, {projections:6,} projections: {took:5.2f} s, "
            f"{1e6 * took / projections:.0f} µs each; {'refused' if errors else 'runs'}"
        )


if __name__ == "__main__":
    main()
