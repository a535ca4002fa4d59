"""``spikeyconfig.out`` and ``spiketrain.in``, the text files of the lab's software."""

import re
from dataclasses import replace

import numpy as np

from pyhal.chip.config import ROW_INHIBITORY, ChipConfig
from pyhal.chip.events import Events
from pyhal.chip.geometry import DRIVERS
from pyhal.chip.lab_config_text import parse_settings, settings_text
from pyhal.chip.lab_settings import LabSettings
from pyhal.chip.link import LATEST_TIME, RUN_START
from pyhal.errors import FileFormatError
from pyhal.storage import FileName, write_text
from pyhal.text_files import read_text

# The lab ends a train with an event that only keeps the program running for another second.
END_ADDRESS, END_BINS = 255, 320_000

_MOST_CONFIG_BYTES = 2**22
_MOST_TRAIN_BYTES = 2**28
_COMMENT = re.compile("#.*")
_SEPARATORS = str.maketrans(',;"', "   ")
_NOT_A_NUMBER = re.compile(r"[^0-9 \t\n]|[0-9]{19}")


def read_config(path: FileName) -> ChipConfig:
    """What the file leaves out, or marks as not to be sent, is as in an idle configuration."""
    try:
        config = parse_settings(read_text(path, _MOST_CONFIG_BYTES)).to_config()
        _check_ranges(config)
    except FileFormatError:
        raise
    except ValueError as error:
        raise FileFormatError(f"{path}: {error}") from None
    return config


def write_config(path: FileName, config: ChipConfig) -> None:
    """Reading it gives the same codes. The format has no place for the STDP controller's set-up."""
    _check_ranges(config)
    write_text(path, settings_text(LabSettings.of(config)))


def read_train(path: FileName) -> Events:
    """In the file's order and with its end event, in bins from t = 0."""
    text = _COMMENT.sub("", read_text(path, _MOST_TRAIN_BYTES)).translate(_SEPARATORS)
    if bad := _NOT_A_NUMBER.search(text := text.replace("\xa0", " ")):
        line = text.count("\n", 0, bad.start()) + 1
        raise FileFormatError(
            f"{path}, line {line}: a spike train holds only whole numbers from 0 to below 1e18, "
            f"not {text[bad.start() : bad.start() + 20].partition(chr(10))[0]!r}"
        )
    if not text.strip():
        raise FileFormatError(f"{path} is empty; a spike train begins with its number of events")
    numbers = np.fromstring(text, np.int64, sep=" ")
    if len(numbers) - 1 != 2 * int(numbers[0]):
        raise FileFormatError(
            f"{path} announces {numbers[0]} events, each an address and a time, but "
            f"{len(numbers) - 1} numbers follow"
        )
    addresses, times = numbers[1::2], numbers[2::2]
    if (wrong := np.flatnonzero(addresses >= DRIVERS)).size:
        raise FileFormatError(
            f"{path}: event {wrong[0] + 1} has the address {addresses[wrong[0]]}, but the last "
            f"is {DRIVERS - 1}"
        )
    return Events(addresses.astype(np.int16), times - RUN_START)


def write_train(path: FileName, events: Events, duration: int | None = None) -> None:
    """Times are bins from t = 0. With a run's duration, the lab's end event is added."""
    if duration is not None:
        end = Events(np.array([END_ADDRESS]), np.array([duration + END_BINS]))
        events = (events + end).in_order()
    if len(events) and not (
        0 <= events.addresses.min() <= events.addresses.max() < DRIVERS
        and -RUN_START <= events.times.min() <= events.times.max() < LATEST_TIME // 8
    ):
        raise ValueError(f"events need addresses below {DRIVERS} and times after the sync word")
    pairs = zip(events.addresses.tolist(), (events.times + RUN_START).tolist(), strict=True)
    write_text(path, f"{len(events)}\n" + "".join(f"{each}\t{time}\n" for each, time in pairs))


def is_config(text: str) -> bool:
    """Judged by the beginning of a file."""
    return re.search(r'(?im)^[ \t"]*SpikeyConfig(?![\w.])', text) is not None


def is_train(text: str) -> bool:
    return (
        re.match(r"\s*[0-9]+\s*$|\s*[0-9]+\s+[0-9]", _COMMENT.sub("", text).translate(_SEPARATORS))
        is not None
    )


def _check_ranges(config: ChipConfig) -> None:
    """A file may hold a row of both signs, so that it can be looked at. No board will run it."""
    one_sign = config.row_config - (config.row_config & ROW_INHIBITORY)
    replace(config, row_config=one_sign).validate()
