"""The daemon: one thread that admits clients, reads their requests and never waits for any."""

import logging
import os
import signal
import socket
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from functools import partial

from pyhal.errors import BoardError, PyHALError, StationError
from pyhal.transport.daemon import parcels, status, wire
from pyhal.transport.daemon.access import Access, Peer, user_name
from pyhal.transport.daemon.boards import ServedBoard, Source
from pyhal.transport.daemon.connection import Connection
from pyhal.transport.daemon.control import Action, Hello, Outcome, Reply, Request
from pyhal.transport.daemon.limits import MOST_CLIENTS, Limits
from pyhal.transport.daemon.messages import Description, Status, Welcome, boards_named
from pyhal.transport.daemon.rendezvous import listening
from pyhal.transport.daemon.turns import STOPPING, Turns
from pyhal.transport.daemon.watch import Watch
from pyhal.version import __version__

_TICK_SECONDS = 0.1
# For connections that have not said hello yet. All descriptors together stay below 1024.
_HELLO_SECONDS = 10.0
_MOST_CALLERS, _MOST_CALLERS_OF_A_USER = 400, MOST_CLIENTS

_log = logging.getLogger("pyhal.daemon")


def serve(
    name: str,
    sources: Sequence[Source],
    access: Access,
    limits: Limits,
    ready: Callable[[], None],
) -> None:
    """Until SIGTERM or SIGINT, and then until the jobs that it has are done, or a second signal."""
    with ExitStack() as stack:
        listener = stack.enter_context(listening(name))
        watch = stack.enter_context(closing(Watch()))
        server = stack.enter_context(closing(_Server(name, sources, access, limits, watch)))
        stack.enter_context(_signals(watch, server.stop))
        if server.open_boards():
            watch.add(listener, partial(server.accept, listener))
            ready()
            server.run()


@contextmanager
def _signals(watch: Watch, stop: Callable[[], None]) -> Iterator[None]:
    def handle() -> None:
        if reader.recv(1)[0] in numbers:
            stop()

    numbers = (signal.SIGTERM, signal.SIGINT)
    reader, writer = socket.socketpair()
    with reader, writer, ExitStack() as undo:
        writer.setblocking(False)
        undo.callback(signal.set_wakeup_fd, signal.set_wakeup_fd(writer.fileno()))
        for number in numbers:
            undo.callback(signal.signal, number, signal.signal(number, lambda *_: None))
        watch.add(reader, handle)
        yield


