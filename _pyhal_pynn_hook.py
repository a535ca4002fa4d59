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
        if name != "pyNN.hardware":
            return None
        from importlib.util import find_spec, spec_from_file_location

        ours = find_spec("pynn_adapter.hardware")
        return ours and spec_from_file_location(name, ours.origin)


def install() -> None:
    if HardwareFinder not in sys.meta_path:
        sys.meta_path.insert(0, HardwareFinder)
