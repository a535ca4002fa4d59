"""The daemon's end of a client that has been given a board."""

import socket
from contextlib import ExitStack, closing, suppress
from io import FileIO

from pyhal.transport.daemon import parcels, wire
from pyhal.transport.daemon.access import Peer
from pyhal.transport.daemon.boards import ServedBoard
from pyhal.transport.daemon.control import Label, Outcome, Reply
from pyhal.transport.daemon.messages import Welcome
from pyhal.transport.daemon.queues import REPLY_BYTES, REQUEST_BYTES, Queue


class Connection:
    """``boards`` are the one that it was given, and then the twins that may take its jobs."""

    def __init__(
        self, sock: socket.socket, peer: Peer, boards: list[ServedBoard], welcome: Welcome
    ) -> None:
        self.socket, self.peer, self.boards = sock, peer, boards
        self.chip = boards[0].chip
        # The cause goes to whoever still uses the lease that ended last.
        self.why_lease_ended = "it was never given"
        with ExitStack() as theirs, ExitStack() as ours:
            sender, self.requests = Queue.pair(REQUEST_BYTES)
            theirs.enter_context(closing(sender))
            ours.enter_context(closing(self.requests))
            self._replies, receiver = Queue.pair(REPLY_BYTES)
            theirs.enter_context(closing(receiver))
            ours.enter_context(closing(self._replies))
            parcel = theirs.enter_context(parcels.pack(wire.encode(welcome)))
            parcels.send(sock, Reply(0, Outcome.DATA), parcel, sender.fileno(), receiver.fileno())
            self._queues = ours.pop_all()

    def reply(self, reply: Reply, parcel: FileIO | None = None) -> None:
        """Never waits: a client that lets its replies pile up is cut off."""
        with suppress(OSError):
            if parcel is not None:
                parcels.send(self.socket, Label(reply.number), parcel)
            if self._replies.put(reply.to_bytes()):
                return
        with suppress(OSError):
            self.socket.shutdown(socket.SHUT_RDWR)

    def close(self) -> None:
        self._queues.close()
        self.socket.close()
