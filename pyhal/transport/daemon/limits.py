"""What a daemon allows. This module loads on every system."""

import re
import sys
from dataclasses import dataclass
from importlib.util import find_spec

from pyhal.errors import StationError

MOST_BOARDS = 16
# Each has two queues. Linux allows 256 queues on a machine, and 800 KiB of them to a user.
MOST_CLIENTS = 100
# As long as the longest run that PyHAL translates.
LONGEST_TRIAL_SECONDS = 10


@dataclass(frozen=True)
class Limits:
    # A client has one job at a time.
    jobs_per_user: int = 48
    # Of a job, and of its result.
    megabytes: int = 1000
    # How long a board may take over a job.
    job_seconds: float = 600.0
    # A lease lapses when its holder is silent for the first, or another has waited for the second.
    lease_seconds: float = 20.0
    hold_seconds: float = 3600.0
    # How long a job may go on that nobody waits for any more.
    grace_seconds: float = 2.0
    open_seconds: float = 120.0
    # From one attempt at a withdrawn board to the next.
    retry_seconds: float = 30.0

    def check_size(self, what: str, size: int) -> None:
        if size > self.megabytes * 10**6:
            raise ValueError(f"{what} has {size / 1e6:,.1f} MB; the limit is {self.megabytes:,} MB")


def daemon_name(text: str) -> str:
    if not re.fullmatch(r"[a-z0-9][a-z0-9_.-]{0,47}", name := text.strip().lower()):
        raise StationError(
            f"a daemon's name is up to 48 letters, digits, '_', '.' and '-', not {text!r:.60}"
        )
    return name


def require_queues() -> None:
    """Call it before importing the rest of this package."""
    if sys.platform != "linux":
        raise StationError(
            "the daemon and its clients need Linux's POSIX message queues. On this system, open "
            "the board directly (usb: or serial:PORT), or run the script on the lab's machine"
        )
    if find_spec("posix_ipc") is None:
        raise StationError("the daemon and its clients need posix_ipc: pip install posix_ipc")
