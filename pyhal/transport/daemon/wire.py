"""The wire format: a version, a JSON outline of a value, and then the bytes of its arrays.

The reader says which type it expects, and that type's annotations lead the way. Nothing in the
data chooses a class, and a field that is added to a dataclass needs no change here.
"""

import dataclasses
import enum
import json
import struct
import types
import typing
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from pyhal.arrays import Bools, Floats, Ints
from pyhal.errors import ParameterError

VERSION = 1
_MAGIC = b"PyHL"
# Every message of every version starts like this.
MARK = _MAGIC + VERSION.to_bytes(2, "little")

Pieces = list[bytes | memoryview]

_T = TypeVar("_T")
_Arrays = list[NDArray[Any]]

# The mark and the outline's length.
_HEAD = struct.Struct(f"<{len(MARK)}sI")
_LONGEST_OUTLINE = 2**20
_ALIGNMENT = 16
_COPIED_BYTES = 2**14
_LEAST, _MOST = -(2**63), 2**64 - 1

_to_json = json.JSONEncoder(separators=(",", ":"), check_circular=False).encode
_from_json = json.JSONDecoder().decode

_INTEGERS = ("|i1", "|u1", "<i2", "<u2", "<i4", "<u4", "<u8", "<i8")
# An empty array of another kind is sent as the last.
_DTYPES: dict[Any, tuple[str, ...]] = {
    Ints: _INTEGERS,
    Floats: (*_INTEGERS, "<f2", "<f4", "<f8"),
    Bools: ("|b1",),
}


class WireError(ParameterError):
    """A value cannot be sent, or what was received is not the value that was expected."""


def encode(value: Any) -> Pieces:
    """The pieces of a dataclass's encoding, in order. They share its large arrays' memory."""
    arrays: _Arrays = []
    kind: Any = type(value)
    outline = _to_json(_codec(kind).pack(value, arrays)).encode()
    pieces: Pieces = [_HEAD.pack(MARK, len(outline)) + outline]
    end = len(pieces[0])
    for array in arrays:
        if gap := -end % _ALIGNMENT:
            pieces.append(bytes(gap))
        size = array.nbytes
        pieces.append(array.tobytes() if size < _COPIED_BYTES else array.data.cast("B"))
        end += gap + size
    return pieces


def check_mark(data: bytes | memoryview, least: int) -> None:
    if data[: len(MARK)] != MARK[: len(data)]:
        if data[: len(_MAGIC)] != _MAGIC:
            raise WireError("it is not in PyHAL's wire format")
        version = int.from_bytes(data[len(_MAGIC) : len(MARK)], "little")
        raise WireError(f"it has wire format {version}, and the receiver's PyHAL reads {VERSION}")
    if len(data) < least:
        raise WireError(f"it is cut off after {len(data)} bytes")


def decode(data: bytes | memoryview, kind: type[_T]) -> _T:
    """Its arrays are views of ``data``."""
    check_mark(data, _HEAD.size)
    _, length = _HEAD.unpack_from(data)
    if length > _LONGEST_OUTLINE:
        raise WireError(f"its outline has {length:,} bytes, and at most {_LONGEST_OUTLINE:,} may")
    rest = _Rest(data, _HEAD.size)
    start = rest.take(length)
    try:
        outline = _from_json(str(data[start : rest.position], "ascii"))
    except (ValueError, RecursionError):
        raise WireError("its outline is damaged") from None
    expected: Any = kind
    value = _codec(expected).unpack(outline, rest)
    if rest.position != len(data):
        raise WireError(f"{len(data) - rest.position:,} bytes follow its end")
    return value


@dataclasses.dataclass
class _Rest:
    data: bytes | memoryview
    position: int

    def take(self, count: int, alignment: int = 1) -> int:
        """Where the next ``count`` bytes start."""
        start = self.position + -self.position % alignment
        self.position = start + count
        if self.position > len(self.data):
            raise WireError(f"it is cut off after {len(self.data):,} bytes")
        return start


class _Codec(NamedTuple):
    pack: Callable[[Any, _Arrays], Any]
    unpack: Callable[[Any, _Rest], Any]


@cache
def _codec(kind: Any) -> _Codec:
    origin, inner = typing.get_origin(kind), typing.get_args(kind)
    if kind in _DTYPES:
        return _array(_DTYPES[kind])
    if kind in (bool, int, float, str):
        return _scalar(kind)
    if origin in (types.UnionType, typing.Union) and inner[1:] == (types.NoneType,):
        return _optional(_codec(inner[0]))
    if origin in (frozenset, list) or (origin is tuple and inner[1:] == (...,)):
        return _collection(origin, _codec(inner[0]))
    if origin is tuple:
        return _row([_codec(each) for each in inner])
    if dataclasses.is_dataclass(kind):
        return _dataclass(kind)
    raise TypeError(f"the wire format has no encoding for {kind}")


