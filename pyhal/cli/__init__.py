"""The ``pyhal`` command. Other packages add to it through the entry points ``pyhal.commands``."""

import sys
from importlib import import_module
from importlib.metadata import entry_points
from typing import Annotated

import typer

from pyhal.cli.terminal import Status, complain
from pyhal.errors import MappingError, PyHALError
from pyhal.version import __version__

_INTERRUPTED = 130
# Each is the function of that name in the module of that name.
_COMMANDS = [
    "boards",
    "doctor",
    "daemon",
    "queue",
    "import_lab",
    "show",
]


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"pyhal {__version__}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Run and check networks for the Spikey neuromorphic chip.

    Exit status: 0 fine, 1 the answer is no, 2 bad usage, bad input or a failing script.
    """


def build_app() -> typer.Typer:
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_options)
    commands = {entry.name: entry.load() for entry in entry_points(group="pyhal.commands")}
    for name in _COMMANDS:
        commands[name.replace("_", "-")] = getattr(import_module(f"pyhal.cli.{name}"), name)
    for name, command in sorted(commands.items()):
        app.command(name)(command)
    return app


def main() -> None:
    # A label that the terminal cannot encode must not stop a report.
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        build_app()(prog_name="pyhal")
    except PyHALError as error:
        complain(str(error))
        sys.exit(Status.NO if isinstance(error, MappingError) else Status.BAD_INPUT)
    except OSError as error:
        complain(f"{error.filename}: {error.strerror}" if error.filename else str(error))
        sys.exit(Status.BAD_INPUT)
    except KeyboardInterrupt:
        sys.exit(_INTERRUPTED)
