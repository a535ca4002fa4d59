import importlib

import pytest

from tests.reference_data import unavailable


@pytest.fixture(autouse=True)
def _no_user_settings(monkeypatch):
    monkeypatch.delenv("PYHAL_STATION", raising=False)


@pytest.fixture
def sim():
    """``pyNN.hardware``, set up on the ideal chip."""
    module = importlib.import_module("pyNN.hardware")
    module.setup(station="emulator:ideal", rng_seed=1)
    return module


@pytest.fixture(scope="session")
def nest():
    if importlib.util.find_spec("nest") is None:
        unavailable("NEST is not installed; the extra 'nest' has it")
    return importlib.import_module("workloads").nest()
