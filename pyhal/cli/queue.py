"""``pyhal queue``."""

import json
from collections.abc import Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated

import typer

from pyhal.cli.terminal import printable
from pyhal.errors import StationError
from pyhal.transport.daemon.limits import daemon_name, require_queues

if TYPE_CHECKING:
    from pyhal.transport.daemon.messages import Status

_LONGEST_OPTIONS = 20


def queue(
    name: Annotated[
        str | None,
        typer.Argument(
            help="A daemon's name or station. [default: PYHAL_STATION, or the only one that runs]"
        ),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print it as JSON.")] = False,
) -> None:
    """Show a daemon's boards, their health, its users and the waiting jobs."""
    require_queues()
    from pyhal.stations.shared import daemon_status

    status = daemon_status(_address(name))
    print(json.dumps(asdict(status), indent=1) if as_json else printable(_text(status)))


def _address(name: str | None) -> str:
    from pyhal.stations import named_station
    from pyhal.stations.entries import resolve
    from pyhal.transport.daemon import rendezvous

    if station := named_station(name):
        try:
            if resolve(station).kind == "daemon":
                return station
        except StationError:
            pass
    if name is not None:
        return f"daemon:{daemon_name(name)}"
    running = rendezvous.running_daemons()
    if not running:
        raise StationError("no daemon runs on this machine; 'pyhal daemon' starts one")
    if len(running) > 1:
        raise StationError(f"name one of the daemons: {', '.join(running)}")
    return f"daemon:{running[0]}"


def _text(status: "Status") -> str:
    title = f"daemon:{status.name}, run by {status.owner}"
    boards = [
        (
            number,
            _short(each.station),
            f"{each.state} ({each.user})" if each.user else each.state,
            f"{each.chip}, revision {each.revision}" if each.chip else "unknown",
            each.calibrated[:10] or "no",
            each.clients,
            each.jobs_done,
            each.failures,
        )
        for number, each in enumerate(status.boards)
    ]
    failures = [
        f"Last failure of board {number}: {each.last_failure}"
        for number, each in enumerate(status.boards)
        if each.last_failure
    ]
    users = [(u.name, u.clients, u.running, u.waiting, u.holding) for u in status.users]
    jobs = [
        (j.user, j.process, j.action, ",".join(map(str, j.boards)), f"{j.waited_seconds:.1f} s")
        for j in status.waiting
    ]
    sections = [
        [title + ("; stopping once its jobs are done" if status.draining else "")],
        _table("board station state chip calibrated clients jobs failures", boards),
        failures,
        _table("user clients running waiting holding", users) if users else ["No clients."],
        _table("waiting process job boards for", jobs) if jobs else ["No job is waiting."],
    ]
    return "\n\n".join("\n".join(lines) for lines in sections if lines)


def _short(station: str) -> str:
    place, _, options = station.partition("?")
    return station if len(options) <= _LONGEST_OPTIONS else f"{place}?..."


def _table(headings: str, rows: Sequence[Sequence[object]]) -> list[str]:
    cells = [headings.upper().split(), *([str(cell) for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in cells]
