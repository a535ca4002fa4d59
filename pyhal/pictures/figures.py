"""What all pictures share: colours, and ways out to a file or into a page."""

import base64
import io
import warnings
from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from pyhal.arrays import Floats
from pyhal.chip.config import ROW_INHIBITORY, ChipConfig
from pyhal.chip.geometry import BLOCKS, COLUMNS, MAX_LEVEL, ROWS
from pyhal.errors import PyHALError
from pyhal.storage import replacing

EXCITATORY, INHIBITORY = "#b2182b", "#2166ac"
_FORMATS = ("png", "svg", "pdf")
_PALETTE = (
    "#1b9e77 #e6ab02 #7570b3 #e7298a #66a61e #d95f02 #17becf #a6761d "
    "#444444 #f4a6c6 #9edae5 #bcbd22"
)


def colour(number: int) -> str:
    """Apart from the two signs' colours, for populations and projections."""
    palette = _PALETTE.split()
    return palette[number % len(palette)]


def synapse_colours(config: ChipConfig) -> Floats:
    """[block, row, column, RGBA]: red or blue by the row's sign, darker for a higher level."""
    # Level 1 must stand out from no synapse.
    shade = np.append(0.0, np.linspace(0.25, 1, MAX_LEVEL))[config.weights]
    inhibitory = (config.row_config & ROW_INHIBITORY != 0)[:, None, None]
    image = np.where(inhibitory, colormaps["Blues"](shade), colormaps["Reds"](shade))
    image[config.weights == 0] = 1.0
    return image.reshape(BLOCKS, ROWS, COLUMNS, 4)


def picture_format(path: Path) -> str:
    if (suffix := path.suffix.lower()[1:]) not in _FORMATS:
        raise PyHALError(f"{path}: a picture's name must end in .{', .'.join(_FORMATS)}")
    return suffix


def save(figure: Figure, path: Path) -> None:
    with replacing(path) as aside, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(aside, format=picture_format(path), dpi=130)


def data_url(png: io.BytesIO) -> str:
    return "data:image/png;base64," + base64.b64encode(png.getvalue()).decode()


def embedded(figure: Figure) -> str:
    figure.savefig(png := io.BytesIO(), format="png", dpi=160, metadata={"Software": "PyHAL"})
    return data_url(png)
