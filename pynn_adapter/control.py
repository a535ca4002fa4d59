"""Setting up, running and ending."""

import difflib
import warnings
from typing import Any

from pyNN import common, recording

from pyhal import ranks
from pyhal.experiment import Experiment
from pyhal.origin import user_frame
from pyhal.report import Report
from pyhal.result import RawTrace
from pynn_adapter.errors import InvalidParameterValueError
from pynn_adapter.populations import Assembly
from pynn_adapter.simulator import simulator

_OUR_KEYWORDS = ("timestep", "min_delay", "max_delay", "station", "rng_seed", "strict")
# They tune a simulator's numerics or output, and mean nothing to a chip.
_SIMULATOR_KEYWORDS = frozenset(
    "atol debug default_maxstep grng_seed label native_rng_baseseed quit_on_end "  # noqa: SIM905
    "record_sample_times recording_precision rng_type rtol spike_precision t_flush threads "
    "use_cvode verbosity".split()
)


def setup(
    timestep: float = 0.1,
    min_delay: float | str = "auto",
    max_delay: float | str = "auto",
    *,
    station: str | None = None,
    rng_seed: int | None = None,
    strict: bool = False,
    **extra_params: Any,
) -> int:
    """Start an empty network.

    ``timestep`` is the sampling interval of traces; the chip itself has no step. ``min_delay`` is
    the default delay, which is otherwise the chip's 1 ms. ``station`` is an address such as
    ``"emulator:ideal"``. ``rng_seed`` fixes Poisson trains, rounding and noise. With ``strict``,
    warnings about the mapping are errors.
    """
    if rng_seed is None and "rng_seeds" in extra_params:
        rng_seed = extra_params["rng_seeds"][0]
    for name in sorted(extra_params.keys() - _SIMULATOR_KEYWORDS - {"rng_seeds"}):
        if meant := difflib.get_close_matches(name.lower(), _OUR_KEYWORDS, 1, 0.8):
            raise InvalidParameterValueError(f"setup() has no {name}; did you mean {meant[0]}?")
        message = f"setup() ignores {name}; it takes {', '.join(_OUR_KEYWORDS)}"
        warnings.warn(message, stacklevel=user_frame()[1])
    simulator.leave_dialect()
    simulator.start(
        timestep=timestep,
        min_delay=min_delay,
        max_delay=max_delay,
        station=station,
        seed=rng_seed,
        strict=strict,
    )
    common.setup(timestep, min_delay, max_delay=max_delay, **extra_params)
    return rank()


def end(compatible_output: bool = True) -> None:
    """Write the files that ``record`` has named, and release the board."""
    session = simulator.state
    files: dict[str, tuple[list[Any], set[str]]] = {}
    for cells, variables, name in session.write_on_end:
        members, names = files.setdefault(name, ([], set()))
        members += [cells] * (cells not in members)
        names.update([variables] if isinstance(variables, str) else variables)
    session.write_on_end = []
    try:
        for name, (members, names) in files.items():
            cells = Assembly(*members) if len(members) > 1 else members[0]
            cells.write_data(recording.get_io(name), sorted(names))
    finally:
        simulator.stop()


def get_report() -> Report:
    """What the chip has done to the network so far; before the first run, what it will do."""
    return simulator.state.experiment.report


def get_experiment() -> Experiment:
    """The ``pyhal.Experiment`` behind the present set-up, for its configuration and provenance."""
    return simulator.state.experiment


def get_raw_traces() -> dict[int, RawTrace]:
    """By ID, the volts and seconds that an oscilloscope saw in the last run."""
    recorders = simulator.state.recorders
    return {cell: raw for each in recorders for cell, raw in each.raw_traces().items()}


def sweep(simtime: float, change: Any = None, values: Any = None, **options: Any) -> Any:
    """``pyhal.Experiment.sweep`` for the present network; ``change`` may use PyNN's ``set``."""
    return simulator.state.experiment.sweep(simtime, change, values, **options)


def rank() -> int:
    """This process's MPI rank."""
    return ranks.rank()


def num_processes() -> int:
    """The number of MPI ranks."""
    return int(world.size) if (world := ranks.world()) else 1


run, run_until = common.build_run(simulator)
run_for = run
reset = common.build_reset(simulator)
get_current_time, get_time_step, get_min_delay, get_max_delay, *_ = common.build_state_queries(
    simulator
)
