"""Reads a waveform block, from a ``.trc`` file or from an oscilloscope's reply."""

import io
import math
import os
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from functools import cached_property
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from pyhal.arrays import Bools, Floats, Ints
from pyhal.errors import FileFormatError
from pyhal.scope import descriptor

MOST_SAMPLES = 2**26

# A reply's header, or a file's byte count, comes before the descriptor.
LONGEST_PREFIX = 64
_MOST_BYTES = 4 * MOST_SAMPLES + 2**24
_PIECE_BYTES = 2**22
_CHANNELS = 4


@dataclass(frozen=True, eq=False)
class Waveform:
    """``times`` and ``volts`` have the same shape; a sequence has one row for each segment."""

    # In s, between two samples.
    interval: float
    # In V, between two levels of the converter.
    step: float
    # For each segment, in s after the first one's trigger.
    trigger_times: Floats
    # By the instrument's clock.
    taken: datetime | None
    instrument: str
    channel: int | None
    # Of the two axes. They differ from s and V for a spectrum or a current probe.
    units: tuple[str, str]
    # Counted through all segments. The rest is padding, as after an aborted sequence.
    valid: range
    _codes: Ints = field(repr=False)
    _gain: float = field(repr=False)
    _offset: float = field(repr=False)
    # The time of sample 0 of each segment, or of each interleaved sweep.
    _starts: Floats = field(repr=False)

    @cached_property
    def volts(self) -> Floats:
        return self._codes * self._gain - self._offset

    @cached_property
    def times(self) -> Floats:
        """In s after the trigger, for a sequence after each segment's own."""
        samples = np.arange(self._codes.shape[-1])
        if self._codes.ndim > 1:
            return self._starts[:, None] + samples * self.interval
        if len(self._starts) == 1:
            return self._starts + samples * self.interval
        sweep = samples % len(self._starts)
        return self._starts[sweep] + (samples - sweep) * self.interval

    @property
    def clipped(self) -> Bools:
        """The samples at either end of the converter's range."""
        codes = np.iinfo(self._codes.dtype)
        highest = codes.max + 1 - round(self.step / abs(self._gain))
        return np.asarray((self._codes == codes.min) | (self._codes >= highest))


def read_trace(source: str | os.PathLike[str] | bytes | bytearray | memoryview) -> Waveform:
    """Read a LeCroy ``.trc`` file, its content, or a reply to ``WF? ALL``."""
    if isinstance(source, bytes | bytearray | memoryview):
        return _read(io.BytesIO(source), "the waveform")
    try:
        with Path(source).open("rb") as file:
            return _read(file, os.fspath(source))
    except OSError as error:
        raise FileFormatError(f"cannot read {os.fspath(source)}: {error.strerror}") from None


def is_trace(head: bytes) -> bool:
    """Whether a file that starts with these bytes is meant as a waveform."""
    return descriptor.MARK in head[: LONGEST_PREFIX + len(descriptor.MARK)]


def _read(file: BinaryIO, name: str) -> Waveform:
    head = file.read(LONGEST_PREFIX + descriptor.SIZE)
    if not is_trace(head):
        raise FileFormatError(
            f"{name} is no LeCroy waveform: it "
            + ("does not start with WAVEDESC" if head else "is empty")
        )
    head = head[head.index(descriptor.MARK) :]
    if len(head) < descriptor.SIZE:
        raise FileFormatError(f"{name} is cut off within its descriptor")
    order = "<" if head[34] else ">"
    record = np.frombuffer(head, descriptor.layout(order), 1)
    fields = dict(zip(record.dtype.names or (), record[0].item(), strict=True))
    if fault := _fault_of(fields):
        raise FileFormatError(f"{name} {fault}")

    lengths = [fields[part] for part in descriptor.PARTS]
    block = bytearray(head)
    # In pieces, so that memory follows what is there and not what is claimed.
    while piece := file.read(min(max(sum(lengths) - len(block), 0), _PIECE_BYTES)):
        block += piece
    if len(block) < sum(lengths):
        raise FileFormatError(
            f"{name} is cut off: its descriptor claims {sum(lengths):,} bytes, "
            f"and there are {len(block):,}"
        )
    ends = np.cumsum(lengths).tolist()
    parts = {
        part: memoryview(block)[end - length : end]
        for part, length, end in zip(descriptor.PARTS, lengths, ends, strict=True)
    }
    waveform = _waveform(fields, parts, order)
    if not np.isfinite([*waveform._starts, *waveform.trigger_times]).all():
        raise FileFormatError(f"{name} is damaged: a trigger's time is not a number")
    return waveform


