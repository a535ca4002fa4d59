"""Makes a script's import of any back-end give the one that it is to run on."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from itertools import count
from types import ModuleType
from typing import Any

import pyNN
from pyNN import common, utility

from pynn_adapter.classic.module import install as install_classic
from pynn_adapter.dialects import BACK_ENDS, Dialect
from pynn_adapter.scripts import Script
from pynn_adapter.simulator import simulator

_CHILDREN = [name.removeprefix("pyNN.") for name in BACK_ENDS if name.count(".") == 1]


class _Redirection(MetaPathFinder, Loader):
    def __init__(self, script: Script, backend: Callable[[], Any]) -> None:
        self._script, self._backend = script, backend

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        return ModuleSpec(name, self, is_package=True) if name in BACK_ENDS else None

    def exec_module(self, module: ModuleType) -> None:
        dialect = self._script.dialect or self._script.spellings.dialect(module.__name__)
        if dialect == Dialect.LAB:
            from pynn_adapter.lab.module import install as install_lab

            install_lab(module)
        elif dialect == Dialect.MODERN:
            backend = self._backend()
            vars(module).update({name: getattr(backend, name) for name in backend.__all__})
            vars(module)["__all__"] = list(backend.__all__)
        else:
            install_classic(module, self._backend(), old_wins=dialect == Dialect.CLASSIC)


@contextmanager
def redirected(script: Script, backend: Callable[[], Any]) -> Iterator[None]:
    """Afterwards PyNN is as it was, so that the next script can go elsewhere."""
    finder = _Redirection(script, backend)
    modules, children = _taken(sys.modules, BACK_ENDS), _taken(vars(pyNN), _CHILDREN)
    sys.meta_path.insert(0, finder)
    _start_afresh()
    original = utility.get_simulator
    utility.get_simulator = _without_need_of_a_name(original)
    try:
        yield
    finally:
        utility.get_simulator = original
        sys.meta_path.remove(finder)
        _taken(sys.modules, BACK_ENDS)
        _taken(vars(pyNN), _CHILDREN)
        sys.modules.update(modules)
        vars(pyNN).update(children)
        _start_afresh()


def _taken(table: dict[str, Any], names: Any) -> dict[str, Any]:
    return {name: table.pop(name) for name in names if name in table}


def _start_afresh() -> None:
    """A script may leave out ``setup`` and ``end``, and its default labels count from 0."""
    simulator.leave_dialect()
    simulator.stop()
    simulator._session = None
    common.Population._nPop = common.Projection._nProj = common.Assembly._count = 0
    if (lab := sys.modules.get("pynn_adapter.lab.session")) and lab.is_open():
        lab.current().close()
    if lab := sys.modules.get("pynn_adapter.lab.populations"):
        lab.Population._count = count()


def _without_need_of_a_name(original: Any) -> Any:
    def get_simulator(*arguments: Any) -> Any:
        if not any(f"pyNN.{each}" in BACK_ENDS for each in sys.argv[1:]):
            sys.argv.insert(1, "hardware")
        return original(*arguments)

    return get_simulator
