"""Exchanges with a board behind a UART, through pyserial's ports and URLs."""

import errno
import os
import secrets
import select
import time
from contextlib import suppress
from typing import Any

import serial

from pyhal.errors import BoardError, StationError
from pyhal.transport.exchanges import HEADER_BYTES, MOST_WORDS, PACKET_BYTES
from pyhal.transport.serial_frames import (
    MOST_PACKETS,
    SEQUENCE_NUMBERS,
    Frame,
    FrameReader,
    Greeting,
    Kind,
)

BAUD = 921_600

_ATTEMPTS = 10
_GREETING_SECONDS = 3.0
_POLL_SECONDS = 0.02
# A byte takes 10 bits on the line, and twice that if it has to be escaped.
_WORST_BITS = 20
_LONGEST_REFUSAL = 500


class SerialLink:
    def __init__(self, port: Any, timeout: float) -> None:
        """Greets the board on an open pyserial port, which it then owns."""
        self._port, self._timeout = port, timeout
        self._reader = FrameReader()
        # So that a late reply to an earlier host cannot pass for one of ours.
        self._sequence = secrets.randbelow(SEQUENCE_NUMBERS)
        self.retries = 0
        try:
            hello = Frame(Kind.HELLO, self._sequence)
            reply = self._ask(hello, Kind.GREETING, min(timeout, _GREETING_SECONDS))
            greeting = Greeting.decoded(reply.payload)
        except BaseException:
            self.close()
            raise
        self.serial, self.stand_in = greeting.serial, greeting.stand_in
        fitting = (greeting.most_packets * PACKET_BYTES - HEADER_BYTES) // 4
        # An even number, so that no entry is cut in two.
        self.most_words = min(MOST_WORDS, fitting // 2 * 2)

    def exchange(self, request: bytes, reply_bytes: int) -> bytes:
        self._sequence = (self._sequence + 1) % SEQUENCE_NUMBERS
        frame = Frame.carrying(Kind.REQUEST, self._sequence, request, reply_bytes)
        reply = self._ask(frame, Kind.REPLY, self._timeout).transfer
        if len(reply) != reply_bytes:
            raise BoardError(f"a reply has {len(reply)} bytes in place of {reply_bytes}")
        return reply

    def close(self) -> None:
        with suppress(OSError):
            self._port.close()

    def _ask(self, frame: Frame, kind: Kind, timeout: float) -> Frame:
        """Sends the same frame until it is answered. The board executes it only once."""
        data, damaged = frame.encoded(), 0
        sending, receiving = (
            _line_seconds(size, self._port.baudrate)
            for size in (len(data), frame.reply_packets * PACKET_BYTES)
        )
        try:
            for attempt in range(_ATTEMPTS):
                self.retries += attempt > 0
                self._port.write(data)
                try:
                    reply = self._await(frame, kind, timeout / _ATTEMPTS, sending, receiving)
                except TimeoutError:
                    continue
                if reply:
                    return reply
                damaged += 1
        except serial.SerialTimeoutException:
            raise BoardError("its serial port takes no more data") from None
        except OSError as error:
            raise BoardError(f"its serial port was unplugged or closed ({error})") from None
        if damaged:
            raise BoardError(
                f"frames were corrupt in {damaged} of {_ATTEMPTS} attempts, and none was answered; "
                "check the cable and the option 'baud'"
            )
        raise BoardError(f"it did not answer within {timeout:g} s")

    def _await(
        self, frame: Frame, kind: Kind, patience: float, sending: float, receiving: float
    ) -> Frame | None:
        """``None`` after damage on either way. Bytes that keep coming earn the reply's own time."""
        deadline = time.monotonic() + sending + patience
        latest = deadline + receiving
        while (now := time.monotonic()) < min(deadline, latest):
            if not (data := self._receive()):
                continue
            deadline, damaged = max(deadline, now + patience), False
            for reply in self._reader.feed(data):
                if reply is None or reply.kind == Kind.AGAIN:
                    damaged = True
                elif reply.sequence == frame.sequence and reply.kind == kind:
                    return reply
                elif reply.sequence == frame.sequence and reply.kind == Kind.REFUSAL:
                    reason = reply.payload[:_LONGEST_REFUSAL].decode(errors="replace")
                    raise BoardError(f"it refused a request: {reason}")
            if damaged:
                return None
        raise TimeoutError

    def _receive(self) -> bytes:
        """Whatever has arrived, after a short wait for the first byte."""
        if self._port.timeout:
            return self._port.read(self._port.in_waiting or 1)
        select.select([self._port], [], [], _POLL_SECONDS)
        return self._port.read(2**16)


def _line_seconds(size: int, baud: int) -> float:
    return size * _WORST_BITS / baud


def open_serial(place: str, baud: int, timeout: float) -> SerialLink:
    """``place`` is a device such as /dev/ttyUSB0 or COM3, or a URL such as socket://host:port."""
    scheme = place.partition("://")[0].lower() if "://" in place else ""
    # A socket:// port cannot tell how many bytes are waiting, so it must not block in read().
    selectable = scheme == "socket" or (not scheme and os.name == "posix")
    longest_write = timeout + _line_seconds(MOST_PACKETS * PACKET_BYTES, baud)
    try:
        port = serial.serial_for_url(
            place,
            baud,
            timeout=0 if selectable else _POLL_SECONDS,
            # pyserial's RFC 2217 client has a deadline of its own, and accepts no other.
            write_timeout=None if scheme == "rfc2217" else longest_write,
            exclusive=True,
        )
    # pyserial lets several kinds of error through for a malformed URL.
    except Exception as error:
        raise StationError(f"cannot open the serial port {place}: {_cause(error)}") from None
    try:
        return SerialLink(port, timeout)
    except BoardError as error:
        raise BoardError(f"no board greets on {place}: {error}") from None


def _cause(error: Exception) -> str:
    causes = {
        errno.ENOENT: "there is no such port",
        errno.EACCES: "no permission (on Linux, join the group that owns it, usually dialout)",
        errno.EAGAIN: "it is in use by another program or session",
        errno.EBUSY: "it is in use by another program or session",
    }
    return causes.get(getattr(error, "errno", 0), str(error))
