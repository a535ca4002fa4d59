"""Where a running sweep keeps its points: a journal, and in the end the HDF5 file."""

import io
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from itertools import repeat
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from pyhal.errors import PyHALError
from pyhal.storage import replacing
from pyhal.sweeps import reading
from pyhal.sweeps.journal import Journal, lock
from pyhal.sweeps.layout import State
from pyhal.sweeps.plan import Plan
from pyhal.sweeps.writing import write_sweep


class Store:
    """``where`` is the file or, without one, a buffer. Failed points are due again."""

    def __init__(self, plan: Plan, where: Path | io.BytesIO, journal: Journal) -> None:
        self._plan, self.where, self.journal = plan, where, journal
        if isinstance(where, io.BytesIO):
            self.due = np.arange(len(plan))
            return
        if not where.exists() or where.stat().st_size == 0:
            # A journal without its file belongs to a sweep that was thrown away.
            journal.clear()
            with replacing(where) as aside:
                write_sweep(aside, plan, repeat(None, len(plan)))
        with reading.opened(where, str(where)) as stored:
            differences = stored.plan.differences(plan)
        if differences:
            raise PyHALError(
                f"{where} holds another sweep, which differs in its {' and '.join(differences)}. "
                "Name another file, or delete this one"
            )
        self.settle()
        with reading.opened(where, str(where)) as stored:
            self.due = np.flatnonzero(stored.states != State.DONE)

    def settle(self) -> None:
        """Move the journal's points into the file."""
        plan, where, journal = self._plan, self.where, self.journal
        if isinstance(where, io.BytesIO):
            write_sweep(where, plan, reading.merged(None, journal, len(plan)))
        elif len(journal):
            with replacing(where) as aside, h5py.File(where, "r") as file:
                stored = reading.SweepFile(file, str(where))
                write_sweep(aside, plan, reading.merged(stored, journal, len(plan)))
        journal.clear()


@contextmanager
def storing(plan: Plan, path: Path | None) -> Iterator[Store]:
    """However it is left, all that was finished is kept."""
    with ExitStack() as stack:
        file: Any
        if path is None:
            file = stack.enter_context(tempfile.TemporaryFile())
        else:
            path.parent.mkdir(parents=True, exist_ok=True)
            beside = reading.journal_path(path)
            beside.touch()
            file = beside.open("r+b")
            stack.callback(file.close)
            lock(file, str(path))
            stack.callback(_remove_if_empty, file, beside)
        store = Store(plan, path or io.BytesIO(), Journal(file, len(plan)))
        try:
            yield store
        finally:
            store.settle()


def _remove_if_empty(file: Any, path: Path) -> None:
    empty = file.seek(0, 2) == 0
    file.close()
    if empty:
        path.unlink(missing_ok=True)
