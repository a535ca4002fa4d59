"""Puts a serial bridge behind a pseudo-terminal or a TCP port of this machine."""

import os
import select
import socket
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Protocol

from firmware_stubs.serial_bridge import SerialBridge
from pyhal.errors import StationError

_CHUNK_BYTES = 2**16


class _Line(Protocol):
    def fileno(self) -> int: ...

    def recv(self, size: int, /) -> bytes: ...

    def send(self, data: bytes, /) -> int: ...


class _Terminal:
    def __init__(self, descriptor: int) -> None:
        self._descriptor = descriptor

    def fileno(self) -> int:
        return self._descriptor

    def recv(self, size: int) -> bytes:
        return os.read(self._descriptor, size)

    def send(self, data: bytes) -> int:
        return os.write(self._descriptor, data)


@contextmanager
def behind_terminal(bridge: SerialBridge) -> Iterator[str]:
    """Yields the port's name."""
    if not hasattr(os, "openpty"):
        raise StationError("this system has no pseudo-terminals; serve on a TCP port (--port 0)")
    import tty

    # The host's end stays open here too, or ours would fail between two hosts.
    ours, hosts = os.openpty()
    try:
        tty.setraw(hosts)
        os.set_blocking(ours, False)
        with _serving(lambda stop: _relay(bridge, _Terminal(ours), stop)):
            yield os.ttyname(hosts)
    finally:
        os.close(ours)
        os.close(hosts)


@contextmanager
def behind_socket(bridge: SerialBridge, port: int) -> Iterator[str]:
    """Yields a pyserial URL. One host is served at a time."""
    try:
        server = socket.create_server(("127.0.0.1", port))
    except (OSError, OverflowError) as error:
        raise StationError(f"cannot listen on port {port}: {error}") from None

    def serve(stop: socket.socket) -> None:
        while stop not in select.select([server, stop], [], [])[0]:
            with suppress(OSError), server.accept()[0] as line:
                line.setblocking(False)
                line.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                _relay(bridge, line, stop)

    with server, _serving(serve):
        yield f"socket://127.0.0.1:{server.getsockname()[1]}"


@contextmanager
def _serving(serve: Callable[[socket.socket], None]) -> Iterator[None]:
    """``serve`` runs in a thread, and ends when its socket becomes readable."""
    stop, signal = socket.socketpair()
    thread = threading.Thread(target=serve, args=(stop,), daemon=True)
    thread.start()
    with stop, signal:
        try:
            yield
        finally:
            signal.send(b"\0")
            thread.join()


def _relay(bridge: SerialBridge, line: _Line, stop: socket.socket) -> None:
    """It goes on reading while it writes, so a host that does not read cannot block it."""
    while True:
        readable, _, _ = select.select([line, stop], [line] if bridge.outgoing else [], [])
        if stop in readable:
            return
        with suppress(BlockingIOError):
            if line in readable:
                if not (data := line.recv(_CHUNK_BYTES)):
                    return
                bridge.receive(data)
            if bridge.outgoing:
                del bridge.outgoing[: line.send(bytes(bridge.outgoing[:_CHUNK_BYTES]))]
