import pytest

from pyhal.emulator._core import instruction_sets


@pytest.fixture(params=instruction_sets())
def each_kernel(request, monkeypatch):
    """Runs a test on each instruction set that this processor has."""
    monkeypatch.setenv("PYHAL_INSTRUCTION_SET", request.param)
