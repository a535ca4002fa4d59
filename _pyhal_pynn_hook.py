"""Makes ``import pyNN.hardware`` load PyHAL's back-end.

PyNN ships a ``pyNN/hardware`` folder that fails to import. ``pyhal_pynn_hook.pth`` runs this module
at every start of Python, so it imports nothing until that name is asked for.
"""

import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from importlib.machinery import ModuleSpec


class HardwareFinder:
    """Finds ``pyNN.hardware`` in ``pynn_adapter/hardware``; its submodules follow from there."""

    @staticmethod
    def find_spec(name: str, path: object = None, target: object = None) -> "ModuleSpec | None":
        return _ours(name, "pynn_adapter.hardware") if name == "pyNN.hardware" else None


class LabLoggingFinder:
    """Supplies the lab's ``pylogging``, unless the real one is installed."""

    @staticmethod
    def find_spec(name: str, path: object = None, target: object = None) -> "ModuleSpec | None":
        return _ours(name, "pynn_adapter.lab.pylogging") if name == "pylogging" else None


def _ours(name: str, home: str) -> "ModuleSpec | None":
    from importlib.util import find_spec, spec_from_file_location

    found = find_spec(home)
    return found and spec_from_file_location(name, found.origin)


def install() -> None:
    if HardwareFinder not in sys.meta_path:
        sys.meta_path.insert(0, HardwareFinder)
        sys.meta_path.append(LabLoggingFinder)
