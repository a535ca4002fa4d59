"""The wire format: a version, a JSON outline of a value, and then the bytes of its arrays.

The reader says which type it expects, and that type's annotations lead the way. Nothing in the
data chooses a class, and a field that is added to a dataclass needs no change here.
"""

import dataclasses
import enum
import json
import math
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

_T = TypeVar("_T")
_Arrays = list[NDArray[Any]]

_MAGIC = b"PyHL"
# The magic, the version and the outline's length. The first two stay in every version.
_HEAD = struct.Struct("<4sHI")
_LONGEST_OUTLINE = 2**20
_ALIGNMENT = 16

_INTEGERS = ("|i1", "|u1", "<i2", "<u2", "<i4", "<u4", "<u8", "<i8")
# An empty array of another kind is sent as the last.
_DTYPES: dict[Any, tuple[str, ...]] = {
    Ints: _INTEGERS,
    Floats: (*_INTEGERS, "<f2", "<f4", "<f8"),
    Bools: ("|b1",),
}


class WireError(ParameterError):
    """A value cannot be sent, or what was received is not the value that was expected."""


def encode(value: Any) -> list[memoryview]:
    """The pieces of a dataclass's encoding, in order. They share the memory of its arrays."""
    arrays: _Arrays = []
    kind: Any = type(value)
    outline = json.dumps(_codec(kind).pack(value, arrays), separators=(",", ":")).encode()
    pieces = [memoryview(_HEAD.pack(_MAGIC, VERSION, len(outline)) + outline)]
    end = len(pieces[0])
    for array in arrays:
        gap = -end % _ALIGNMENT
        pieces += [memoryview(bytes(gap)), array.reshape(-1).view(np.uint8).data]
        end += gap + array.nbytes
    return pieces


def to_bytes(value: Any) -> bytes:
    return b"".join(encode(value))


def decode(data: bytes | memoryview, kind: type[_T]) -> _T:
    """Its arrays are views of ``data``."""
    if len(data) < _HEAD.size or data[: len(_MAGIC)] != _MAGIC:
        raise WireError("it is not in PyHAL's wire format")
    _, version, length = _HEAD.unpack_from(data)
    if version != VERSION:
        raise WireError(f"it has wire format {version}, and the receiver's PyHAL reads {VERSION}")
    if length > _LONGEST_OUTLINE:
        raise WireError(f"its outline has {length:,} bytes, and at most {_LONGEST_OUTLINE:,} may")
    rest = _Rest(memoryview(data), _HEAD.size)
    text = bytes(rest.take(length))
    try:
        outline = json.loads(text)
    except (ValueError, RecursionError):
        raise WireError("its outline is damaged") from None
    expected: Any = kind
    value = _codec(expected).unpack(outline, rest)
    if rest.position != len(data):
        raise WireError(f"{len(data) - rest.position:,} bytes follow its end")
    return value


@dataclasses.dataclass
class _Rest:
    data: memoryview
    position: int

    def take(self, count: int, alignment: int = 1) -> memoryview:
        start = self.position + -self.position % alignment
        self.position = start + count
        if self.position > len(self.data):
            raise WireError(f"it is cut off after {len(self.data):,} bytes")
        return self.data[start : self.position]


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
    if isinstance(kind, type) and issubclass(kind, enum.Enum):
        return _choice(kind)
    if dataclasses.is_dataclass(kind):
        return _dataclass(kind)
    raise TypeError(f"the wire format has no encoding for {kind}")


def _scalar(kind: type) -> _Codec:
    accepted = (int, float) if kind is float else (kind,)

    def check(value: Any, _: Any) -> Any:
        if isinstance(value, np.generic | np.ndarray) and value.ndim == 0:
            value = value.item()
        elif isinstance(value, enum.IntEnum):
            value = value.value
        if type(value) not in accepted:
            raise WireError(f"expected {kind.__name__}, not {type(value).__name__}")
        if type(value) is int and not -(2**63) <= value < 2**64:
            raise WireError("the number has more than 64 bits")
        return value

    return _Codec(check, check)


def _choice(kind: type[enum.Enum]) -> _Codec:
    def unpack(name: Any, _: _Rest) -> Any:
        if not isinstance(name, str) or name not in kind.__members__:
            raise WireError(f"expected one of {', '.join(kind.__members__)}")
        return kind[name]

    return _Codec(lambda value, _: kind(value).name, unpack)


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


def _array(dtypes: tuple[str, ...]) -> _Codec:
    def pack(value: Any, arrays: _Arrays) -> Any:
        array = np.asarray(value, order="C")
        if (dtype := array.dtype.str) not in dtypes:
            dtype = dtype.replace(">", "<") if array.size else dtypes[-1]
            if dtype not in dtypes:
                raise WireError(f"expected an array like {np.dtype(dtypes[-1])}, not {array.dtype}")
            array = array.astype(dtype)
        arrays.append(array)
        return [dtype, *array.shape]

    def unpack(outline: Any, rest: _Rest) -> Any:
        if not isinstance(outline, list) or not 1 <= len(outline) <= 9 or outline[0] not in dtypes:
            raise WireError(f"expected an array like {np.dtype(dtypes[-1])}")
        dtype, shape = np.dtype(outline[0]), outline[1:]
        if not all(type(length) is int and length >= 0 for length in shape):
            raise WireError("the array's shape is damaged")
        content = rest.take(math.prod(shape) * dtype.itemsize, _ALIGNMENT)
        try:
            return np.frombuffer(content, dtype).reshape(shape)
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
        for name in outline.keys() - codecs.keys():
            raise WireError(f"the receiver's PyHAL knows no field {name!r:.40} of {kind.__name__}")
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
