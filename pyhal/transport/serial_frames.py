"""The frames that carry exchanges over a serial line. ``docs/serial-link.md`` specifies them."""

import struct
import zlib
from dataclasses import dataclass
from enum import IntEnum

from pyhal.errors import BoardError
from pyhal.transport.exchanges import MOST_WORDS, PACKET_BYTES, transfer_bytes

VERSION = 1
MOST_PACKETS = transfer_bytes(MOST_WORDS) // PACKET_BYTES
SEQUENCE_NUMBERS = 2**32

_END, _ESCAPE = b"\xc0", b"\xdb"
_ESCAPED_END, _ESCAPED_ESCAPE = b"\xdb\xdc", b"\xdb\xdd"
_HEADER = struct.Struct(">BIHH")
_GREETING = struct.Struct(">BBH")
_CHECKSUM_BYTES = 4
_LONGEST_ESCAPED = 2 * (_HEADER.size + MOST_PACKETS * PACKET_BYTES + _CHECKSUM_BYTES)
_LONGEST_SERIAL = 64


class Kind(IntEnum):
    HELLO = 0x01
    REQUEST = 0x02
    GREETING = 0x81
    REPLY = 0x82
    # The board got a damaged frame, and has executed nothing.
    AGAIN = 0x83
    REFUSAL = 0x84


@dataclass(frozen=True)
class Frame:
    kind: int
    sequence: int
    payload: bytes = b""
    # Of a request or a reply: its size in packets, to which zeros fill the payload up.
    packets: int = 0
    # Of a request: the size of its reply.
    reply_packets: int = 0

    @classmethod
    def carrying(cls, kind: Kind, sequence: int, transfer: bytes, reply_bytes: int = 0) -> "Frame":
        sizes = len(transfer) // PACKET_BYTES, reply_bytes // PACKET_BYTES
        return cls(kind, sequence, transfer.rstrip(b"\0"), *sizes)

    @property
    def transfer(self) -> bytes:
        if self.packets > MOST_PACKETS or len(self.payload) > self.packets * PACKET_BYTES:
            raise BoardError(f"a frame gives {self.packets} packets for {len(self.payload)} bytes")
        return self.payload.ljust(self.packets * PACKET_BYTES, b"\0")

    def encoded(self) -> bytes:
        body = _HEADER.pack(self.kind, self.sequence, self.packets, self.reply_packets)
        body += self.payload
        body += zlib.crc32(body).to_bytes(_CHECKSUM_BYTES, "big")
        return _END + body.replace(_ESCAPE, _ESCAPED_ESCAPE).replace(_END, _ESCAPED_END) + _END


class FrameReader:
    """Cuts a stream into frames. It never keeps more than the longest frame."""

    def __init__(self) -> None:
        self._waiting = bytearray()

    def feed(self, data: bytes) -> list[Frame | None]:
        """The frames that end in these bytes, with ``None`` for each damaged one."""
        *ended, rest = data.split(_END)
        if ended:
            ended[0] = bytes(self._waiting) + ended[0]
            self._waiting.clear()
        self._waiting += rest
        frames = [_decoded(piece) for piece in ended if piece]
        if len(self._waiting) > _LONGEST_ESCAPED:
            self._waiting.clear()
            frames.append(None)
        return frames


def _decoded(piece: bytes) -> Frame | None:
    body = piece.replace(_ESCAPED_END, _END).replace(_ESCAPED_ESCAPE, _ESCAPE)
    body, checksum = body[:-_CHECKSUM_BYTES], body[-_CHECKSUM_BYTES:]
    if len(body) < _HEADER.size or zlib.crc32(body) != int.from_bytes(checksum, "big"):
        return None
    kind, sequence, packets, reply_packets = _HEADER.unpack_from(body)
    return Frame(kind, sequence, body[_HEADER.size :], packets, reply_packets)


@dataclass(frozen=True)
class Greeting:
    """What a board says of itself."""

    serial: str
    stand_in: bool
    most_packets: int

    def encoded(self) -> bytes:
        return _GREETING.pack(VERSION, self.stand_in, self.most_packets) + self.serial.encode()

    @classmethod
    def decoded(cls, payload: bytes) -> "Greeting":
        if payload and payload[0] != VERSION:
            raise BoardError(f"it speaks version {payload[0]} of the serial link, not {VERSION}")
        serial = payload[_GREETING.size :].decode("latin-1")
        if not (0 < len(serial) <= _LONGEST_SERIAL and serial.isascii() and serial.isprintable()):
            raise BoardError("its greeting holds no serial number")
        _, flags, most_packets = _GREETING.unpack_from(payload)
        if not most_packets:
            raise BoardError("its greeting allows no transfer at all")
        return cls(serial, bool(flags & 1), min(most_packets, MOST_PACKETS))
