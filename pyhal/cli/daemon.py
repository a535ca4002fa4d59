"""``pyhal daemon``."""

import logging
import math
from typing import Annotated

import typer

from pyhal.cli.terminal import printable
from pyhal.errors import StationError
from pyhal.transport.daemon.limits import (
    MOST_BOARDS,
    MOST_CLIENTS,
    Limits,
    daemon_name,
    require_queues,
)


def _seconds(value: float) -> float:
    if not 0.1 <= value < math.inf:
        raise typer.BadParameter("must be 0.1 or more seconds")
    return value


def _time(meaning: str) -> object:
    return typer.Option(help=meaning, metavar="SECONDS", callback=_seconds)


def daemon(
    stations: Annotated[
        list[str], typer.Argument(metavar="STATION...", help=f"Up to {MOST_BOARDS} boards.")
    ],
    name: Annotated[
        str, typer.Option("--name", metavar="NAME", help="Scripts reach it as daemon:NAME.")
    ],
    user: Annotated[
        list[str] | None,
        typer.Option("--user", metavar="USER", help="Admit this user. May be repeated."),
    ] = None,
    group: Annotated[
        list[str] | None,
        typer.Option("--group", metavar="GROUP", help="Admit its members. May be repeated."),
    ] = None,
    jobs_per_user: Annotated[
        int,
        typer.Option(min=1, max=MOST_CLIENTS, help="Clients of a user; each has a job at a time."),
    ] = Limits.jobs_per_user,
    megabytes: Annotated[
        int, typer.Option(min=1, max=10**6, help="The largest job, and the largest result.")
    ] = Limits.megabytes,
    job_seconds: Annotated[
        float, _time("A job that takes longer is stopped.")
    ] = Limits.job_seconds,
    lease_seconds: Annotated[
        float, _time("A lease lapses when its holder is silent for this long.")
    ] = Limits.lease_seconds,
    hold_seconds: Annotated[
        float, _time("A lease lapses when another client has waited for this long.")
    ] = Limits.hold_seconds,
) -> None:
    """Share boards between scripts and users.

    Without --user or --group, only you and root have access. SIGTERM or Ctrl-C lets the waiting
    jobs finish; a second one stops at once.
    """
    require_queues()
    from pyhal.stations.shared import sources_of
    from pyhal.transport.daemon.access import Access
    from pyhal.transport.daemon.server import serve

    name = daemon_name(name)
    if len(stations) > MOST_BOARDS:
        raise StationError(f"a daemon serves up to {MOST_BOARDS} boards, not {len(stations)}")
    try:
        access = Access.named(user or (), group or ())
    except ValueError as error:
        raise StationError(f"--user or --group {error}") from None
    limits = Limits(jobs_per_user, megabytes, job_seconds, lease_seconds, hold_seconds)
    sources = sources_of(stations)
    _log_to_stderr()
    serve(name, sources, access, limits, lambda: print(f"daemon:{name}", flush=True))


class _Formatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        return printable(super().format(record))


def _log_to_stderr() -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_Formatter("%(asctime)s %(message)s", "%Y-%m-%d %H:%M:%S"))
    log = logging.getLogger("pyhal.daemon")
    log.addHandler(handler)
    log.setLevel(logging.INFO)
