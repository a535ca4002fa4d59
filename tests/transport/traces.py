"""Reads the recorded USB traffic of the lab's software, and plays the board's part of it."""

import errno
from collections import deque
from dataclasses import dataclass, field

import numpy as np

from firmware_stubs.usb_backend import UsbBackend, usb_error
from tests.reference_data import reference_file


@dataclass
class Operation:
    name: str
    arguments: list[str]
    # ("exchange", request, reply), ("pause", µs) or ("usb", text)
    steps: list[tuple] = field(default_factory=list)
    result: list[str] = field(default_factory=list)

    @property
    def exchanges(self):
        return [step[1:] for step in self.steps if step[0] == "exchange"]


def words_of(data):
    return np.frombuffer(data, ">u4")


def progression(first, step, count):
    return (first + step * np.arange(count, dtype=np.uint64)).astype(np.uint32)


def _transfer(size, *items):
    data = b""
    for item in items:
        first, _, rest = item.partition("+")
        step, count = rest.split("*") if rest else ("0", "1")
        data += progression(int(first, 16), int(step, 16), int(count)).astype(">u4").tobytes()
    return data.ljust(int(size), b"\0")


def read_trace(name):
    operations = []
    for line in reference_file(f"board-protocol/{name}.txt").read_text().splitlines():
        mark, *items = line.split()
        if mark == "@":
            operations.append(Operation(items[0], items[1:]))
        elif mark == ">":
            request = _transfer(*items)
        elif mark == "<":
            operations[-1].steps.append(("exchange", request, _transfer(*items)))
        elif mark == "S":
            operations[-1].steps.append(("pause", int(items[0])))
        elif mark == "U":
            operations[-1].steps.append(("usb", " ".join(items)))
        elif mark == "=":
            operations[-1].result = items
    return operations


class RecordedBoard(UsbBackend):
    """Gives the recorded replies whatever it is asked, and notes what happens as a trace would."""

    def __init__(self, serial):
        super().__init__(self, serial)
        self.replies, self.steps = deque(), []

    def new_host(self):
        pass

    def answer(self, request):
        self.steps.append(("exchange", request, self.replies[0]))
        return self.replies.popleft()

    def claim_interface(self, handle, interface):
        self.steps.append(("usb", f"claim {interface}"))

    def reset_device(self, handle):
        self.steps.append(("usb", "reset"))

    def ctrl_transfer(self, handle, kind, request, value, index, data, timeout):
        if kind != 0x80:
            text = f"control {kind:x} {request:x} {value:04x} {index:04x} {len(data)} {timeout}"
            self.steps.append(("usb", text))
        return super().ctrl_transfer(handle, kind, request, value, index, data, timeout)

    def bulk_write(self, handle, endpoint, interface, data, timeout):
        assert (endpoint, timeout) == (0x02, 10_000)
        return super().bulk_write(handle, endpoint, interface, data, timeout)

    def bulk_read(self, handle, endpoint, interface, buffer, timeout):
        if self._reply is None:
            self.steps.append(("usb", f"drain {endpoint:x} {len(buffer)} {timeout}"))
            raise usb_error(errno.ETIMEDOUT, "Operation timed out")
        assert (endpoint, len(buffer), timeout) == (0x86, len(self._reply), 10_000)
        return super().bulk_read(handle, endpoint, interface, buffer, timeout)
