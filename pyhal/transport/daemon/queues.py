"""A client's pair of POSIX message queues.

A queue's mode cannot admit one other user, and only root could give it away. So the daemon makes
the queues, removes their names at once, and hands the client a descriptor of each.
"""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from io import FileIO
from typing import Self

import posix_ipc

from pyhal.errors import StationError
from pyhal.transport.daemon.control import LONGEST_MESSAGE

REQUEST_BYTES = 256
REPLY_BYTES = LONGEST_MESSAGE
# The reply to a cancelled request may still be there when the next comes.
_DEPTH = 2


class Queue:
    """One end of a queue. It never blocks."""

    def __init__(self, queue: posix_ipc.MessageQueue) -> None:
        self._queue = queue

    @classmethod
    def pair(cls, size: int) -> tuple[Self, Self]:
        """The sending and the receiving end of a new queue."""
        with _room(), ExitStack() as undo:
            sender = posix_ipc.MessageQueue(None, posix_ipc.O_CREX, 0o600, _DEPTH, size, read=False)
            undo.callback(sender.close)
            try:
                receiver = posix_ipc.MessageQueue(sender.name, write=False)
            finally:
                sender.unlink()
            undo.pop_all()
        return cls(sender), cls(receiver)

    @classmethod
    def adopt(cls, end: FileIO, size: int) -> Self:
        """posix_ipc opens queues only by name, so ``end`` takes a new queue's descriptor."""
        with _room():
            queue = posix_ipc.MessageQueue(None, posix_ipc.O_CREX, 0o600, 1, size)
        queue.unlink()
        os.dup2(end.fileno(), queue.mqd, inheritable=False)
        return cls(queue)

    def fileno(self) -> int:
        return int(self._queue.mqd)

    def put(self, data: bytes) -> bool:
        """False if the queue is full."""
        try:
            self._queue.send(data, timeout=0)
        except posix_ipc.BusyError:
            return False
        return True

    def get(self) -> bytes | None:
        try:
            return bytes(self._queue.receive(timeout=0)[0])
        except posix_ipc.BusyError:
            return None

    def close(self) -> None:
        self._queue.close()


@contextmanager
def _room() -> Iterator[None]:
    try:
        yield
    except (OSError, MemoryError, ValueError, posix_ipc.Error) as error:
        raise StationError(
            f"the system gives no further message queue ({error}); its limits are 'ulimit -q' and "
            "those in /proc/sys/fs/mqueue"
        ) from None
