"""``full-chip`` through PyNN, against the run phase of Brian 2's C++ standalone mode."""

import argparse
import tempfile
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pyNN.hardware as chip
import workloads

TARGETS = {"emulator:ideal": 10, "emulator": 5}


def brian(seconds: float, folder: str, size: int) -> Callable[[], tuple[float, float]]:
    """Builds once. Each call runs again, and gives the time of the run phase and the rate."""
    import brian2 as b2

    b2.set_device("cpp_standalone", build_on_run=False)
    b2.defaultclock.dt = 0.1 * b2.ms
    given = workloads.FULL_CHIP_NEURON
    constants = {name: given[name] * b2.mV for name in ("v_rest", "v_thresh", "v_reset", "e_rev_I")}
    constants |= {"g_leak": given["g_leak"] * b2.nS, "tau_syn": given["tau_syn_E"] * b2.ms}
    cells = b2.NeuronGroup(
        size,
        """dv/dt = (g_leak*(v_rest-v) - ge*v + gi*(e_rev_I-v)) / (0.2*nF) : volt (unless refractory)
           dge/dt = -ge / tau_syn : siemens
           dgi/dt = -gi / tau_syn : siemens""",
        threshold="v > v_thresh",
        reset="v = v_reset",
        refractory=1 * b2.ms,
        method="euler",
        namespace=constants,
    )
    cells.v = constants["v_rest"]
    sources = b2.PoissonGroup(64, workloads.FULL_CHIP_INPUT_HZ * b2.Hz)
    monitor = b2.SpikeMonitor(cells)
    network = b2.Network(cells, sources, monitor)
    ends = ((sources, "ge"), (cells, "gi"))
    for (pre, target), weights in zip(ends, workloads.full_chip_weights(size), strict=True):
        synapses = b2.Synapses(pre, cells, "w : siemens", on_pre=f"{target} += w", delay=1 * b2.ms)
        i, j = np.nonzero(weights)
        synapses.connect(i=i, j=j)
        synapses.w = weights[i, j] * b2.uS
        network.add(synapses)
    network.run(seconds * b2.second)
    b2.device.build(directory=folder, run=False)

    def run(_keep: Any = network) -> tuple[float, float]:
        b2.device.run(with_output=False)
        return b2.device._last_run_time, monitor.num_spikes / size / seconds

    return run


def pyhal(station: str, seconds: float, *models: Any, size: int = 384) -> tuple[float, float]:
    """All of ``run`` counts: mapping, input, the link, the circuits and gathering the spikes."""
    chip.setup(timestep=0.1, station=station, rng_seed=1)
    cells = workloads.build_full_chip(chip, *models, size=size)
    took, _ = workloads.timed(partial(chip.run, 1000 * seconds))
    return took, cells.mean_spike_count() / seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=100, help="biological")
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--also", nargs="*", default=[], help="further stations")
    parser.add_argument("--neurons", type=int, default=384, help="revision 4 has 192")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        contenders = {"Brian 2": brian(arguments.seconds, folder, arguments.neurons)}
        for station in (*TARGETS, *arguments.also):
            contenders[station] = partial(pyhal, station, arguments.seconds, size=arguments.neurons)
        results = workloads.in_turns(contenders, arguments.rounds)

    print(workloads.machine())
    for name, (took, rate) in results.items():
        ratio, target = results["Brian 2"][0] / took, TARGETS.get(name)
        goal = f"  target {target}: {workloads.verdict(ratio >= target)}" if target else ""
        per_second = 1000 * took / arguments.seconds
        print(f"{name:22} {per_second:7.2f} ms a second {rate:6.1f} Hz {ratio:6.1f} ×{goal}")


if __name__ == "__main__":
    main()
