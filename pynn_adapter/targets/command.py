"""The command line of ``pyhal run``, and the options of all commands that take a script."""

from pathlib import Path
from typing import Annotated

import typer

from pyhal.cli.terminal import Status, complain

ScriptArgument = Annotated[Path, typer.Argument(help="A PyNN or PyHAL script, for any back-end.")]
ScriptArguments = Annotated[
    list[str] | None, typer.Argument(metavar="[-- ARGS]", help="Passed on to the script.")
]
DialectOption = Annotated[
    str | None,
    typer.Option(
        metavar="modern|classic|lab",
        help="The script's dialect of PyNN. [default: told from its imports and spellings]",
    ),
]


def run(
    script: ScriptArgument,
    arguments: ScriptArguments = None,
    on: Annotated[
        str | None,
        typer.Option(
            metavar="TARGET",
            help="A station, or nest, brian2 or neuron. [default: the script's station]",
        ),
    ] = None,
    seed: Annotated[
        int | None, typer.Option(min=0, help="Fixes all that the script leaves to chance.")
    ] = None,
    dialect: DialectOption = None,
) -> None:
    """Run an unchanged script on a station or a simulator.

    Exit status: 0 it ran, 1 the chip refused its network, 2 the script failed.
    """
    from pynn_adapter.scripts import Script
    from pynn_adapter.targets.running import failure_of, run_script

    try:
        loaded = Script.load(script, arguments or [], dialect)
    except SyntaxError as error:
        failure = failure_of(error, script)
    else:
        if not (found := run_script(loaded, on, seed, keep=False, windows=True).failure):
            return
        failure = found
    complain(str(failure))
    raise typer.Exit(Status.NO if failure.kind == "refused" else Status.BAD_INPUT)
