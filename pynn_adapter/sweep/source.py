"""What a sweep must know of a script's text, beyond its constants."""

import ast
import zlib
from collections.abc import Iterator
from pathlib import Path

from pynn_adapter.scripts import parse, with_neighbours


def module_checksums(script: Path) -> list[int]:
    """Of the modules beside it that it imports. Their comments and layout do not count."""
    _, *modules = with_neighbours(parse(script), script.resolve().parent)
    return sorted(zlib.crc32(ast.dump(each).encode()) for each in modules)


def overwriting_line(tree: ast.Module, name: str, first: int) -> int | None:
    """Where the value given in line ``first`` is replaced, before anything can have read it."""
    reads = [
        node.lineno
        for node in ast.walk(tree)
        if (isinstance(node, ast.Name) and node.id == name and isinstance(node.ctx, ast.Load))
        or (isinstance(node, ast.AugAssign) and name in _names(node.target))
    ]
    for statement, target in _assignments(tree.body):
        if statement.lineno > first and name in _names(target):
            last = statement.end_lineno or statement.lineno
            return None if any(line <= last for line in reads) else statement.lineno
    return None


def _assignments(body: list[ast.stmt]) -> Iterator[tuple[ast.stmt, ast.expr]]:
    """Those that always run."""
    for statement in body:
        if (
            isinstance(statement, ast.If)
            and ast.unparse(statement.test) == "__name__ == '__main__'"
        ):
            yield from _assignments(statement.body)
        elif isinstance(statement, ast.Assign):
            yield from ((statement, target) for target in statement.targets)
        elif isinstance(statement, ast.AnnAssign) and statement.value:
            yield statement, statement.target


def _names(target: ast.expr) -> set[str]:
    return {
        node.id
        for node in ast.walk(target)
        if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)
    }
