"""Bulk data in shared memory, and the socket messages that hand it over.

A parcel has no name and is sealed, so its sender cannot change it under the reader, and the kernel
frees it when its last holder closes it or dies.
"""

import array
import fcntl
import os
import socket
from collections.abc import Sequence
from io import FileIO
from typing import Any, TypeVar

import numpy as np

from pyhal.transport.daemon import wire
from pyhal.transport.daemon.messages import Label

_T = TypeVar("_T")

_SEALS = fcntl.F_SEAL_WRITE | fcntl.F_SEAL_SHRINK | fcntl.F_SEAL_GROW
_LONGEST_MESSAGE = 4096
_MOST_FILES = 3
_MOST_STALE = 300


def pack(pieces: Sequence[bytes | memoryview]) -> FileIO:
    parcel = FileIO(os.memfd_create("pyhal", os.MFD_CLOEXEC | os.MFD_ALLOW_SEALING), "r+")
    try:
        written = os.writev(parcel.fileno(), pieces[:1024])
        for piece in pieces:
            while written < len(piece):
                written += os.write(parcel.fileno(), piece[written:])
            written -= len(piece)
        fcntl.fcntl(parcel, fcntl.F_ADD_SEALS, _SEALS)
    except BaseException:
        parcel.close()
        raise
    return parcel


def size_of(parcel: FileIO) -> int:
    """Refuses any other file, since a read of it might block."""
    try:
        sealed = fcntl.fcntl(parcel, fcntl.F_GET_SEALS) & _SEALS == _SEALS
    except OSError:
        sealed = False
    if not sealed or fcntl.fcntl(parcel, fcntl.F_GETFL) & os.O_ACCMODE == os.O_WRONLY:
        raise wire.WireError("its data is not in sealed shared memory that can be read")
    return os.fstat(parcel.fileno()).st_size


def unpack(parcel: FileIO, kind: type[_T]) -> _T:
    # A copy, since a mapping would keep a descriptor open for as long as any array lives.
    data, filled = np.empty(size_of(parcel), np.uint8).data, 0
    while filled < len(data):
        filled += os.preadv(parcel.fileno(), [data[filled:]], filled)
    return wire.decode(data, kind)


def send(peer: socket.socket, message: Any, *files: FileIO | int) -> None:
    numbers = array.array("i", [each if isinstance(each, int) else each.fileno() for each in files])
    rights = [(socket.SOL_SOCKET, socket.SCM_RIGHTS, numbers)] if files else []
    peer.sendmsg(wire.encode(message), rights, socket.MSG_NOSIGNAL)


def receive(peer: socket.socket, kind: type[_T]) -> tuple[_T, list[FileIO]]:
    """Raises EOFError if the peer has gone."""
    sizes = _LONGEST_MESSAGE, socket.CMSG_SPACE(4 * _MOST_FILES), socket.MSG_CMSG_CLOEXEC
    try:
        data, rights, _, _ = peer.recvmsg(*sizes)
    except ConnectionResetError:
        # The peer left messages unread. What it had sent is still there.
        data, rights, _, _ = peer.recvmsg(*sizes)
    files = []
    for number in array.array("i", b"".join(content for _, _, content in rights)):
        try:
            files.append(FileIO(number))
        except OSError:
            os.close(number)
    try:
        if not data:
            raise EOFError
        return wire.decode(data, kind), files
    except BaseException:
        close(files)
        raise


def receive_labelled(peer: socket.socket, number: int) -> FileIO:
    """The parcel that went ahead of a request or reply. Those of earlier ones are thrown away."""
    for _ in range(_MOST_STALE):
        try:
            label, files = receive(peer, Label)
        except (BlockingIOError, EOFError):
            break
        except wire.WireError:
            continue
        if label.number == number and len(files) == 1:
            return files[0]
        close(files)
    raise wire.WireError("its data did not arrive")


def close(files: Sequence[FileIO]) -> None:
    for each in files:
        each.close()
