"""The paper's two experiments from one script: a table of four targets, and figures 4 and 5.

python benchmarks/portability.py                  the table; 1 s of each experiment
python benchmarks/portability.py --full           the table; 5 s, three seeds
python benchmarks/portability.py --figures DIR    the figures; --seeds 20 is the paper's number
"""

import argparse
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from workloads import silenced

from pyhal.pictures.figures import EXCITATORY, INHIBITORY, save
from pynn_adapter.compare import compare, measures
from pynn_adapter.demo.networks import INPUT_RATES_HZ
from pynn_adapter.scripts import Script
from pynn_adapter.targets.running import run_script

SCRIPT = Path(__file__).parents[1] / "examples" / "paper_anywhere.py"
TARGETS = ["nest", "neuron", "brian2", "emulator:ideal", "emulator"]
# The paper's colours.
STYLES = {"nest": ("NEST", EXCITATORY, "s"), "emulator": ("emulated chip", INHIBITORY, "o")}


def recorded(target, seed, *arguments):
    with silenced():
        outcome = run_script(Script.load(SCRIPT, arguments), target, seed, same_input=True)
    if outcome.failure:
        raise SystemExit(f"{target}: {outcome.failure}")
    return outcome.recorded


def network_rates(target, seeds):
    """[input rate, seed]"""
    return np.array(
        [
            [
                measures.rate(recorded(target, seed, "--figure", 4, "--rate", rate))
                for seed in range(1, seeds + 1)
            ]
            for rate in INPUT_RATES_HZ
        ]
    )


def figure_4(rates):
    figure = Figure(figsize=(6, 4), layout="constrained")
    axes = figure.subplots()
    for target, (name, colour, marker) in STYLES.items():
        mean, deviation = rates[target].mean(axis=1), rates[target].std(axis=1)
        style = {"color": colour, "marker": marker, "ms": 4, "capsize": 2, "lw": 1}
        axes.errorbar(INPUT_RATES_HZ, mean, deviation, label=name, **style)
        print(
            f"{name}:", *(f"{x:g} Hz: {y:.1f};" for x, y in zip(INPUT_RATES_HZ, mean, strict=True))
        )
    axes.set(xlabel="input rate (Hz)", ylabel="output rate (Hz)")
    axes.legend(title=f"mean and deviation of {rates['nest'].shape[1]} seeds", frameon=False)
    return figure


def figure_5():
    (simulated,), (emulated,) = (recorded(target, 1, "--figure", 5) for target in STYLES)
    figure = Figure(figsize=(8, 7), layout="constrained")
    rows = figure.subplots(1 + emulated.size, sharex=True, sharey=True)
    lines = [("NEST", EXCITATORY, simulated, 0)]
    lines += [(f"chip, cell {cell}", INHIBITORY, emulated, cell) for cell in range(emulated.size)]
    for axes, (name, colour, source, cell) in zip(rows, lines, strict=True):
        for time in simulated.trains[0]:
            axes.axvline(time, color="0.75", linestyle="--", linewidth=0.6)
        trace = source.traces["v"]
        axes.plot(trace.times, trace.values[:, cell], color=colour, linewidth=0.5)
        axes.set_ylabel(f"{name}\nv (mV)", fontsize=9)
    rows[-1].set(xlabel="time (ms)", xlim=(0, simulated.duration))
    return figure


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--full", action="store_true")
    parser.add_argument("--figures", type=Path)
    parser.add_argument("--seeds", type=int, default=5)
    options = parser.parse_args()
    if options.figures:
        save(figure_5(), options.figures / "figure-5.png")
        rates = {target: network_rates(target, options.seeds) for target in STYLES}
        save(figure_4(rates), options.figures / "figure-4.png")
    else:
        duration, seeds = (5000, 3) if options.full else (1000, 1)
        print(compare(SCRIPT, TARGETS, arguments=["--duration", duration], seeds=seeds))
