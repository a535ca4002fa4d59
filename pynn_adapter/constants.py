"""A script's top-level constants: finding them, and running it with other values."""

import ast
import operator
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

from pyhal.errors import ParameterError
from pynn_adapter.scripts import Script, parse

Value: TypeAlias = bool | int | float | str

_ARITHMETIC: dict[type, Any] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv,
    ast.Mod: operator.mod,
    ast.Pow: lambda base, exponent: base**exponent if abs(exponent) < 400 else None,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}


class TunableScript:
    """A constant is a name that is first given a number, a text, or arithmetic on constants.

    That first assignment is what changes, so whatever the script derives from it follows.
    """

    def __init__(self, path: Path, arguments: Sequence[str] = (), dialect: str | None = None):
        self._given = path, tuple(arguments), dialect
        self.script = Script.load(path, arguments, dialect)
        self.constants: dict[str, Value] = {}
        self._tree = parse(path)
        self._slots: dict[str, tuple[Any, Any, ast.expr]] = {}
        seen = set()
        for name, holder, key in _assignments(self._tree.body):
            expression = holder[key]
            if name not in seen and not name.startswith("__"):
                value = _evaluated(expression, self.constants)
                if value is not None:
                    self.constants[name], self._slots[name] = value, (holder, key, expression)
            seen.add(name)

    def __reduce__(self) -> tuple[Any, ...]:
        """Compiled code cannot be sent to a worker."""
        return TunableScript, self._given

    def name_for(self, typed: str) -> str:
        """Letter case counts only where it tells two apart."""
        alike = [name for name in self.constants if name.lower() == typed.lower()]
        if typed in self.constants or len(alike) == 1:
            return typed if typed in self.constants else alike[0]
        known = ", ".join(f"{name} = {value!r:.30}" for name, value in self.constants.items())
        raise ParameterError(
            f"{self.script.path} has no top-level constant {typed!r}; "
            + (f"it has {known}" if known else "it has none, such as a line  rate = 5.0")
        )

    def line_of(self, name: str) -> int:
        return self._slots[name][2].lineno

    def following(self, values: Mapping[str, Value]) -> dict[str, Value]:
        """All constants, as they are when ``values`` are set."""
        now: dict[str, Value] = {}
        for name, (_, _, expression) in self._slots.items():
            value = values[name] if name in values else _evaluated(expression, now)
            now[name] = self.constants[name] if value is None else value
        return now

    def with_values(self, values: Mapping[str, Value]) -> Script:
        for name, (holder, key, original) in self._slots.items():
            changed = name in values and ast.copy_location(ast.Constant(values[name]), original)
            holder[key] = changed or original
        code = compile(self._tree, str(self.script.path), "exec", dont_inherit=True)
        return replace(self.script, code=code)


def _assignments(body: list[ast.stmt]) -> Iterator[tuple[str, Any, Any]]:
    """Each name that is assigned to, and where its expression is: ``holder[key]``."""
    for number, statement in enumerate(body):
        if isinstance(statement, ast.If) and "__name__" in ast.unparse(statement.test):
            yield from _assignments(statement.body)
        elif isinstance(statement, ast.AnnAssign) and statement.value:
            yield from _paired(statement.target, vars(statement), "value")
        elif isinstance(statement, ast.Assign) and len(statement.targets) == 1:
            yield from _paired(statement.targets[0], vars(statement), "value")
        elif isinstance(statement, ast.Assign) and _evaluated(statement.value, {}) is not None:
            # ``a = b = 1`` is taken apart, so that each can change alone.
            parts = [ast.Assign([each], statement.value) for each in statement.targets]
            block = ast.If(ast.Constant(True), list(parts), [])
            body[number] = ast.fix_missing_locations(ast.copy_location(block, statement))
            yield from _assignments(block.body)


def _paired(target: ast.expr, holder: Any, key: Any) -> Iterator[tuple[str, Any, Any]]:
    value = holder[key]
    if isinstance(target, ast.Name):
        yield target.id, holder, key
    elif isinstance(target, ast.Tuple | ast.List) and isinstance(value, ast.Tuple | ast.List):
        starred = any(isinstance(each, ast.Starred) for each in (*target.elts, *value.elts))
        if len(target.elts) == len(value.elts) and not starred:
            for place, each in enumerate(target.elts):
                yield from _paired(each, value.elts, place)


def _evaluated(node: ast.expr, known: Mapping[str, Value]) -> Value | None:
    value: Any = None
    if isinstance(node, ast.Constant):
        value = node.value
    elif isinstance(node, ast.Name):
        value = known.get(node.id)
    elif isinstance(node, ast.UnaryOp | ast.BinOp) and type(node.op) in _ARITHMETIC:
        parts = [node.operand] if isinstance(node, ast.UnaryOp) else [node.left, node.right]
        operands = [_evaluated(each, known) for each in parts]
        if all(isinstance(each, int | float) and abs(each) < 1e30 for each in operands):
            with suppress(ArithmeticError):
                value = _ARITHMETIC[type(node.op)](*operands)
    return value if isinstance(value, Value) else None
