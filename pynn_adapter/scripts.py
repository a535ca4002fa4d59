"""A user's script: reading it, and running it as ``python`` would."""

import ast
import os
import sys
import traceback
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any, Self

from pyhal.errors import PyHALError
from pyhal.origin import Origin
from pyhal.storage import FileName
from pyhal.text_files import read_bytes, read_text
from pynn_adapter.dialects import Dialect, Spellings, named_dialect

_MOST_BYTES = 2**26
_OWN_PACKAGES = ("pyhal", "pynn_adapter", "pyNN")


@dataclass(frozen=True)
class Script:
    """It can be run any number of times. ``dialect`` overrides what its ``spellings`` suggest."""

    path: Path
    code: CodeType
    arguments: tuple[str, ...]
    spellings: Spellings
    dialect: Dialect | None

    @classmethod
    def load(
        cls,
        path: FileName,
        arguments: Sequence[str] = (),
        dialect: str | None = None,
        tree: ast.Module | None = None,
    ) -> Self:
        """``tree`` takes the place of the file's text. Raises SyntaxError as Python would."""
        path, chosen = existing(path), named_dialect(dialect)
        tree = tree or parse(path)
        code = compile(ast.fix_missing_locations(tree), str(path), "exec", dont_inherit=True)
        spellings = Spellings.of(with_neighbours(tree, path.resolve().parent))
        return cls(path, code, tuple(map(str, arguments)), spellings, chosen)

    def execute(self, *, windows: bool = False) -> tuple[dict[str, Any], BaseException | None]:
        """Its global names afterwards, and what made it fail, if anything."""
        if not windows:
            os.environ["MPLBACKEND"] = "agg"
            if "matplotlib" in sys.modules:
                sys.modules["matplotlib"].use("agg")
        main = ModuleType("__main__")
        main.__file__ = str(self.path)
        with self._as_program(main):
            try:
                exec(self.code, vars(main))
            except SystemExit as error:
                return vars(main), error if error.code else None
            except Exception as error:
                return vars(main), error
        return vars(main), None

    @contextmanager
    def _as_program(self, main: ModuleType) -> Iterator[None]:
        home, folder, known = self.path.resolve().parent, Path.cwd(), set(sys.modules)
        before = sys.argv, list(sys.path), sys.modules["__main__"]
        sys.argv, sys.modules["__main__"] = [str(self.path), *self.arguments], main
        sys.path.insert(0, str(home))
        try:
            yield
        finally:
            sys.argv, sys.path[:], sys.modules["__main__"] = before
            os.chdir(folder)
            # The script's own modules hold on to this run's back-end.
            for name in sys.modules.keys() - known:
                if _is_neighbour(name, sys.modules[name], home):
                    del sys.modules[name]


def existing(path: FileName) -> Path:
    if not Path(path).is_file():
        raise PyHALError(f"there is no script {path}")
    return Path(path)


def parse(path: Path) -> ast.Module:
    """Python's own rules for encodings come first; then what editors also write."""
    with suppress(SyntaxError, ValueError):
        return ast.parse(read_bytes(path, _MOST_BYTES), str(path))
    return ast.parse(read_text(path, _MOST_BYTES), str(path))


def _is_neighbour(name: str, module: Any, home: Path) -> bool:
    top = name.partition(".")[0]
    file = vars(module).get("__file__") if isinstance(module, ModuleType) else None
    if not isinstance(file, str) or top in _OWN_PACKAGES or not file.endswith(".py"):
        return False
    return Path(file) == home / f"{top}.py" or Path(file).is_relative_to(home / top)


def with_neighbours(tree: ast.Module, home: Path) -> list[ast.Module]:
    """The script, and the modules beside it that it imports."""
    trees = [tree]
    seen: set[Path] = set()
    for each in trees:
        for node in ast.walk(each):
            if not isinstance(node, ast.Import | ast.ImportFrom):
                continue
            package = getattr(node, "module", None) or ""
            for name in [package, *(f"{package}.{alias.name}" for alias in node.names)]:
                parts = name.strip(".").split(".")
                if not parts[0] or parts[0] in _OWN_PACKAGES:
                    continue
                place = home.joinpath(*parts)
                for file in {place.with_suffix(".py"), place / "__init__.py"} - seen:
                    seen.add(file)
                    with suppress(SyntaxError, PyHALError), warnings.catch_warnings():
                        warnings.simplefilter("ignore")
                        trees += [parse(file)] if file.is_file() else []
    return trees


def describe_failure(error: BaseException, script: Path) -> tuple[str, Origin]:
    """The error in one line, and the last place in the user's own files that led to it."""
    if isinstance(error, SyntaxError) and error.filename:
        hint = " Convert a Python 2 script first." * error.msg.startswith("Missing parentheses")
        return f"SyntaxError: {error.msg}{hint}", Origin(error.filename, error.lineno or 1)
    folder, origin = script.resolve().parent, Origin(str(script), 1)
    for frame in traceback.extract_tb(error.__traceback__):
        file = Path(frame.filename).resolve()
        if frame.filename == str(script) or (file.is_file() and file.parent == folder):
            origin = Origin(frame.filename, frame.lineno or 1)
    return f"{type(error).__name__}: {error}", origin


@contextmanager
def output_to_stderr() -> Iterator[None]:
    """Also that of C code and child processes, so that standard output holds the report alone."""
    sys.stdout.flush()
    streams, saved = (sys.stdout, sys.stderr), os.dup(1)
    os.dup2(2, 1)
    # A stream of its own, which the script may close or replace.
    sys.stdout = own = os.fdopen(os.dup(2), "w", 1, streams[1].encoding, "backslashreplace")
    try:
        yield
    finally:
        own.close()
        sys.stdout, sys.stderr = streams
        sys.stdout.flush()
        os.dup2(saved, 1)
        os.close(saved)
