"""Keeps a run's report, and records a membrane for a script that records none."""

import numpy as np

from pyhal.experiment import Experiment
from pyhal.network import Neurons
from pyhal.report import Report
from pyhal.result import Result
from pyhal.supervision import Supervisor


class Observer(Supervisor):
    """The membrane is recorded only while a run lasts, so the script's own data never have it.

    A real board gets none: there it could move neurons or take a pin.
    """

    def __init__(self) -> None:
        self.report: Report | None = None
        self.membrane_added = False
        self._probed: Neurons | None = None
        self._mapping_with_probe: object = None

    def starting(self, experiment: Experiment) -> None:
        self._remove_probe()
        network = experiment._network
        neurons = [each for each in network.populations if isinstance(each, Neurons) and len(each)]
        if not neurons or not experiment._held or any("v" in each._recorded for each in neurons):
            return
        self._probed = next((each for each in neurons if each._recorded), neurons[0])
        self._probed._recorded["v"] = np.arange(len(self._probed)) == 0
        self.membrane_added = True
        # A script of many short runs must not be mapped again for each.
        if experiment._mapping is not self._mapping_with_probe:
            network._edits.count += 1

    def ran(self, experiment: Experiment, result: Result) -> None:
        self.report = result.report
        self._mapping_with_probe = experiment._mapping if self._probed else None
        self._remove_probe()

    def refused(self, report: Report) -> None:
        self.report = report
        self._remove_probe()

    def _remove_probe(self) -> None:
        if self._probed is not None:
            self._probed._recorded.pop("v", None)
        self._probed = None
