"""Bulk data in shared memory, and the socket messages that hand it over.

A parcel has no name and is sealed, so its sender cannot change it under the reader, and the kernel
frees it when its last holder closes it or dies.
"""

import array
import fcntl
import mmap
import os
import socket
import weakref
from collections.abc import Sequence
from ctypes import CDLL, c_char, c_long, c_size_t, c_void_p
from io import FileIO
from typing import TypeVar

import numpy as np

from pyhal.transport.daemon import wire
from pyhal.transport.daemon.control import LONGEST_MESSAGE, Label, Message

_T = TypeVar("_T")
_M = TypeVar("_M", bound=Message)

_SEALS = fcntl.F_SEAL_WRITE | fcntl.F_SEAL_SHRINK | fcntl.F_SEAL_GROW
_MOST_FILES = 3
_MOST_STALE = 300
_MAPPED_BYTES = 2**22

_libc = CDLL(None)
_libc.mmap.restype = c_void_p


def pack(pieces: wire.Pieces) -> FileIO:
    parcel = FileIO(os.memfd_create("pyhal", os.MFD_CLOEXEC | os.MFD_ALLOW_SEALING), "r+")
    try:
        written = os.writev(parcel.fileno(), pieces[:1024])
        # One call takes at most 1024 pieces and 2 GiB.
        for piece in pieces if written < sum(map(len, pieces)) else ():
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
    """Its arrays are the reader's own, and may be written to."""
    size = size_of(parcel)
    if size >= _MAPPED_BYTES:
        return wire.decode(_mapped(parcel, size), kind)
    data = np.empty(size, np.uint8).data
    return wire.decode(data[: os.preadv(parcel.fileno(), [data], 0)], kind)


def _mapped(parcel: FileIO, size: int) -> memoryview:
    """The module mmap would keep a descriptor open for as long as any of the arrays lives."""
    rights, flags = mmap.PROT_READ | mmap.PROT_WRITE, mmap.MAP_PRIVATE
    address = _libc.mmap(None, c_size_t(size), rights, flags, parcel.fileno(), c_long(0))
    if address == c_void_p(-1).value:
        raise MemoryError(f"cannot map {size:,} bytes of shared memory")
    memory = (c_char * size).from_address(address)
    weakref.finalize(memory, _libc.munmap, c_void_p(address), c_size_t(size)).atexit = False
    return memoryview(memory).cast("B")


def send(peer: socket.socket, message: Message, *files: FileIO | int) -> None:
    numbers = array.array("i", [each if isinstance(each, int) else each.fileno() for each in files])
    rights = [(socket.SOL_SOCKET, socket.SCM_RIGHTS, numbers)] if files else []
    peer.sendmsg([message.to_bytes()], rights, socket.MSG_NOSIGNAL)


def receive(peer: socket.socket, kind: type[_M]) -> tuple[_M, list[FileIO]]:
    """Raises EOFError if the peer has gone."""
    sizes = LONGEST_MESSAGE, socket.CMSG_SPACE(4 * _MOST_FILES), socket.MSG_CMSG_CLOEXEC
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
        return kind.from_bytes(data), files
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
