"""Reads a pickle as data. Nothing that it names is imported or called.

The standard unpickler is not safe even with its globals restricted: NumPy's constructors would
still run on the file's arguments. Here a call only becomes a record of what was asked for.
"""

import codecs
import io
import pickletools
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pyhal.errors import FileFormatError
from pyhal.lab_files.text import MOST_BYTES
from pyhal.text_files import read_bytes

_OPCODES = {opcode.code.encode("latin1"): opcode for opcode in pickletools.opcodes}
_CONSTANTS = {"NONE": None, "NEWTRUE": True, "NEWFALSE": False, "EMPTY_TUPLE": ()}
_LITERALS = ("INT", "LONG", "LONG1", "FLOAT", "STRING", "UNICODE", "BYTES", "INT1", "INT2")
# The lab's files need the first four. Python 3 adds the others when it saves them again.
_GLOBALS = {
    "numpy.core.multiarray._reconstruct": "array",
    "numpy.ndarray": "ndarray",
    "numpy.dtype": "dtype",
    "datetime.datetime": "datetime",
    "numpy._core.multiarray._reconstruct": "array",
    "numpy.core.numeric._frombuffer": "buffer",
    "numpy._core.numeric._frombuffer": "buffer",
    "_codecs.encode": "bytes",
}


@dataclass(eq=False, repr=False)
class Call:
    """What the pickle would have built. Bytes stand as Latin-1 text, as in Python 2."""

    name: str
    place: str
    arguments: Any = None
    state: Any = None


def read_pickle(path: Path) -> Any:
    data = read_bytes(path, MOST_BYTES).removeprefix(codecs.BOM_UTF8)
    # Protocol 0 is text, and Windows or git may have changed its line ends.
    is_text = data.startswith(b"(")
    machine = _Machine(path, data.replace(b"\r\n", b"\n") if is_text else data, is_text)
    try:
        with warnings.catch_warnings(action="error", category=DeprecationWarning):
            return machine.run()
    except FileFormatError:
        raise
    except (ValueError, LookupError, TypeError, OverflowError, DeprecationWarning):
        raise machine.error("the pickle is cut off or damaged") from None


class _Machine:
    def __init__(self, path: Path, data: bytes, is_text: bool) -> None:
        self.path, self.data, self.is_text = path, data, is_text
        self.position, self.line = 0, 1
        self.stack: list[Any] = []
        self.marked: list[list[Any]] = []
        self.memo: dict[int, Any] = {}

    @property
    def place(self) -> str:
        where = f"line {self.line}" if self.is_text else f"byte {self.position}"
        return f"{self.path}, {where}"

    def error(self, cause: str) -> FileFormatError:
        return FileFormatError(f"{self.place}: {cause}")

    def run(self) -> Any:
        file = io.BytesIO(self.data)
        while (opcode := _OPCODES[file.read(1)]).name != "STOP":
            argument: Any = None
            if opcode.name == "STRING":
                # pickletools takes these for ASCII, but they hold an array's bytes.
                argument = _unquoted(file.readline())
            elif opcode.name == "BYTEARRAY8":
                argument = pickletools.read_bytes8(file)
            elif opcode.arg:
                argument = opcode.arg.reader(file)
            self._step(opcode.name, argument)
            self.line += self.data.count(b"\n", self.position, file.tell())
            self.position = file.tell()
        return self.stack.pop()

    def _step(self, opcode: str, argument: Any) -> None:
        stack = self.stack
        kind = opcode.removeprefix("SHORT_").removeprefix("LONG_").removeprefix("BIN")
        if opcode in _CONSTANTS:
            stack.append(_CONSTANTS[opcode])
        elif kind in _LITERALS or opcode == "BYTEARRAY8":
            stack.append(argument.decode("latin1") if isinstance(argument, bytes) else argument)
        elif kind in ("PUT", "MEMOIZE"):
            self.memo[len(self.memo) if argument is None else argument] = stack[-1]
        elif kind == "GET":
            stack.append(self.memo[argument])
        elif opcode == "MARK":
            self.marked.append(stack)
            self.stack = []
        elif opcode in ("TUPLE", "LIST", "DICT", "SETITEMS", "APPENDS"):
            self.stack = self.marked.pop()
            self._gather(opcode, stack)
        elif opcode in ("EMPTY_LIST", "EMPTY_DICT"):
            self._gather(opcode.removeprefix("EMPTY_"), [])
        elif opcode in ("TUPLE1", "TUPLE2", "TUPLE3"):
            self._gather("TUPLE", self._pop(int(opcode[-1])))
        elif opcode in ("APPEND", "SETITEM"):
            self._gather(opcode + "S", self._pop(1 if opcode == "APPEND" else 2))
        elif opcode in ("GLOBAL", "STACK_GLOBAL"):
            self._name(".".join(argument.split(" ") if argument else self._pop(2)))
        elif opcode in ("REDUCE", "BUILD"):
            self._call(opcode, *self._pop(2))
        elif opcode not in ("PROTO", "FRAME", "READONLY_BUFFER"):
            raise self.error(f"the pickle is damaged, or holds more than plain data ({opcode})")

    def _pop(self, count: int) -> list[Any]:
        return [self.stack.pop() for _ in range(count)][::-1]

    def _gather(self, opcode: str, items: list[Any]) -> None:
        if opcode in ("TUPLE", "LIST"):
            self.stack.append(tuple(items) if opcode == "TUPLE" else items)
        elif opcode == "APPENDS":
            list.extend(self.stack[-1], items)
        else:
            # Hashing a nested tuple can take for ever.
            if not all(isinstance(key, str | int) for key in items[::2]):
                raise TypeError
            if opcode == "DICT":
                self.stack.append({})
            dict.update(self.stack[-1], zip(items[::2], items[1::2], strict=True))

    def _name(self, name: str) -> None:
        if name not in _GLOBALS:
            raise self.error(f"the pickle asks for {name[:60]!r}, which no calibration needs")
        self.stack.append(Call(_GLOBALS[name], self.place))

    def _call(self, opcode: str, target: Any, value: Any) -> None:
        if not isinstance(target, Call):
            raise TypeError
        if opcode == "BUILD":
            target.state, target.place = value, self.place
            self.stack.append(target)
        elif target.name == "bytes":
            self.stack.append(value[0])
        else:
            self.stack.append(Call(target.name, self.place, value))


def _unquoted(line: bytes) -> bytes:
    if len(line) < 3 or line[:1] not in b"'\"" or line[-2:] != line[:1] + b"\n":
        raise ValueError
    return line[1:-2].decode("unicode_escape").encode("latin1")
