"""The command line of ``pyhal check``."""

import json
import os
import sys
from pathlib import Path
from typing import Annotated

import typer

from pyhal.cli.terminal import Status, complain, output_path
from pynn_adapter.targets.command import DialectOption, ScriptArgument, ScriptArguments


def check(
    script: ScriptArgument,
    arguments: ScriptArguments = None,
    station: Annotated[
        str | None, typer.Option(help="The chip to check against. [default: the script's]")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the report as JSON.")] = False,
    html: Annotated[Path | None, typer.Option(help="Also write the report as a page.")] = None,
    config: Annotated[
        Path | None, typer.Option(help="Also save the chip's configuration, for pyhal show.")
    ] = None,
    strict: Annotated[bool, typer.Option("--strict", help="Make warnings errors.")] = False,
    dialect: DialectOption = None,
) -> None:
    """Tell what the chip will do to a script's network. Needs no board.

    The script runs on the emulator, and writes the files that it always writes.
    Exit status: 0 it fits, 1 it does not, 2 the script failed.
    """
    from pyhal.cli.report_text import report_text
    from pyhal.storage import write_text
    from pynn_adapter.check.inspection import SCRIPT_FAILED, inspect

    html, config = (path and output_path(path, script) for path in (html, config))
    report = inspect(script, arguments or [], station, strict, dialect)
    failure = next((each for each in report.findings if each.code == SCRIPT_FAILED), None)

    if html:
        write_text(html, report.to_html(f"What the chip does to {script.name}"))
    if config and report._placed:
        report._placed.config.save(config)
    elif config:
        complain(f"{config} is not written: the network has no place on the chip")
    if as_json:
        print(json.dumps(report.to_dict(), indent=1))
    elif not failure:
        print(report_text(report))
    if failure:
        complain(f"{failure.origin}: {failure.message}")
    # What the script has left to run at exit must not follow the report.
    sys.stdout.flush()
    os.dup2(2, 1)
    raise typer.Exit(Status.BAD_INPUT if failure else Status.FINE if report.fits else Status.NO)
