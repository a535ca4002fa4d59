"""What scripts use of the lab's ``pylogging``, on Python's own logging."""

import logging
import sys
from enum import IntEnum
from typing import Any


class LogLevel(IntEnum):
    TRACE = 5
    DEBUG = logging.DEBUG
    INFO = logging.INFO
    WARN = logging.WARNING
    ERROR = logging.ERROR
    FATAL = logging.CRITICAL


class Logger:
    """A message is its arguments, one after another."""

    def __init__(self, name: str) -> None:
        self.logger = logging.getLogger(f"pylogging.{name}".rstrip("."))

    def __getattr__(self, name: str) -> Any:
        level = LogLevel.__members__.get(name.upper().removesuffix("ING"))
        if level is None:
            raise AttributeError(f"a logger has no {name!r}")
        return lambda *parts: self.logger.log(level, "%s", "".join(map(str, parts)))


def get(name: str) -> Logger:
    return Logger(name)


def get_root() -> Logger:
    return Logger("")


def set_loglevel(logger: Logger, level: int) -> None:
    logger.logger.setLevel(level)


def default_config(level: int = LogLevel.WARN, fname: str = "", **ignored: Any) -> None:
    """Log to standard error, and to the file if one is named."""
    root = get_root().logger
    for handler in list(root.handlers):
        root.removeHandler(handler)
        handler.close()
    root.setLevel(level)
    root.propagate = False
    for handler in [
        _ToStandardError(),
        *([logging.FileHandler(fname, encoding="utf-8")] if fname else []),
    ]:
        handler.setFormatter(logging.Formatter("%(levelname)s %(message)s"))
        root.addHandler(handler)


class _ToStandardError(logging.Handler):
    """To whatever that is at the moment, unless the script has set up logging of its own."""

    def emit(self, record: logging.LogRecord) -> None:
        if logging.getLogger().handlers:
            logging.getLogger().handle(record)
        else:
            print(self.format(record), file=sys.stderr)