def _scalar(kind: type) -> _Codec:
    accepted = (int, float) if kind is float else (kind,)

    def check(value: Any, _: Any) -> Any:
        if type(value) not in accepted:
            if isinstance(value, np.generic | np.ndarray | enum.IntEnum) and not np.ndim(value):
                value = np.asarray(value).item()
            if type(value) not in accepted:
                raise WireError(f"expected {kind.__name__}, not {type(value).__name__}")
        if type(value) is int and not _LEAST <= value <= _MOST:
            raise WireError("the number has more than 64 bits")
        return value

    return _Codec(check, check)


def _optional(inner: _Codec) -> _Codec:
    return _Codec(
        lambda value, arrays: None if value is None else inner.pack(value, arrays),
        lambda outline, rest: None if outline is None else inner.unpack(outline, rest),
    )


def _collection(container: Any, inner: _Codec) -> _Codec:
    def unpack(outline: Any, rest: _Rest) -> Any:
        if not isinstance(outline, list):
            raise WireError(f"expected a list, not {type(outline).__name__}")
        return container(inner.unpack(each, rest) for each in outline)

    return _Codec(lambda value, arrays: [inner.pack(each, arrays) for each in value], unpack)


def _row(codecs: list[_Codec]) -> _Codec:
    def paired(row: Any) -> Any:
        if not isinstance(row, list | tuple) or len(row) != len(codecs):
            raise WireError(f"expected {len(codecs)} values")
        return zip(codecs, row, strict=True)

    return _Codec(
        lambda value, arrays: [codec.pack(each, arrays) for codec, each in paired(value)],
        lambda outline, rest: tuple(codec.unpack(each, rest) for codec, each in paired(outline)),
    )


def _array(names: tuple[str, ...]) -> _Codec:
    dtypes = {name: np.dtype(name) for name in names}
    name_of = {dtype: name for name, dtype in dtypes.items()}
    expected = f"expected an array like {dtypes[names[-1]]}"

    def pack(value: Any, arrays: _Arrays) -> Any:
        array = np.asarray(value, order="C")
        if array.dtype not in name_of:
            dtype = array.dtype.newbyteorder("<") if array.size else dtypes[names[-1]]
            if dtype not in name_of:
                raise WireError(f"{expected}, not {array.dtype}")
            array = array.astype(dtype)
        arrays.append(array)
        return [name_of[array.dtype], *array.shape]

    def unpack(outline: Any, rest: _Rest) -> Any:
        if type(outline) is not list or not 0 < len(outline) < 10 or outline[0] not in names:
            raise WireError(expected)
        dtype, shape = dtypes[outline[0]], outline[1:]
        size = dtype.itemsize
        for length in shape:
            if type(length) is not int or not 0 <= length <= _MOST:
                raise WireError("the array's shape is damaged")
            size *= length
        start = rest.take(size, _ALIGNMENT)
        try:
            return np.ndarray(shape, dtype, rest.data, start)
        except (ValueError, OverflowError):
            raise WireError("the array's shape is damaged") from None

    return _Codec(pack, unpack)


def _dataclass(kind: Any) -> _Codec:
    hints = typing.get_type_hints(kind)
    declared = [each for each in dataclasses.fields(kind) if each.init]
    codecs = {each.name: _codec(hints[each.name]) for each in declared}
    # A peer from before a field was added does not send it, so a plain default may stand in.
    required = {each.name for each in declared if each.default is dataclasses.MISSING}

    def pack(value: Any, arrays: _Arrays) -> Any:
        if not isinstance(value, kind):
            raise WireError(f"expected {kind.__name__}, not {type(value).__name__}")
        outline = {}
        for name, codec in codecs.items():
            try:
                outline[name] = codec.pack(getattr(value, name), arrays)
            except WireError as error:
                raise WireError(f"{name}: {error}") from None
        return outline

    def unpack(outline: Any, rest: _Rest) -> Any:
        if not isinstance(outline, dict):
            raise WireError(f"expected {kind.__name__}, not {type(outline).__name__}")
        if outline.keys() != codecs.keys():
            for name in outline.keys() - codecs.keys():
                raise WireError(f"the receiver's PyHAL knows no field {name!r:.40}")
            for name in required - outline.keys():
                raise WireError(f"{name} is missing")
        values = {}
        for name, content in outline.items():
            try:
                values[name] = codecs[name].unpack(content, rest)
            except WireError as error:
                raise WireError(f"{name}: {error}") from None
        return kind(**values)

    return _Codec(pack, unpack)
