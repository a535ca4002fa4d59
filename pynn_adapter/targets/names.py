"""Tells simulators from stations, without loading either."""

from importlib.util import find_spec

from pyhal.errors import StationError
from pyhal.stations.entries import resolve

SIMULATORS = {"nest": "NEST", "brian2": "Brian 2", "neuron": "NEURON"}


def simulator_name(target: str | None) -> str | None:
    name = target.strip().lower() if isinstance(target, str) else None
    return name if name in SIMULATORS else None


def is_installed(simulator: str) -> bool:
    # A folder of that name, beside the script, would be found as a package without a file.
    return bool((spec := find_spec(simulator)) and spec.origin)


def admit_target(target: str) -> None:
    """Raises what stands in its way, as far as can be told at once."""
    if not (name := simulator_name(target)):
        try:
            resolve(target)
        except StationError as error:
            raise StationError(f"{error}; the simulators are {', '.join(SIMULATORS)}") from None
    elif not is_installed(name):
        raise StationError(
            f"{SIMULATORS[name]} is not installed. PyHAL's extra {name!r} has it: in PyHAL's "
            f"folder, run  pip install '.[{name}]'"
        )
