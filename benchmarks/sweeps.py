"""The 380 points of ``paper`` as a sweep: against NEST, on two cores, and ten times as long."""

import argparse
import os
import subprocess
import sys
import sysconfig
import tempfile
import time
from functools import partial
from pathlib import Path

import h5py
import numpy as np
import pyNN.hardware as chip
import workloads

import pyhal
from pynn_adapter.demo import networks

SCRIPT = Path(__file__).resolve().parents[1] / "examples" / "paper_point.py"
MPIEXEC = [Path(sysconfig.get_path("scripts")) / "mpiexec", "-n", "2"]
RATES = networks.INPUT_RATES_HZ


def on_nest() -> tuple[float, float]:
    """Seconds a point, over every third rate."""
    point = partial(workloads.paper_rate, workloads.nest(), seed=1, fixed_input=False)
    runs = [workloads.timed(partial(point, rate, **workloads.NEST_OPTIONS)) for rate in RATES[::3]]
    return tuple(np.mean(runs, axis=0))


def in_python(trials: int) -> float:
    chip.setup(timestep=0.1, station="emulator", rng_seed=1)
    networks.build_network(chip, 0.0, seed=1)
    sources = chip.simulator.state.network.populations[1:]

    def change(rate: float) -> None:
        for each in sources:
            each.set(rate=rate)

    results = chip.sweep(networks.DURATION_MS, change, {"rate": RATES}, trials=trials, jobs=1)
    return float(results.rates().mean())


def from_script(out: Path, trials: int, *options: str, launcher: tuple = ()) -> tuple[float, float]:
    """Seconds with start-up, and the peak MB of the largest process."""
    command = [*launcher, sys.executable, "-m", "pyhal", "sweep", SCRIPT, "--on", "emulator"]
    command += ["--set", "rate=0:9:0.5", "--trials", str(trials), "--out", out, *options]
    began = time.perf_counter()
    _, status, usage = os.wait4(subprocess.Popen(command, stdout=subprocess.DEVNULL).pid, 0)
    assert status == 0
    return time.perf_counter() - began, usage.ru_maxrss / 1024


def same(a: Path, b: Path) -> bool:
    with h5py.File(a) as one, h5py.File(b) as other:
        return np.array_equal(one["spikes"][:], other["spikes"][:])


def against_nest(folder: Path, rounds: int) -> None:
    points, names = 20 * len(RATES), (folder / f"{k}.h5" for k in range(rounds))

    def script() -> tuple[float, float]:
        took, _ = from_script(out := next(names), 20, "--jobs", "1")
        return took, float(pyhal.load_sweep(out).rates().mean())

    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    contenders = {"NEST": on_nest, "Python": partial(workloads.timed, partial(in_python, 20))}
    results = workloads.in_turns(contenders | {"script": script}, rounds)
    os.sched_setaffinity(0, cores)
    peer, rate = results.pop("NEST")
    print(f"NEST    {1000 * peer:7.1f} ms a point {rate:5.1f} Hz")
    for (name, (took, rate)), target in zip(results.items(), (120, 30), strict=True):
        ratio = peer / (took / points)
        print(
            f"{name:7} {1000 * took / points:7.1f} ms a point {rate:5.1f} Hz {ratio:5.0f} ×; "
            f"target {target}: {workloads.verdict(ratio >= target)}"
        )


def in_parallel(folder: Path, trials: int) -> None:
    short = from_script(folder / "short.h5", trials // 10, "--jobs", "1")
    long = from_script(folder / "one.h5", trials, "--jobs", "1")
    for count, (took, peak) in ((trials // 10, short), (trials, long)):
        print(f"{count * len(RATES):5} points: {took:5.1f} s, {peak:.0f} MB")
    for name, options, launcher in (("workers", ["-j", "2"], ()), ("ranks", [], MPIEXEC)):
        took, _ = from_script(folder / f"{name}.h5", trials, *options, launcher=launcher)
        equal, ratio = same(folder / "one.h5", folder / f"{name}.h5"), long[0] / took
        print(
            f"Two {name}: {ratio:.2f} times one, {'the same' if equal else 'OTHER'} spikes; "
            f"target 1.7: {workloads.verdict(equal and ratio >= 1.7)}"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--trials", type=int, default=100, help="of the long sweeps")
    parser.add_argument("--only", choices=["nest", "parallel"])
    arguments = parser.parse_args()
    print(workloads.machine())
    with tempfile.TemporaryDirectory() as folder:
        if arguments.only != "parallel":
            against_nest(Path(folder), arguments.rounds)
        if arguments.only != "nest":
            in_parallel(Path(folder), arguments.trials)


if __name__ == "__main__":
    main()
