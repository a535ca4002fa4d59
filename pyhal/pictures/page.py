"""The report as one HTML page. Users' text reaches it only through Jinja's escaping."""

import io
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np
from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined
from matplotlib.figure import Figure
from matplotlib.image import imsave

from pyhal.arrays import Ints
from pyhal.bio_translation.mapping import Placed
from pyhal.chip.geometry import BLOCKS, COLUMNS, NEURONS, ROWS
from pyhal.pictures.figures import colour, data_url, embedded, synapse_colours
from pyhal.report import Report, Severity
from pyhal.version import __version__

# Points closer than this part of the axis cannot be told apart.
_RESOLUTION = 400


@dataclass(frozen=True)
class _Stretch:
    """Neighbouring rows or columns of one population."""

    start: int
    length: int
    label: str
    colour: str


def render(template: str, *, package: str = "pyhal.pictures", **context: Any) -> str:
    """The template is that of ``package``, and can extend those here."""
    environment = Environment(
        loader=ChoiceLoader([PackageLoader(package), PackageLoader("pyhal.pictures")]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template(template).render(version=__version__, **context)


def report_page(report: Report, title: str) -> str:
    order = list(Severity)
    return render(
        "report.html",
        title=title,
        report=report,
        findings=sorted(report.findings, key=lambda each: order.index(each.severity)),
        pictures=_pictures(report._placed) if report._placed else None,
    )


def _pictures(placed: Placed) -> dict[str, Any]:
    tables = placed.draft.tables
    cell_at_neuron = np.full(NEURONS, -1)
    cell_at_neuron[placed.neurons] = tables.cell_of_neuron
    blocks = []
    for block, image in enumerate(synapse_colours(placed.config)):
        imsave(png := io.BytesIO(), image, format="png", metadata={"Software": "PyHAL"})
        blocks.append(
            {
                "image": data_url(png),
                "columns": _stretches(placed, cell_at_neuron.reshape(BLOCKS, COLUMNS)[block]),
                "rows": _stretches(placed, placed.rows.cell.reshape(BLOCKS, ROWS)[block]),
            }
        )
    return {
        "blocks": blocks,
        "populations": [(part, colour(n)) for n, part in enumerate(tables.cells.parts)],
        "projections": [(part, colour(n)) for n, part in enumerate(tables.synapses.parts)],
        "weights": embedded(_weights(placed)) if tables.weight.any() else None,
    }


def _stretches(placed: Placed, cells: Ints) -> list[_Stretch]:
    table = placed.draft.tables.cells
    owners = np.searchsorted(table.starts, cells, "right") - 1
    stretches, start = [], 0
    for owner, members in groupby(owners.tolist()):
        length = len(list(members))
        if owner >= 0:
            stretches.append(_Stretch(start, length, table.parts[owner].label, colour(owner)))
        start += length
    return stretches


def _weights(placed: Placed) -> Figure:
    tables = placed.draft.tables
    points = 1000 * np.array([tables.weight, placed.weights])
    reach = points.max(axis=1)
    owner = np.repeat(np.arange(len(tables.synapses.parts)), tables.synapses.sizes)
    x, y = np.rint(points / np.maximum(reach, 1e-300)[:, None] * _RESOLUTION).astype(np.int64)
    _, shown = np.unique((owner * (_RESOLUTION + 1) + x) * (_RESOLUTION + 1) + y, return_index=True)

    figure = Figure(figsize=(6, 4.5), layout="constrained")
    axes = figure.subplots()
    axes.axline((0, 0), slope=1, color="0.7", linewidth=1, zorder=0, label="as requested")
    size = 40 if len(shown) < 200 else 6
    axes.scatter(
        points[0, shown],
        points[1, shown],
        s=size,
        c=[colour(n) for n in owner[shown]],
        linewidths=0,
    )
    axes.set(xlabel="requested weight (nS)", ylabel="realised weight (nS)")
    axes.legend(frameon=False, loc="lower right")
    return figure
