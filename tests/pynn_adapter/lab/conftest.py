import pyNN.hardware
import pytest

from pynn_adapter.lab import log

NOMINAL = "emulator?mismatch=0&noise=0"


@pytest.fixture
def lab(tmp_path, monkeypatch):
    """``pyNN.hardware.spikey``, set up on a nominal chip. ``lab.again(...)`` starts afresh."""
    import pyNN.hardware.spikey as module

    def again(**options):
        module.end()
        return module.setup(**{"writeConfigToFile": False, "rng_seeds": [1]} | options)

    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYHAL_STATION", NOMINAL)
    monkeypatch.setattr(module, "again", again, raising=False)
    log.forget()
    again()
    yield module
    module.end()
    pyNN.hardware.setup()
