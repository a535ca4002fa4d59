"""The command line of ``pyhal compare``."""

import json
from pathlib import Path
from typing import Annotated

import typer

from pyhal.cli.terminal import Status, complain, output_path
from pynn_adapter.targets.command import DialectOption, ScriptArgument, ScriptArguments


def compare(
    script: ScriptArgument,
    arguments: ScriptArguments = None,
    on: Annotated[
        list[str] | None,
        typer.Option(
            metavar="TARGET",
            help="A station, or nest, brian2 or neuron; once for each. The first is the reference. "
            "[default: a simulator and the emulator]",
        ),
    ] = None,
    explain: Annotated[
        bool, typer.Option("--explain", help="Find the effect of the chip that matters most.")
    ] = False,
    tolerance: Annotated[
        list[str] | None,
        typer.Option(
            metavar="[NAME=]VALUE",
            help="Fail beyond it; for example 10% (of the rate), irregularity=0.1, ks=0.2, "
            "agreement=80% or membrane=1.5 (mV). May be repeated.",
        ),
    ] = None,
    seeds: Annotated[int, typer.Option(min=1, help="How many times to run on each target.")] = 3,
    window: Annotated[float, typer.Option(help="Spikes agree within so many ms.")] = 2.0,
    timeout: Annotated[float, typer.Option(help="Seconds that one run may take.")] = 600.0,
    as_json: Annotated[bool, typer.Option("--json", help="Print the result as JSON.")] = False,
    html: Annotated[
        Path | None, typer.Option(help="Also write a page, with rasters and traces.")
    ] = None,
    dialect: DialectOption = None,
) -> None:
    """Run a script on several targets with the same wiring and input, and compare.

    The script writes the files that it always writes. Exit status: 0 fine, 1 outside the
    tolerance or refused by the chip, 2 a target failed or there is nothing to compare.
    """
    from pyhal.storage import write_text
    from pynn_adapter.compare import comparing
    from pynn_adapter.compare.tolerances import parse_tolerances

    html = html and output_path(html, script)
    comparison = comparing.compare(
        script,
        on or [],
        arguments=arguments or [],
        dialect=dialect,
        seeds=seeds,
        tolerance=parse_tolerances(tolerance or []),
        explain=explain,
        window=window,
        timeout=timeout,
    )
    try:
        print(json.dumps(comparison.to_dict(), indent=1) if as_json else comparison, flush=True)
    finally:
        # Also if the reader of the output has gone, as head does.
        if html:
            write_text(html, comparison.to_html())
    if as_json and not comparison.passed:
        complain(comparison.verdict)
    kinds = {each.kind for each in comparison.failures.values()}
    if kinds - {"refused"} or (comparison.obstacle and not kinds):
        raise typer.Exit(Status.BAD_INPUT)
    raise typer.Exit(Status.FINE if comparison.passed else Status.NO)
