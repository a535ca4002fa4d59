import sys

import pytest

if sys.platform != "linux":
    collect_ignore_glob = ["*"]


@pytest.fixture
def lab():
    from tests.transport.daemon.rig import new_lab

    with new_lab() as made:
        yield made


@pytest.fixture
def second_users():
    from tests.transport.daemon.rig import IS_ROOT

    if not IS_ROOT:
        pytest.skip("only root can become other users")
