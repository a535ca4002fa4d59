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

    def handle_ready(self, timeout: float) -> None:
        ready = [(number, self._handlers[number]) for number, _ in self._epoll.poll(timeout)]
        for number, handler in ready:
            # An earlier handler may have closed the file, and another may have its number.
            if self._handlers.get(number) is handler:
                handler()

    def close(self) -> None:
        self._epoll.close()
