"""A daemon's board, as a script has it."""

import threading
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from pyhal.arrays import Floats, Ints
from pyhal.chip.board import Record, Trial
from pyhal.chip.config import ChipConfig
from pyhal.transport.daemon.channel import Channel
from pyhal.transport.daemon.control import Action
from pyhal.transport.daemon.messages import CellQuery, Reading

_RENEWALS_PER_LEASE = 5


def connect(name: str, board: str = "", owner: int | None = None) -> "SharedBoard":
    channel = Channel(name, board, owner)
    has_thermometer = channel.welcome.description.has_thermometer
    return _WithThermometer(channel) if has_thermometer else SharedBoard(channel)


class SharedBoard:
    """All its jobs run on the chip of its ``identity``."""

    def __init__(self, channel: Channel) -> None:
        self.identity = replace(channel.welcome.description.identity, station=channel.station)
        self._channel = channel
        self._lease = 0
        self._given_back = threading.Event()
        # A script that forgets a board must not use up its user's clients.
        self._close = weakref.finalize(self, channel.close)
        self._close.atexit = False

    def run_trial(self, trial: Trial) -> Record:
        return self._channel.call(Action.TRIAL, trial, Record, self._lease)

    def read_cells(self, config: ChipConfig, cells: Ints) -> Floats:
        query = CellQuery(config, cells)
        return self._channel.call(Action.CELLS, query, Reading, self._lease).values

    @contextmanager
    def lease(self) -> Iterator[None]:
        """Waits for its turn, and then has the board alone. If that lapses, jobs are refused."""
        if self._lease:
            yield
            return
        self.hold()
        try:
            yield
        finally:
            self._give_back()

    def hold(self) -> None:
        """Take a lease that lasts until the board is closed."""
        if not self._lease:
            self._lease, self._given_back = self._channel.hold(), threading.Event()
            arguments = self._channel, self._lease, self._given_back
            threading.Thread(target=_renew, args=arguments, name="pyhal lease", daemon=True).start()

    def close(self) -> None:
        self._given_back.set()
        self._close()

    def _give_back(self) -> None:
        self._given_back.set()
        lease, self._lease = self._lease, 0
        if lease:
            self._channel.tell(Action.CANCEL, lease)


class _WithThermometer(SharedBoard):
    def temperature(self) -> float:
        return float(self._channel.call(Action.TEMPERATURE, None, Reading, self._lease).values[0])


def _renew(channel: Channel, lease: int, given_back: threading.Event) -> None:
    interval = channel.welcome.limits.lease_seconds / _RENEWALS_PER_LEASE
    while not given_back.wait(interval) and not channel.closed:
        channel.tell(Action.RENEW, lease)
