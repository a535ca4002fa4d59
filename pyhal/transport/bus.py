"""The board's registers, SDRAM and status word, over any link."""

import struct
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from pyhal.arrays import Ints
from pyhal.errors import BoardError, ParameterError
from pyhal.transport.exchanges import (
    HEADER_BYTES,
    MOST_PAIRS,
    NOT_READY,
    PACKET_BYTES,
    WRITE,
    Command,
    Link,
    header_of,
    transfer,
    transfer_bytes,
)
from pyhal.transport.registers import ADDRESSES, BOOT_FLASH, PLAYBACK_BANK, RESULT_BANK

_POPS = 10
# The depth of the FPGA's result queue is not known; no host leaves more than a burst in it.
_MOST_STALE_RESULTS = 1024


class Bus:
    """With ``verify``, memory is read until two readings agree, and what is written is read back.

    After a failure or an interruption, replies may be out of step with requests. So the bus then
    refuses all further work.
    """

    def __init__(self, link: Link, *, verify: bool = False) -> None:
        self.link, self.verify = link, verify
        self.failure = ""

    def read(self, address: int) -> int:
        _check_register(address)
        with self._in_step():
            reply = self._exchange(transfer(Command.READ_REGISTER, address))
            for _ in range(_POPS):
                if not header_of(reply)[1] & NOT_READY:
                    break
                reply = self._exchange(transfer(Command.POP_RESULT))
            _, flags, value = header_of(reply)
            if flags & NOT_READY:
                raise BoardError(f"register {address:#x} was not ready in {_POPS + 1} attempts")
            return value

    def write(self, address: int, *values: int) -> None:
        """One exchange for each value, which gives a pulse its length."""
        for value in values:
            self.burst([(address, value)])

    def burst(self, pairs: Sequence[tuple[int, int]]) -> None:
        """Write values to addresses, in as few exchanges as possible."""
        words: list[int] = []
        for address, value in pairs:
            _check_register(address)
            if not 0 <= value < 2**32:
                raise ParameterError(f"{value} does not fit a register of 32 bits")
            words += address | WRITE, value
        with self._in_step():
            for start in range(0, len(words), 2 * MOST_PAIRS):
                part = words[start : start + 2 * MOST_PAIRS]
                payload = struct.pack(f">{len(part)}I", *part)
                self._exchange(transfer(Command.BURST, 0, len(part), payload))

    def drop_stale_results(self) -> None:
        """One that an earlier host left in the queue would shift every later read."""
        with self._in_step():
            for _ in range(_MOST_STALE_RESULTS):
                if header_of(self._exchange(transfer(Command.POP_RESULT)))[1] & NOT_READY:
                    return
            raise BoardError("the FPGA's queue of results never runs empty")

    def read_memory(self, address: int, count: int) -> Ints:
        _check_memory(address, count)
        words = np.empty(count, np.uint32)
        with self._in_step():
            for start in range(0, count, self.link.most_words):
                part = words[start : start + self.link.most_words]
                part[:] = np.frombuffer(self._agreed_reading(address + start, len(part)), ">u4")
        return words

    def write_memory(self, address: int, words: Ints) -> None:
        _check_memory(address, len(words))
        with self._in_step():
            for start in range(0, len(words), self.link.most_words):
                payload = words[start : start + self.link.most_words].astype(">u4").tobytes()
                at, count = address + start, len(payload) // 4
                self._exchange(transfer(Command.WRITE_MEMORY, at, count, payload))
                if self.verify and not any(self._reading(at, count) == payload for _ in range(2)):
                    raise BoardError(f"the memory at {at:#x} does not hold what was written to it")

    def read_status(self) -> int:
        with self._in_step():
            return header_of(self._exchange(transfer(Command.READ_STATUS)))[2]

    def write_status(self, value: int) -> None:
        with self._in_step():
            self._exchange(transfer(Command.WRITE_STATUS, 0, value))

    def pause(self, seconds: float) -> None:
        if not self.link.stand_in:
            time.sleep(seconds)

    def close(self) -> None:
        self.failure = "it was closed"
        self.link.close()

    def _exchange(self, request: bytes) -> bytes:
        return self.link.exchange(request, PACKET_BYTES)

    def _reading(self, address: int, count: int) -> bytes:
        request = transfer(Command.READ_MEMORY, address, count)
        reply = self.link.exchange(request, transfer_bytes(count))
        return reply[HEADER_BYTES : HEADER_BYTES + 4 * count]

    def _agreed_reading(self, address: int, count: int) -> bytes:
        readings = [self._reading(address, count)]
        while self.verify and readings[-1] not in readings[:-1]:
            if len(readings) == 3:
                raise BoardError(f"replies are corrupt: three readings at {address:#x} all differ")
            readings.append(self._reading(address, count))
        return readings[-1]

    @contextmanager
    def _in_step(self) -> Iterator[None]:
        board = f"board {self.link.serial}"
        if self.failure:
            raise BoardError(f"{board} cannot be used, as {self.failure}; open the station again")
        self.failure = "an exchange with it was interrupted"
        try:
            yield
        except BoardError as error:
            self.failure = f"it failed earlier ({error})"
            raise BoardError(f"{board}: {error}") from None
        self.failure = ""


def _check_register(address: int) -> None:
    if address not in ADDRESSES:
        raise ParameterError(f"{address:#x} is not the address of a register")
    # Reads too: in an SPI block, the address of a read can carry a command.
    if address in BOOT_FLASH:
        raise ParameterError(
            f"register {address:#x} belongs to the FPGA's boot flash, which PyHAL never touches: "
            "one wrong command would erase the FPGA's design"
        )


def _check_memory(address: int, count: int) -> None:
    banks = (PLAYBACK_BANK, RESULT_BANK)
    if not any(bank.start <= address <= address + count <= bank.stop for bank in banks):
        raise ParameterError(f"{count} words from {address:#x} on lie outside the board's memory")
