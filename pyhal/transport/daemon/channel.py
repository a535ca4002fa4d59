"""The client's end of the socket and the queues."""

import logging
import os
import select
import socket
import threading
import time
import weakref
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from io import FileIO
from itertools import count
from typing import Any, TypeVar

from pyhal.errors import BoardError, ParameterError, StationError
from pyhal.transport.daemon import parcels, wire
from pyhal.transport.daemon.access import Peer, user_name
from pyhal.transport.daemon.control import Action, Hello, Label, Outcome, Reply, Request
from pyhal.transport.daemon.messages import Status, Welcome
from pyhal.transport.daemon.queues import REPLY_BYTES, REQUEST_BYTES, Queue
from pyhal.transport.daemon.rendezvous import new_socket, running_daemons, socket_address

_T = TypeVar("_T")

_CONNECT_SECONDS = 30.0
_QUIET_SECONDS = 20.0

_channels: "weakref.WeakSet[Channel]" = weakref.WeakSet()


def _close_inherited() -> None:
    """A child's copy of a socket would hide its parent's death from the daemon."""
    for channel in list(_channels):
        channel.close()


os.register_at_fork(after_in_child=_close_inherited)


def ask_status(name: str, owner: int | None = None) -> Status:
    with new_socket() as sock, _introduced(sock, name, Hello(False), owner) as files:
        return parcels.unpack(files[0], Status)


class Channel:
    """It carries one request at a time; a call from another thread waits."""

    def __init__(self, name: str, board: str = "", owner: int | None = None) -> None:
        with ExitStack() as stack:
            self.socket = stack.enter_context(new_socket())
            with _introduced(self.socket, name, Hello(True, board), owner) as files:
                self.welcome = parcels.unpack(files[0], Welcome)
                self.requests = stack.enter_context(closing(Queue.adopt(files[1], REQUEST_BYTES)))
                self.replies = stack.enter_context(closing(Queue.adopt(files[2], REPLY_BYTES)))
            self._files = stack.pop_all()
        self.socket.setblocking(False)
        self.station = f"daemon:{name}/{self.welcome.board}"
        self._name, self._process = name, os.getpid()
        self._numbers = count(1)
        self.closed = self._told_of_wait = False
        # After Ctrl-C, the last request's reply may still come.
        self._cut_short = False
        # The collector may close the channel in a thread that has the lock.
        self._calling, self._sending = threading.Lock(), threading.RLock()
        _channels.add(self)

    def call(self, action: Action, job: Any, result: type[_T], lease: int) -> _T:
        pieces = wire.encode(job) if action.has_data else []
        try:
            self.welcome.limits.check_size("the job", sum(map(len, pieces)))
        except ValueError as error:
            raise ParameterError(f"{self.station}: {error}") from None
        with self._request(action, lease, pieces) as reply:
            return self.result_of(reply, result)

    def result_of(self, reply: Reply, kind: type[_T]) -> _T:
        if reply.outcome is Outcome.DONE:
            return wire.decode(memoryview(bytearray(reply.result)), kind)
        with parcels.receive_labelled(self.socket, reply.number) as parcel:
            return parcels.unpack(parcel, kind)

    def hold(self) -> int:
        with self._request(Action.HOLD, 0, []) as reply:
            return reply.number

    def tell(self, action: Action, number: int) -> None:
        """For what has no reply. A daemon that is gone needs to hear nothing."""
        if os.getpid() == self._process:
            with suppress(StationError):
                self._put(Request(number, action))

    def close(self) -> None:
        ours, self.closed = os.getpid() == self._process, True
        if ours:
            # It wakes a thread that waits for the daemon.
            with suppress(OSError):
                self.socket.shutdown(socket.SHUT_RDWR)
        with self._sending if ours else ExitStack():
            self._files.close()

    @contextmanager
    def _request(self, action: Action, lease: int, data: wire.Pieces) -> Iterator[Reply]:
        if os.getpid() != self._process:
            raise StationError(f"{self.station} was opened by another process; open it here too")
        with self._calling:
            self._check_open()
            request = Request(next(self._numbers), action, lease)
            try:
                while self._cut_short and self.replies.get() is not None:
                    pass
                self._cut_short = True
                if data:
                    with parcels.pack(data) as parcel:
                        parcels.send(self.socket, Label(request.number), parcel)
                self._put(request)
                reply, self._cut_short = self._reply_to(request.number), False
            except ConnectionError:
                raise self._gone() from None
            except BaseException:
                self.tell(Action.CANCEL, request.number)
                raise
            reply.check(self.station)
            yield reply

    def _put(self, request: Request) -> None:
        with self._sending:
            self._check_open()
            while not self.requests.put(request.to_bytes()):
                if not self._ready(self.requests, select.POLLOUT):
                    raise self._gone()

    def _reply_to(self, number: int) -> Reply:
        start, alive = time.monotonic(), True
        while alive:
            alive = self._ready(self.replies, select.POLLIN)
            self._check_open()
            # A daemon that drains answers, and then hangs up.
            while (message := self.replies.get()) is not None:
                if (reply := Reply.from_bytes(message)).number in (number, 0):
                    return reply
            if time.monotonic() - start > _QUIET_SECONDS and not self._told_of_wait:
                self._told_of_wait = True
                logging.getLogger("pyhal").warning(
                    "PyHAL: waiting for %s; 'pyhal queue %s' shows why.", self.station, self._name
                )
        raise self._gone()

    def _ready(self, queue: Queue, event: int) -> bool:
        """Waits for the queue for a while. False if the daemon has hung up."""
        poll = select.poll()
        poll.register(queue, event)
        poll.register(hangup := self.socket.fileno(), select.POLLRDHUP)
        return hangup not in dict(poll.poll(1000))

    def _check_open(self) -> None:
        if self.closed:
            raise StationError(f"{self.station} has been closed")

    def _gone(self) -> BoardError:
        return BoardError(
            f"{self.station}: the daemon has gone, and the job has no result. Open the station "
            "again once the daemon is back"
        )


