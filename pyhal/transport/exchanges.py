"""The board's requests and replies: big-endian 32-bit words in packets of 512 bytes."""

import struct
from enum import IntEnum
from typing import Protocol

PACKET_BYTES = 512
HEADER_BYTES = 12
# Larger exchanges are reported to break the board's event loop-back test.
MOST_WORDS = 131_072
# Of addresses and values in one burst: what fits one packet.
MOST_PAIRS = 62

# In a burst's address, and in word 1 of the reply to a register read.
WRITE = NOT_READY = 1 << 31


class Command(IntEnum):
    READ_MEMORY = 3
    WRITE_MEMORY = 4
    READ_STATUS = 5
    WRITE_STATUS = 6
    READ_REGISTER = 7
    POP_RESULT = 9
    BURST = 10


def transfer_bytes(words: int) -> int:
    """The size of a transfer that carries this many words after its header."""
    return -(-(HEADER_BYTES + 4 * words) // PACKET_BYTES) * PACKET_BYTES


def transfer(command: int, first: int = 0, second: int = 0, payload: bytes = b"") -> bytes:
    header = struct.pack(">3I", command, first, second)
    return (header + payload).ljust(transfer_bytes(len(payload) // 4), b"\0")


def header_of(data: bytes) -> tuple[int, int, int]:
    return struct.unpack_from(">3I", data)


class Link(Protocol):
    """Carries one request to the board, and its reply back."""

    # The board's serial number.
    serial: str
    # Whether the other end is known to be software.
    stand_in: bool
    # That one exchange may carry.
    most_words: int

    def exchange(self, request: bytes, reply_bytes: int) -> bytes:
        """Exactly that many bytes, or a ``BoardError``. The request is executed at most once."""

    def close(self) -> None: ...