class _Server:
    def __init__(
        self, name: str, sources: Sequence[Source], access: Access, limits: Limits, watch: Watch
    ) -> None:
        self._name, self._access, self._limits, self._watch = name, access, limits, watch
        self._turns = Turns(limits)
        self._boards = [
            ServedBoard(number, source, limits, watch, self._turns.board_changed)
            for number, source in enumerate(sources)
        ]
        self._callers: dict[socket.socket, tuple[Peer, float]] = {}
        self._onlookers: list[socket.socket] = []
        self._clients: set[Connection] = set()
        self._next_tick = 0.0
        self._stop_now = False

    def open_boards(self) -> bool:
        """False if it was stopped meanwhile."""
        while not all(each.chip or each.withdrawn for each in self._boards):
            self._step()
            if self._turns.draining:
                return False
        if all(each.withdrawn for each in self._boards):
            causes = "; ".join(dict.fromkeys(each.last_failure for each in self._boards))
            raise StationError(f"no board could be opened: {causes}")
        return True

    def run(self) -> None:
        turns = self._turns
        while not self._stop_now and (not turns.draining or turns.waiting or turns.running):
            self._step()

    def stop(self) -> None:
        self._stop_now = self._turns.draining
        self._turns.drain()
        jobs = len(self._turns.waiting) + len(self._turns.running)
        if jobs and not self._stop_now:
            _log.info("stopping after %d more jobs; a second signal stops at once", jobs)

    def close(self) -> None:
        for sock in self._callers:
            sock.close()
        for client in self._clients:
            client.close()
        for board in self._boards:
            board.close()
        for board in self._boards:
            board.wait_closed()

    def accept(self, listener: socket.socket) -> None:
        try:
            sock, _ = listener.accept()
        except OSError as error:
            _log.warning("cannot accept a client: %s", error)
            time.sleep(_TICK_SECONDS)
            return
        sock.setblocking(False)
        with _refusing(sock):
            peer = Peer.of(sock)
            if not self._access.admits(peer):
                _log.info("refused the user %s", peer.user)
                raise StationError(
                    f"the user {peer.user} has no access. The daemon's owner, "
                    f"{user_name(os.geteuid())}, can give it with --user or --group"
                )
            own = sum(each.uid == peer.uid for each, _ in self._callers.values())
            if own >= _MOST_CALLERS_OF_A_USER or len(self._callers) >= _MOST_CALLERS:
                raise StationError("too many clients are connecting at once")
            parcels.send(sock, Reply())
            self._callers[sock] = peer, time.monotonic() + _HELLO_SECONDS
            self._watch.add(sock, partial(self._greet, sock))

    def _step(self) -> None:
        if (now := time.monotonic()) >= self._next_tick:
            self._next_tick = now + _TICK_SECONDS
            for board in self._boards:
                board.tick()
            self._turns.tick()
            for sock in [each for each, (_, until) in self._callers.items() if now > until]:
                self._greet(sock)
            self._watch.handle_ready(0)
        else:
            self._watch.handle_ready(_TICK_SECONDS)
        self._turns.start_jobs()
        # Only now, so that no job seems to wait for a free board.
        while self._onlookers:
            self._send_status(self._onlookers.pop())

    def _greet(self, sock: socket.socket) -> None:
        peer, _ = self._callers.pop(sock)
        self._watch.remove(sock)
        with _refusing(sock):
            hello, files = parcels.receive(sock, Hello)
            parcels.close(files)
            if hello.wants_board:
                self._admit(sock, peer, hello.board)
            else:
                self._onlookers.append(sock)

    def _send_status(self, sock: socket.socket) -> None:
        with sock, _refusing(sock), parcels.pack(wire.encode(self._status())) as parcel:
            parcels.send(sock, Reply(0, Outcome.DATA), parcel)

    def _admit(self, sock: socket.socket, peer: Peer, wanted: str) -> None:
        if self._turns.draining:
            raise StationError(STOPPING)
        if sum(each.peer.uid == peer.uid for each in self._clients) >= self._limits.jobs_per_user:
            raise StationError(
                f"the user {peer.user} has {self._limits.jobs_per_user} clients already, each with "
                "a job at a time, and that is the limit. Close one, or run fewer scripts at once"
            )
        if len(self._clients) >= MOST_CLIENTS:
            raise StationError(f"the daemon has {MOST_CLIENTS} clients already, its limit")
        stations = [each.source.station for each in self._boards]
        candidates = [self._boards[number] for number in boards_named(wanted, stations)]
        board, description = self._least_used(candidates)
        key = board.source.twin_key
        twins = [each for each in candidates if key and each.source.twin_key == key]
        boards = list(dict.fromkeys([board, *twins]))
        client = Connection(sock, peer, boards, Welcome(board.number, description, self._limits))
        self._clients.add(client)
        self._watch.add(sock, partial(self._drop, client), only_hangup=True)
        self._watch.add(client.requests, partial(self._hear, client))

    def _least_used(self, boards: list[ServedBoard]) -> tuple[ServedBoard, Description]:
        def rank(board: ServedBoard) -> tuple[int, ...]:
            identity = described[board].identity
            raw = not identity.emulated and identity.calibration is None
            clients = sum(each.boards[0] is board for each in self._clients)
            held = board in self._turns.leases
            return raw, held, not board.is_open, clients, not board.is_idle, board.jobs_done

        described, causes = {}, []
        for board in boards:
            try:
                if board.withdrawn:
                    raise BoardError(f"{board} is withdrawn: {board.last_failure}")
                described[board] = board.describe()
            except (PyHALError, OSError) as error:
                causes.append(str(error))
        if not described:
            raise BoardError("; ".join(causes))
        best = min(described, key=rank)
        return best, described[best]

    def _hear(self, client: Connection) -> None:
        if (message := client.requests.get()) is None:
            return
        number = 0
        try:
            request = Request.from_bytes(message)
            number = request.number
            if request.action is Action.RENEW:
                self._turns.renew(client)
            elif request.action is Action.CANCEL:
                self._turns.cancel(client, number)
            else:
                self._submit(client, request)
        except (PyHALError, ValueError, OSError) as error:
            client.reply(Reply.of_error(number, error))

    def _submit(self, client: Connection, request: Request) -> None:
        with ExitStack() as undo:
            parcel = None
            if request.action.has_data:
                parcel = undo.enter_context(parcels.receive_labelled(client.socket, request.number))
                self._limits.check_size("the job", parcels.size_of(parcel))
            self._turns.submit(client, request, parcel)
            undo.pop_all()

    def _drop(self, client: Connection) -> None:
        self._clients.remove(client)
        self._watch.remove(client.socket)
        self._watch.remove(client.requests)
        self._turns.cancel(client)
        client.close()

    def _status(self) -> Status:
        turns, clients = self._turns, self._clients
        return Status(
            self._name,
            user_name(os.geteuid()),
            __version__,
            turns.draining,
            self._limits,
            tuple(status.of_board(self._name, each, turns, clients) for each in self._boards),
            status.of_users(turns, clients),
            status.of_waiting(turns),
        )


@contextmanager
def _refusing(sock: socket.socket) -> Iterator[None]:
    """Whatever goes wrong with a newcomer is its answer, and ends only its connection."""
    try:
        yield
    except (PyHALError, OSError, EOFError) as error:
        with sock, suppress(OSError):
            parcels.send(sock, Reply.of_error(0, error))
