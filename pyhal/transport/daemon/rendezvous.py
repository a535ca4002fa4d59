"""Where a daemon of a given name listens.

If there is a folder of that name under /run/pyhal, the socket lies in it, so that only its owner
can pose as the daemon. Otherwise the socket is abstract: it needs no rights and leaves no file.
"""

import errno
import fcntl
import os
import re
import socket
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from pyhal.errors import StationError

_PREFIX = "pyhal-daemon/"
_BACKLOG = 256


def new_socket() -> socket.socket:
    return socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET)


def socket_address(name: str) -> str:
    folder = _folders() / name
    return str(folder / "socket") if folder.is_dir() else f"\0{_PREFIX}{name}"


def running_daemons() -> list[str]:
    names = {each.parent.name for each in _folders().glob("*/socket")}
    with suppress(OSError):
        sockets = Path("/proc/net/unix").read_text(errors="replace")
        names.update(re.findall(f" @{_PREFIX}([a-z0-9_.-]+)$", sockets, re.MULTILINE))
    return sorted(names)


@contextmanager
def listening(name: str) -> Iterator[socket.socket]:
    address = socket_address(name)
    with ExitStack() as stack:
        listener = stack.enter_context(new_socket())
        try:
            if address.startswith("\0"):
                listener.bind(address)
            else:
                _bind_in_folder(listener, Path(address), stack)
        except OSError as error:
            if error.errno in (errno.EADDRINUSE, errno.EWOULDBLOCK):
                raise StationError(f"a daemon {name!r} runs already") from None
            cause = error.strerror or error
            raise StationError(f"cannot listen at {address.lstrip(chr(0))}: {cause}") from None
        listener.listen(_BACKLOG)
        listener.setblocking(False)
        yield listener


def _bind_in_folder(listener: socket.socket, path: Path, stack: ExitStack) -> None:
    # The lock dies with its daemon, so whoever gets it may remove the socket that it finds.
    lock = os.open(path.with_name("lock"), os.O_CREAT | os.O_RDWR | os.O_NOFOLLOW, 0o600)
    stack.callback(os.close, lock)
    fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    path.unlink(missing_ok=True)
    listener.bind(str(path))
    stack.callback(path.unlink, missing_ok=True)
    # The daemon itself decides whom it admits.
    path.chmod(0o666)


def _folders() -> Path:
    return Path(os.environ.get("PYHAL_DAEMONS", "").strip() or "/run/pyhal")
