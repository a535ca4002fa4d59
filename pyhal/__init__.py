"""PyHAL runs networks on the FACETS Stage 1 ("Spikey") chip, or on an emulator of its circuits.

The names below are the public API; ``docs/api.md`` describes them. They load on first use.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from pyhal.version import __version__

if TYPE_CHECKING:
    from pyhal.chip.config import ChipConfig
    from pyhal.errors import (
        BoardError,
        FileFormatError,
        MappingError,
        MappingWarning,
        ParameterError,
        PyHALError,
        ScopeError,
        StationError,
    )
    from pyhal.experiment import Experiment
    from pyhal.network import Network, Neurons, PoissonSources, SpikeSources, Synapses
    from pyhal.report import Finding, Report, Severity
    from pyhal.result import Result
    from pyhal.sweeps.results import SweepResult, load_sweep

__all__ = [
    "BoardError",
    "ChipConfig",
    "Experiment",
    "FileFormatError",
    "Finding",
    "MappingError",
    "MappingWarning",
    "Network",
    "Neurons",
    "ParameterError",
    "PoissonSources",
    "PyHALError",
    "Report",
    "Result",
    "ScopeError",
    "Severity",
    "SpikeSources",
    "StationError",
    "SweepResult",
    "Synapses",
    "__version__",
    "load_sweep",
]

_HOMES = ("report", "errors", "network", "chip.config", "result", "experiment", "sweeps.results")


def __getattr__(name: str) -> object:
    for home in _HOMES if name in __all__ else ():
        if hasattr(module := import_module(f"pyhal.{home}"), name):
            return getattr(module, name)
    raise AttributeError(f"module 'pyhal' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
