"""Holds back Ctrl-C until a moment at which a run can stop and later go on."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType


@contextmanager
def interruptible_at_checkpoints() -> Iterator[Callable[[], None]]:
    """Yields the checkpoint, which delivers a waiting Ctrl-C. A second one is delivered at once."""
    handler = signal.getsignal(signal.SIGINT)
    if not callable(handler) or threading.current_thread() is not threading.main_thread():
        yield lambda: None
        return
    waiting: list[FrameType | None] = []

    def checkpoint() -> None:
        if waiting:
            handler(signal.SIGINT, waiting.pop())

    def hold(_number: int, frame: FrameType | None) -> None:
        if waiting:
            checkpoint()
        else:
            waiting.append(frame)

    signal.signal(signal.SIGINT, hold)
    try:
        yield checkpoint
    finally:
        signal.signal(signal.SIGINT, handler)
    checkpoint()
