"""What ``pyhal queue`` is told."""

import time
from collections.abc import Collection

from pyhal.errors import PyHALError
from pyhal.transport.daemon.boards import ServedBoard
from pyhal.transport.daemon.connection import Connection
from pyhal.transport.daemon.messages import BoardStatus, JobStatus, UserStatus
from pyhal.transport.daemon.turns import Turns


def of_board(
    daemon: str, board: ServedBoard, turns: Turns, clients: Collection[Connection]
) -> BoardStatus:
    use = turns.leases.get(board) or turns.running.get(board)
    if not board.is_open:
        state = "withdrawn" if board.withdrawn else "opening"
    else:
        state = "held" if board in turns.leases else "busy" if use else "free"
    failure, calibration = board.last_failure, None
    try:
        calibration = board.describe().identity.calibration if board.chip else None
    except (PyHALError, OSError) as error:
        failure = str(error)
    chip, revision = board.chip or ("", "")
    return BoardStatus(
        address=f"daemon:{daemon}/{board.number}",
        station=board.source.station,
        state=state,
        chip=chip,
        revision=revision,
        calibrated=(calibration.date or "undated") if calibration else "",
        user=use.client.peer.user if use else "",
        clients=sum(each.boards[0] is board for each in clients),
        jobs_done=board.jobs_done,
        failures=board.failures,
        last_failure=failure,
    )


def of_users(turns: Turns, clients: Collection[Connection]) -> tuple[UserStatus, ...]:
    present = [each.peer.user for each in clients]
    running, waiting, holding = (
        [each.client.peer.user for each in uses.values()]
        for uses in (turns.running, turns.waiting, turns.leases)
    )
    return tuple(
        UserStatus(user, *(each.count(user) for each in (present, running, waiting, holding)))
        for user in sorted({*present, *running})
    )


def of_waiting(turns: Turns) -> tuple[JobStatus, ...]:
    return tuple(
        JobStatus(
            job.client.peer.user,
            job.client.peer.process,
            job.request.action.name.lower(),
            tuple(sorted(board.number for board in job.boards)),
            round(time.monotonic() - job.since, 3),
        )
        for job in turns.waiting.values()
    )