@contextmanager
def _introduced(
    sock: socket.socket, name: str, hello: Hello, owner: int | None
) -> Iterator[list[FileIO]]:
    """Yields the files that came with the daemon's answer."""
    station = f"daemon:{name}"
    files: list[FileIO] = []
    try:
        _connect(sock, name)
        if owner is not None and (peer := Peer.of(sock)).uid != owner:
            raise StationError(f"{station} is run by {peer.user}, not by {user_name(owner)}")
        parcels.receive(sock, Reply)[0].check(station)
        parcels.send(sock, hello)
        reply, files = parcels.receive(sock, Reply)
        reply.check(station)
        if len(files) != (3 if hello.wants_board else 1):
            raise StationError(f"{station}: this process has too many open files")
        yield files
    except (FileNotFoundError, ConnectionRefusedError):
        others = [each for each in running_daemons() if each != name]
        raise StationError(
            f"no daemon {name!r} runs on this machine"
            + (f", only {', '.join(others)}" if others else "; 'pyhal daemon' starts one")
        ) from None
    except TimeoutError:
        raise StationError(f"{station} has not answered for {_CONNECT_SECONDS:g} s") from None
    except (EOFError, ConnectionError):
        raise StationError(f"{station} has hung up") from None
    except OSError as error:
        raise StationError(f"cannot reach {station}: {error.strerror or error}") from None
    except wire.WireError as error:
        raise StationError(
            f"cannot read the answer of {station}: {error}. Use the same release as the daemon"
        ) from None
    finally:
        parcels.close(files)


def _connect(sock: socket.socket, name: str) -> None:
    sock.settimeout(_CONNECT_SECONDS)
    until = time.monotonic() + _CONNECT_SECONDS
    while time.monotonic() < until:
        # It does not wait by itself while the daemon's backlog is full.
        with suppress(BlockingIOError):
            sock.connect(socket_address(name))
            return
        time.sleep(0.01)
    raise TimeoutError
