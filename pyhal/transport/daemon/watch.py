"""Calls a function when a descriptor is ready."""

import select
from collections.abc import Callable
from typing import Protocol


class _File(Protocol):
    def fileno(self) -> int: ...


class Watch:
    def __init__(self) -> None:
        self._epoll = select.epoll()
        self._handlers: dict[int, Callable[[], None]] = {}

    def add(self, file: _File, handler: Callable[[], None], *, only_hangup: bool = False) -> None:
        self._epoll.register(file, select.EPOLLRDHUP if only_hangup else select.EPOLLIN)
        self._handlers[file.fileno()] = handler

    def remove(self, file: _File) -> None:
        self._epoll.unregister(file)
        del self._handlers[file.fileno()]

    def handle_one(self, timeout: float) -> None:
        """Only one, since a handler may close the next. epoll goes round those that are ready."""
        for number, _ in self._epoll.poll(timeout, 1):
            self._handlers[number]()

    def close(self) -> None:
        self._epoll.close()
