"""One script on several targets, side by side. ``docs/simulators.md`` is the manual."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pynn_adapter.compare.comparing import compare

__all__ = ["compare"]


def __getattr__(name: str) -> Any:
    """On use, since every ``pyhal`` command imports this package."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from pynn_adapter.compare.comparing import compare

    return compare
