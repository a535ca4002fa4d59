import subprocess
import sys

import pytest

from pyhal import Experiment
from tests.scope.rig import driven_network, reset_error

COMMAND = [sys.executable, "-m", "pyhal", "virtual-scope"]


@pytest.mark.filterwarnings("ignore::pyhal.MappingWarning")
def test_the_printed_address_serves_as_it_is():
    network, neurons = driven_network()
    with subprocess.Popen(
        [*COMMAND, "--pins", "4,5,6,7"], stdout=subprocess.PIPE, text=True
    ) as run:
        try:
            with Experiment(network, run.stdout.readline(), seed=1) as experiment:
                result = experiment.run(300)
        finally:
            run.terminate()
    assert run.returncode == 0
    trace, spikes = result.trace(neurons), result.spikes(neurons)
    assert sorted(raw.pin for raw in trace.raw.values()) == [4, 5, 6, 7]
    assert reset_error(trace.times, trace.values[:, 0], spikes.times[spikes.cells == 0]) < 0.2
