"""This process as one rank of an MPI job."""

import os
import sys
from importlib.util import find_spec
from typing import Any

from pyhal.errors import PyHALError

_LAUNCHER_PREFIXES = ("PMI_", "PMIX_", "OMPI_", "HYDI_", "HYDRA_", "MPI_LOCAL", "I_MPI_")


def launched() -> bool:
    """Whether ``mpiexec`` or ``srun`` may have started several. Asking MPI would initialise it."""
    size = os.environ.get("OMPI_COMM_WORLD_SIZE") or os.environ.get("PMI_SIZE")
    return size != "1" if size else "PMIX_RANK" in os.environ


def world() -> Any:
    """The communicator, or ``None`` for a process that is alone."""
    if not launched():
        return None
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError):
        raise PyHALError(
            "this was started by an MPI launcher, but mpi4py or its library is missing. PyHAL's "
            "extra 'mpi' has both: in PyHAL's folder, run  pip install '.[mpi]'"
        ) from None
    return MPI.COMM_WORLD if MPI.COMM_WORLD.size > 1 else None


def rank() -> int:
    return int(ranks.rank) if (ranks := world()) else 0


def hide_unusable_mpi4py() -> None:
    """Without an MPI library it raises an error that PyNN's random numbers do not expect."""
    try:
        find_spec("mpi4py.MPI")
    except RuntimeError:
        sys.modules["mpi4py.MPI"] = None  # type: ignore[assignment]
    except (ImportError, ValueError):
        pass


def leave_job() -> None:
    """For a rank's child, which is no rank. NEST's wheel ends a process that looks like one."""
    if launched():
        for name in [name for name in os.environ if name.startswith(_LAUNCHER_PREFIXES)]:
            del os.environ[name]
        # PyNN would ask it for a rank.
        sys.modules["mpi4py"] = None  # type: ignore[assignment]
