"""``pyhal show``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pyhal.cli.terminal import output_path
from pyhal.errors import FileFormatError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Room for comments before a text file's first telling line.
_HEAD_BYTES = 2**16


def show(
    file: Annotated[
        Path,
        typer.Argument(help="A configuration, a sweep, the lab's spike train or a LeCroy .trc."),
    ],
    out: Annotated[
        Path | None,
        typer.Option("--out", "-o", help="A .png, .svg or .pdf file. [default: NAME.png here]"),
    ] = None,
) -> None:
    """Draw a saved file. Its content tells its kind."""
    from pyhal.pictures.figures import picture_format, save

    figure = _drawn(file)
    out = out or Path(f"{file.stem}.png")
    picture_format(output_path(out, file))
    save(figure, out)
    print(out)


def _drawn(file: Path) -> "Figure":
    try:
        with file.open("rb") as opened:
            head = opened.read(_HEAD_BYTES)
    except OSError as error:
        raise FileFormatError(f"cannot read {file}: {error.strerror}") from None
    for draw in _FORMATS.values():
        if (figure := draw(file, head)) is not None:
            return figure
    raise FileFormatError(f"{file} is none of the kinds that can be drawn: {', '.join(_FORMATS)}")


def _waveform(file: Path, head: bytes) -> "Figure | None":
    from pyhal.pictures.waveform import draw_waveform
    from pyhal.scope.waveform import is_trace, read_trace

    if not is_trace(head):
        return None
    return draw_waveform(read_trace(file), file.name)


def _configuration(file: Path, head: bytes) -> "Figure | None":
    from pyhal.chip.config import ChipConfig
    from pyhal.pictures.configuration import draw_configuration

    if not _ascii(head).lstrip().startswith("{"):
        return None
    return draw_configuration(ChipConfig.load(file), file.name)


def _lab_configuration(file: Path, head: bytes) -> "Figure | None":
    from pyhal.chip import lab_text
    from pyhal.pictures.configuration import draw_configuration

    if not lab_text.is_config(_ascii(head)):
        return None
    return draw_configuration(lab_text.read_config(file), file.name)


def _lab_train(file: Path, head: bytes) -> "Figure | None":
    from pyhal.chip import lab_text
    from pyhal.pictures.train import draw_train

    if not lab_text.is_train(_ascii(head)):
        return None
    return draw_train(lab_text.read_train(file), file.name)


def _sweep(file: Path, head: bytes) -> "Figure | None":
    if not head.startswith(b"\x89HDF"):
        return None
    from pyhal.pictures.sweep import draw_sweep
    from pyhal.sweeps.results import load_sweep

    return draw_sweep(load_sweep(file), file.name)


def _ascii(head: bytes) -> str:
    """Enough to tell text files apart, in any encoding and with any line end."""
    return head.replace(b"\0", b"").replace(b"\r", b"\n").decode("ascii", "ignore")


# Each gives None for a file of another kind. Binary kinds go first, as their marks are surer.
_FORMATS = {
    "a PyHAL sweep": _sweep,
    "a LeCroy waveform": _waveform,
    "a PyHAL configuration": _configuration,
    "the lab's spikeyconfig.out": _lab_configuration,
    "the lab's spiketrain.in": _lab_train,
}
