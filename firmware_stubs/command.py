"""``pyhal virtual-board``."""

import signal
import sys
import threading
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING, Annotated

import typer

from pyhal.cli.terminal import complain

if TYPE_CHECKING:
    from firmware_stubs.board import VirtualBoard


def virtual_board(
    chip: Annotated[
        str, typer.Option(help="The emulated chip, such as emulator:7 or emulator:7?revision=4.")
    ] = "emulator",
    board: Annotated[
        int | None,
        typer.Option(min=1, max=2, help="The board's version. [default: 2; 1 for revision 4]"),
    ] = None,
    port: Annotated[
        int | None,
        typer.Option(
            min=0,
            max=65535,
            help="Listen on this loopback TCP port (0: any) in place of a pseudo-terminal.",
        ),
    ] = None,
    seed: Annotated[
        int, typer.Option(min=0, max=2**63 - 1, help="Of the chip's noise, run after run.")
    ] = 0,
) -> None:
    """Serve a software board on a serial port, until interrupted.

    The first line of output is its station address.
    """
    from firmware_stubs.board import VirtualBoard

    virtual = VirtualBoard(chip, version=board, seed=seed)
    serve(virtual, virtual.on_terminal() if port is None else virtual.on_socket(port))


def serve(virtual: "VirtualBoard", served: AbstractContextManager[str]) -> None:
    """Prints the address that ``served`` yields, and waits for a signal to stop."""
    virtual.fpga.on_refusal.append(lambda reason: complain(f"refused: {reason}"))
    stopped = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stopped.set())
    with served as address:
        print(address, flush=True)
        if virtual.chip.mismatch and "calibration=0" in address:
            print(
                "The chip runs raw. Once 'pyhal calibrate' has stored its calibration, leave "
                "calibration=0 out of the address.",
                file=sys.stderr,
            )
        # With a time limit, because on Windows a signal does not end the wait.
        while not stopped.wait(1):
            pass
