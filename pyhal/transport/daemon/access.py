"""Who is at the other end of a socket, by the kernel's word, and whether they may come in."""

import ctypes
import grp
import os
import pwd
import re
import socket
import struct
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import Self

_CREDENTIALS = struct.Struct("iII")
_SO_PEERGROUPS = 59


@dataclass(frozen=True)
class Peer:
    """As it was when it connected."""

    process: int
    uid: int
    groups: frozenset[int]

    @classmethod
    def of(cls, peer: socket.socket) -> Self:
        credentials = peer.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, _CREDENTIALS.size)
        process, uid, gid = _CREDENTIALS.unpack(credentials)
        return cls(process, uid, frozenset([gid, *_further_groups(peer)]))

    @property
    def user(self) -> str:
        return user_name(self.uid)


@dataclass(frozen=True)
class Access:
    """Root and the daemon's own user always have it."""

    uids: frozenset[int] = frozenset()
    gids: frozenset[int] = frozenset()

    @classmethod
    def named(cls, users: Iterable[str], groups: Iterable[str]) -> Self:
        return cls(frozenset(map(uid_of, users)), frozenset(map(gid_of, groups)))

    def admits(self, peer: Peer) -> bool:
        return peer.uid in {0, os.geteuid(), *self.uids} or bool(peer.groups & self.gids)


def uid_of(text: str) -> int:
    return _number(text, "user", lambda name: pwd.getpwnam(name).pw_uid)


def gid_of(text: str) -> int:
    return _number(text, "group", lambda name: grp.getgrnam(name).gr_gid)


# A directory service may be slow to answer.
@lru_cache(maxsize=1024)
def user_name(uid: int) -> str:
    try:
        return pwd.getpwuid(uid).pw_name
    except KeyError:
        return str(uid)


def _number(text: str, what: str, look_up: Callable[[str], int]) -> int:
    try:
        return int(text) if re.fullmatch(" *[0-9]{1,10} *", text) else look_up(text.strip())
    except (KeyError, ValueError):
        raise ValueError(f"names no {what} of this machine: {text!r:.60}") from None


def _further_groups(peer: socket.socket) -> list[int]:
    # Python's getsockopt has room for only 256 groups. The first call tells the size.
    getsockopt, size = ctypes.CDLL(None).getsockopt, ctypes.c_uint32(0)
    option = peer.fileno(), socket.SOL_SOCKET, _SO_PEERGROUPS
    getsockopt(*option, None, ctypes.byref(size))
    groups = (ctypes.c_uint32 * (size.value // 4))()
    return list(groups) if getsockopt(*option, groups, ctypes.byref(size)) == 0 else []