def _fault_of(fields: dict[str, Any]) -> str:
    count, segments = fields["wave_array_count"], max(fields["subarray_count"], 1)
    lengths = [fields[part] for part in descriptor.PARTS]
    scales = [fields[name] for name in ("vertical_gain", "vertical_offset", "horiz_interval")]
    if (template := _text(fields["template_name"])) != descriptor.TEMPLATE.decode():
        return f"has the template {template!r}, and only LECROY_2_3 can be read"
    if fields["comm_order"] not in (0, 1) or fields["comm_type"] not in (0, 1):
        return "is damaged: its byte order or sample size is unknown"
    if min(*lengths, count) < 0 or lengths[0] < descriptor.SIZE:
        return "is damaged: its descriptor has a negative or too small length"
    if count > MOST_SAMPLES or sum(lengths) > _MOST_BYTES:
        return (
            f"is too large or damaged: its descriptor claims {count:,} samples in "
            f"{sum(lengths):,} bytes, and at most {MOST_SAMPLES:,} samples can be read"
        )
    if count == 0:
        return "has no samples: nothing had been captured"
    if fields["wave_array_1"] != count * (1 + fields["comm_type"]):
        return (
            f"is damaged: its descriptor claims {count:,} samples "
            f"in {fields['wave_array_1']:,} bytes"
        )
    if count % segments:
        return f"is damaged: {count:,} samples cannot be {segments:,} segments of one length"
    if segments > 1 and fields["trigtime_array"] < 16 * segments:
        return f"is damaged: it lacks the trigger times of its {segments:,} segments"
    if not all(map(math.isfinite, scales)) or not scales[0] or scales[2] <= 0:
        return "is damaged: its gain, offset or sampling interval is not a usable number"
    return ""


def _waveform(fields: dict[str, Any], parts: dict[str, memoryview], order: str) -> Waveform:
    size, segments = 1 + fields["comm_type"], fields["subarray_count"]
    codes = np.frombuffer(parts["wave_array_1"], f"{order}i{size}")
    triggers, starts = np.zeros(1), np.array([fields["horiz_offset"]])
    if segments > 1:
        pairs = np.frombuffer(parts["trigtime_array"], f"{order}f8", 2 * segments)
        codes, triggers, starts = codes.reshape(segments, -1), pairs[::2], pairs[1::2]
    elif sweeps := fields["ris_time_array"] // 8:
        starts = np.frombuffer(parts["ris_time_array"], f"{order}f8", sweeps)
    bits = fields["nominal_bits"] if 0 < fields["nominal_bits"] < 8 * size else 8 * size
    with np.errstate(invalid="ignore"):
        starts = starts + fields["first_point"] * fields["horiz_interval"]
    return Waveform(
        interval=fields["horiz_interval"] * max(fields["sparsing_factor"], 1),
        step=abs(fields["vertical_gain"]) * 2 ** (8 * size - bits),
        trigger_times=triggers.astype(float),
        taken=_date(fields),
        instrument=_text(fields["instrument_name"]),
        channel=fields["wave_source"] + 1 if fields["wave_source"] in range(_CHANNELS) else None,
        units=(_text(fields["horunit"]).replace("S", "s") or "s", _text(fields["vertunit"]) or "V"),
        valid=range(codes.size)[max(fields["first_valid_pnt"], 0) : fields["last_valid_pnt"] + 1],
        _codes=codes,
        _gain=fields["vertical_gain"],
        _offset=fields["vertical_offset"],
        _starts=starts,
    )


def _text(field: bytes) -> str:
    return field.partition(b"\0")[0].decode("latin-1")


def _date(fields: dict[str, Any]) -> datetime | None:
    parts = (fields[f"trigger_{unit}"] for unit in ("year", "month", "day", "hour", "minute"))
    try:
        return datetime(*parts) + timedelta(seconds=fields["trigger_second"])
    except (ValueError, OverflowError):
        return None
