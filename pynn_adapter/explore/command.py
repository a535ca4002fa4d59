"""The command line of ``pyhal explore``."""

from typing import Annotated

import typer

from pyhal.errors import PyHALError
from pynn_adapter.targets.command import DialectOption, ScriptArgument, ScriptArguments


def explore(
    script: ScriptArgument,
    arguments: ScriptArguments = None,
    on: Annotated[
        str | None,
        typer.Option(
            metavar="TARGET",
            help="A station, or nest, brian2 or neuron. [default: the script's station]",
        ),
    ] = None,
    seed: Annotated[int, typer.Option(min=0, help="Fixes what the script leaves to chance.")] = 0,
    timeout: Annotated[
        float, typer.Option(min=0.001, help="Seconds after which a run is stopped.")
    ] = 60.0,
    dialect: DialectOption = None,
    port: Annotated[
        int, typer.Option(min=0, max=65535, help="On 127.0.0.1; 0 takes a free one.")
    ] = 0,
    no_browser: Annotated[
        bool, typer.Option("--no-browser", help="Only print the address.")
    ] = False,
) -> None:
    """Open a page with a control for each of a script's constants, and its results live.

    The address holds a secret: whoever has it can run the script. Ctrl-C ends the command.
    """
    import asyncio

    from pynn_adapter.explore.explorer import Explorer
    from pynn_adapter.explore.runner import Runner
    from pynn_adapter.explore.worker import Job
    from pynn_adapter.targets.names import admit_target

    try:
        from pynn_adapter.explore.server import serve
    except ModuleNotFoundError as error:
        if (error.name or "").partition(".")[0] not in ("bokeh", "tornado"):
            raise
        raise PyHALError(
            "the page needs Bokeh. PyHAL's extra 'explore' has it: in PyHAL's folder, run  "
            "pip install '.[explore]'"
        ) from None
    if on is not None:
        admit_target(on)
    job = Job(str(script), tuple(arguments or ()), dialect, on, seed)
    asyncio.run(serve(Explorer(job, Runner(on, timeout)), port, open_browser=not no_browser))
