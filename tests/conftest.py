import importlib
import os

import pytest
import usb.core

from tests.reference_data import unavailable


@pytest.fixture(scope="session", autouse=True)
def _no_user_settings(tmp_path_factory):
    """For fixtures that outlive a test."""
    os.environ.pop("PYHAL_STATION", None)
    os.environ["PYHAL_HOME"] = str(tmp_path_factory.mktemp("home"))


@pytest.fixture(autouse=True)
def home(monkeypatch, tmp_path_factory):
    """An empty folder for the user's stations and calibrations."""
    folder = tmp_path_factory.mktemp("home")
    monkeypatch.setenv("PYHAL_HOME", str(folder))
    return folder


@pytest.fixture(autouse=True)
def _no_real_usb(monkeypatch):
    """A board that is plugged into this machine is not the tests' to use."""
    find = usb.core.find
    monkeypatch.setattr(usb.core, "find", lambda **how: find(**how) if how["backend"] else [])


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
