"""Draws what a configuration holds, in the chip's own units."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from pyhal.chip import dac
from pyhal.chip.config import ROW_SOURCE, Cell, ChipConfig, Source
from pyhal.chip.geometry import BLOCKS, COLUMNS, ROWS
from pyhal.pictures.figures import EXCITATORY, INHIBITORY, colour, synapse_colours

_SOURCES = {
    Source.EXTERNAL: "row hears the host",
    Source.SAME_BLOCK: "a neuron of this block",
    Source.OTHER_BLOCK: "a neuron of the other block",
    Source.PREVIOUS_ROW: "the previous row",
}
_VOLTAGES = (Cell.E_INH, Cell.RESET, Cell.E_LEAK, Cell.THRESHOLD, Cell.E_EXC)


def draw_configuration(config: ChipConfig, title: str) -> Figure:
    figure = Figure(figsize=(13, 9), layout="constrained")
    figure.suptitle(title, parse_math=False)
    grid = figure.subplots(2, 2 * BLOCKS, width_ratios=[1, 3] * BLOCKS, height_ratios=[4, 1])
    image = synapse_colours(config)
    for block in range(BLOCKS):
        (drivers, synapses), (voltages, neurons) = grid[:, 2 * block : 2 * block + 2]
        synapses.imshow(image[block], aspect="auto", interpolation="nearest")
        count = np.count_nonzero(config.weights[block * ROWS : (block + 1) * ROWS])
        synapses.set(title=f"Block {block}: {count:,} synapses", yticklabels=[])
        _drivers(drivers, synapses, config, block)
        _neurons(neurons, config, block)
        _voltages(voltages, config, block)
    keys = [
        Patch(color=EXCITATORY, label="excitatory (darker: higher level)"),
        Patch(color=INHIBITORY, label="inhibitory"),
        *(Patch(color=colour(source), label=text) for source, text in _SOURCES.items()),
    ]
    figure.legend(handles=keys, loc="outside lower center", ncols=len(keys), frameon=False)
    return figure


def _drivers(axes: Axes, synapses: Axes, config: ChipConfig, block: int) -> None:
    rows = np.flatnonzero(config.weights[block * ROWS : (block + 1) * ROWS].any(axis=1))
    drivers = rows + block * ROWS
    sources = [colour(source) for source in config.row_config[drivers] & ROW_SOURCE]
    synapses.barh(rows, 5, height=1, left=-7, color=sources)
    synapses.set(xlim=(-7, COLUMNS - 0.5), ylim=(ROWS - 0.5, -0.5))
    axes.plot(dac.value_of(config.drviout[drivers]), rows, "k.", markersize=3, label="drviout")
    axes.plot(dac.value_of(config.drvifall[drivers]), rows, "C1.", markersize=3, label="drvifall")
    axes.set(ylim=(ROWS - 0.5, -0.5), xlim=(-0.1, 2.6), ylabel="row", xlabel="µA")
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), frameon=False, fontsize="small")


def _neurons(axes: Axes, config: ChipConfig, block: int) -> None:
    neurons = slice(block * COLUMNS, (block + 1) * COLUMNS)
    axes.plot(dac.value_of(config.ileak[neurons], inverted=True), "k.", markersize=3, label="ileak")
    axes.plot(dac.value_of(config.icb[neurons]), "C1.", markersize=3, label="icb")
    axes.set(xlim=(-7, COLUMNS - 0.5), xlabel="column", ylabel="µA")
    axes.set_ylim(0, 1.1 * axes.get_ylim()[1])
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False, fontsize="small")


def _voltages(axes: Axes, config: ChipConfig, block: int) -> None:
    volts = dac.value_of(config.vout[block])
    lines = [f"{'V':9} even  odd"] + [
        f"{cell.name.lower():9} {volts[cell]:.2f} {volts[cell + 1]:.2f}" for cell in _VOLTAGES
    ]
    axes.text(1, 0.5, "\n".join(lines), family="monospace", size=8, ha="right", va="center")
    axes.set_axis_off()
