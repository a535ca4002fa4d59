"""Finished points, appended one by one. HDF5 is not safe against a kill; this is."""

import struct
import sys
import zlib
from typing import BinaryIO

import numpy as np

from pyhal.errors import PyHALError

# The point, the length of its bytes, and their checksum.
_HEAD = struct.Struct("<QQI")


class Journal:
    """Reads what is there up to the first record that is torn, and writes on from that place."""

    def __init__(self, file: BinaryIO, points: int) -> None:
        self._file = file
        self._offsets = np.full(points, -1)
        size, self._end = file.seek(0, 2), 0
        while self._end + _HEAD.size <= size:
            file.seek(self._end)
            point, length, checksum = _HEAD.unpack(file.read(_HEAD.size))
            if point >= points or not 0 < length <= size - self._end - _HEAD.size:
                break
            if zlib.crc32(file.read(length), point) != checksum:
                break
            self._offsets[point], self._end = self._end, file.tell()

    def __contains__(self, point: int) -> bool:
        return bool(self._offsets[point] >= 0)

    def __len__(self) -> int:
        return int(np.count_nonzero(self._offsets >= 0))

    def __getitem__(self, point: int) -> bytes:
        self._file.seek(int(self._offsets[point]))
        return self._file.read(_HEAD.unpack(self._file.read(_HEAD.size))[1])

    def append(self, point: int, data: bytes) -> None:
        self._file.seek(self._end)
        self._file.write(_HEAD.pack(point, len(data), zlib.crc32(data, point)))
        self._file.write(data)
        self._file.flush()
        self._offsets[point], self._end = self._end, self._file.tell()

    def clear(self) -> None:
        self._file.truncate(0)
        self._offsets[:], self._end = -1, 0


def lock(file: BinaryIO, name: str) -> None:
    """A lock of this kind ends with its process, and is not handed on to the workers."""
    if sys.platform != "win32":
        import fcntl

        try:
            fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError):
            raise PyHALError(f"another sweep is writing {name}") from None
