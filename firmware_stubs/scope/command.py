"""``pyhal virtual-scope``."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated

import typer

from firmware_stubs.command import serve


def virtual_scope(
    chip: Annotated[
        str, typer.Option(help="The emulated chip, such as emulator:7 or emulator:7?noise=0.")
    ] = "emulator",
    pins: Annotated[
        str | None,
        typer.Option(
            help="The pin on each of channels 1 to 4, or - for none. "
            "[default: 0,1,2,3; 4,5,6,7 for revision 4]"
        ),
    ] = None,
    port: Annotated[
        int, typer.Option(min=0, max=65535, help="The oscilloscope's loopback port; 0 is any.")
    ] = 0,
    memory: Annotated[
        int, typer.Option(min=500, max=25_000_000, help="Samples for each channel.")
    ] = 12_500_000,
    seed: Annotated[
        int, typer.Option(min=0, max=2**63 - 1, help="Of the noise, run after run.")
    ] = 0,
) -> None:
    """Serve a software board with a software oscilloscope on its pins, until interrupted.

    The first line of output is the station address of the two.
    """
    from firmware_stubs.board import VirtualBoard
    from firmware_stubs.scope.bench import Cables
    from firmware_stubs.scope.instrument import Instrument
    from firmware_stubs.scope.server import ScopeServer
    from pyhal.chip.geometry import PINS_PER_BLOCK
    from pyhal.scope.settings import CHANNELS
    from pyhal.stations import scoped

    try:
        channels = None if pins is None else scoped.pins(pins)
    except ValueError as error:
        raise typer.BadParameter(str(error), param_hint="--pins") from None
    virtual = VirtualBoard(chip, seed=seed)
    first = PINS_PER_BLOCK * virtual.chip.revision.blocks[0]
    instrument = Instrument(memory, seed=seed)
    cables = Cables(instrument, channels or dict(enumerate(CHANNELS, first)))
    virtual.on_trigger.append(cables.carry)

    @contextmanager
    def both() -> Iterator[str]:
        with ScopeServer(instrument, port) as server, virtual.on_terminal() as board:
            yield cables.address(board, server)

    serve(virtual, both())
