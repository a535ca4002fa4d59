"""Fills a module with a back-end's names in the old dialect, and with the lab's."""

import sys
from types import ModuleType
from typing import Any

from pynn_adapter.classic import old_pynn
from pynn_adapter.classic.dialect import Dialect
from pynn_adapter.classic.lab_names import LIVE, LabNames
from pynn_adapter.classic.procedural import CALLS, Procedural
from pynn_adapter.lab import hwconfig_default_s1v2


def install(module: ModuleType, backend: Any, *, old_wins: bool) -> None:
    dialect = Dialect(backend, old_wins=old_wins)
    calls = Procedural(dialect)
    lab = LabNames(dialect, calls)
    names = dialect.names() | {name: getattr(calls, name) for name in CALLS}
    names |= {name: getattr(lab, name) for name in dir(lab) if name[0] != "_" and name not in LIVE}
    vars(module).update(names, __all__=[*names])
    live = {name: property(lambda _, name=name: getattr(lab, name)) for name in LIVE}  # type: ignore[misc]
    module.__class__ = type("ClassicModule", (ModuleType,), live)
    sys.modules.setdefault("hwconfig_default_s1v2", hwconfig_default_s1v2)
    old_pynn.activate(dialect.version)
