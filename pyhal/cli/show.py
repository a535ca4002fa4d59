"""``pyhal show``."""

from pathlib import Path
from typing import Annotated

import typer

from pyhal.cli.terminal import output_path


def show(
    file: Annotated[Path, typer.Argument(help="A configuration that PyHAL has saved.")],
    out: Annotated[
        Path | None,
        typer.Option("--out", "-o", help="A .png, .svg or .pdf file. [default: NAME.png here]"),
    ] = None,
) -> None:
    """Draw a saved configuration."""
    from pyhal.chip.config import ChipConfig
    from pyhal.pictures.configuration import draw_configuration
    from pyhal.pictures.figures import picture_format, save

    config = ChipConfig.load(file)
    out = out or Path(f"{file.stem}.png")
    picture_format(output_path(out, file))
    save(draw_configuration(config, file.name), out)
    print(out)
