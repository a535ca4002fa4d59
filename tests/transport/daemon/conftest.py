import sys
from pathlib import Path

import pytest

if sys.platform != "linux":
    collect_ignore_glob = ["*"]


@pytest.fixture
def machines_queues():
    """A lock, for a test that needs most of the 256 queues while others run beside it."""
    import fcntl

    with Path(__file__).open() as lock:
        fcntl.flock(lock, fcntl.LOCK_SH)
        yield lock


@pytest.fixture
def lab(machines_queues):
    from tests.transport.daemon.rig import new_lab

    with new_lab() as made:
        yield made


@pytest.fixture
def second_users():
    from tests.transport.daemon.rig import IS_ROOT

    if not IS_ROOT:
        pytest.skip("only root can become other users")
