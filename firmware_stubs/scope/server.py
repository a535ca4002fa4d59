"""Serves an instrument over VICP on loopback, to one client at a time."""

import select
import socket
import threading
from contextlib import suppress
from typing import Self

from firmware_stubs.scope.instrument import Instrument
from firmware_stubs.scope.interpreter import Interpreter
from pyhal.errors import PyHALError
from pyhal.scope.vicp import CLEAR, DATA, END, HEADER, VERSION

_LONGEST_MESSAGE = 2**16
_POLL_S = 0.02


class ScopeServer:
    """Runs in a thread until it is closed. A second client waits until the first has left."""

    host = "127.0.0.1"
    # The most payload in one frame of a reply.
    frame_bytes = 2**17

    def __init__(self, instrument: Instrument, port: int = 0) -> None:
        self.instrument, self._interpreter = instrument, Interpreter(instrument)
        try:
            self._listener = socket.create_server((self.host, port))
        except OSError as error:
            raise PyHALError(f"cannot listen on port {port}: {error.strerror}") from None
        self._listener.settimeout(_POLL_S)
        self.port: int = self._listener.getsockname()[1]
        self._closing = threading.Event()
        self._client: socket.socket | None = None
        self._thread = threading.Thread(target=self._serve, name="virtual scope", daemon=True)
        self._thread.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        self._closing.set()
        while self._thread.is_alive():
            with suppress(OSError):
                if client := self._client:
                    client.shutdown(socket.SHUT_RDWR)
            self._thread.join(_POLL_S)
        self._listener.close()

    def send_reply(self, client: socket.socket, number: int, reply: bytes) -> None:
        """Every frame carries the number of the request that it answers."""
        for start in range(0, len(reply), self.frame_bytes):
            payload = reply[start : start + self.frame_bytes]
            last = start + self.frame_bytes >= len(reply)
            client.sendall(HEADER.pack(DATA | END * last, VERSION, number, len(payload)) + payload)

    def _serve(self) -> None:
        while not self._closing.is_set():
            with suppress(OSError, EOFError):
                self._client, _ = self._listener.accept()
                with self._client as client:
                    client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    self._converse(client)

    def _converse(self, client: socket.socket) -> None:
        message = b""
        while True:
            operation, version, number, length = HEADER.unpack(_received(client, HEADER.size))
            if operation & CLEAR:
                message = b""
            if version != VERSION or len(message) + length > _LONGEST_MESSAGE:
                return
            message += _received(client, length)
            if operation & END:
                text, message = message.decode("latin-1"), b""
                if reply := self._interpreter.execute(text, lambda: self._given_up(client)):
                    self.send_reply(client, number, reply)

    def _given_up(self, client: socket.socket) -> bool:
        """Whether a device clear, or the connection's end, lies among what has not been read."""
        if not select.select([client], [], [], 0)[0]:
            return False
        waiting, start = client.recv(_LONGEST_MESSAGE, socket.MSG_PEEK), 0
        while start + HEADER.size <= len(waiting):
            operation, _, _, length = HEADER.unpack_from(waiting, start)
            if operation & CLEAR:
                return True
            start += HEADER.size + length
        return not waiting or self._closing.is_set() or _hung_up(client)


def _hung_up(client: socket.socket) -> bool:
    """Only Linux tells this while there is still something to read."""
    watch = select.poll()
    watch.register(client, getattr(select, "POLLRDHUP", select.POLLHUP))
    return bool(watch.poll(0))


def _received(client: socket.socket, count: int) -> bytes:
    data = b""
    while len(data) < count:
        if not (piece := client.recv(count - len(data))):
            raise EOFError
        data += piece
    return data
