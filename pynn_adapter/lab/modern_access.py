"""``hardware.hwa`` under PyHAL's own translation, as ``pyNN.hardware.stage1`` has it."""

from typing import Any

import numpy as np

from pyhal.arrays import Floats, Ints
from pyhal.bio_translation.clock import Clock
from pyhal.chip import dac
from pyhal.chip.config import ChipConfig
from pyhal.chip.geometry import NEURONS
from pyhal.experiment import Experiment
from pyhal.network import Neurons
from pynn_adapter.lab import hwconfig_default_s1v2 as defaults
from pynn_adapter.lab.access import CommonAccess, checked_icb, checked_tables, ignored

# PyHAL derives these from the network's time constants and weights.
_DERIVED = ("autoSTDPFrequency", "drvirise", "drviout_base", "drvifall_base")


class ModernAccess(CommonAccess):
    """What it is told holds for the cells and projections made before and after."""

    def __init__(self, experiment: Experiment) -> None:
        self._experiment = experiment
        self._tau_refrac: float | None = None
        self._tables: Any = None
        self._populations_done = 0
        for name in _DERIVED:
            value = getattr(defaults, name)
            setattr(self, name, dict(value) if isinstance(value, dict) else value)

    @property
    def cfg(self) -> ChipConfig:
        self.apply()
        return self._experiment.config

    @property
    def vouts(self) -> Floats:
        return dac.value_of(self.cfg.vout)

    @property
    def hardwareIndexMap(self) -> Ints:
        """For each ID its hardware neuron, or -1. Sources have IDs among the neurons' here."""
        self.apply()
        network = self._experiment._network
        places = np.full(max(NEURONS, network.cell_count), -1)
        for part in network.populations:
            if isinstance(part, Neurons):
                places[part[:]] = self._experiment.placement(part)
        return places

    def setIcb(self, icb: float) -> None:
        """Gives all neurons the refractory time that a typical one has at this current."""
        revision = self._experiment._board.identity.revision
        ns = revision.refractory_time(np.array(max(checked_icb(icb), defaults.currentMin)))
        self._tau_refrac = float(ns) / Clock(revision.speedup).ns_per_ms
        self._populations_done = 0

    def setLUT(self, causal: Any, acausal: Any) -> None:
        self._tables = checked_tables(causal, acausal)

    def getLUT(self) -> list[int]:
        """The acausal table, then the causal one."""
        return np.ravel(self._tables or self.cfg.stdp_table).tolist()

    def setSTDPParams(self, *arguments: Any, **options: Any) -> None:
        ignored("hardware.hwa.setSTDPParams")

    def getTemperature(self) -> float:
        return self._temperature_of(self._experiment._board)

    def apply(self) -> None:
        network = self._experiment._network
        for name in _DERIVED:
            if getattr(self, name) != getattr(defaults, name):
                ignored(f"hardware.hwa.{name}")
        for part in network.populations[self._populations_done :]:
            if isinstance(part, Neurons) and self._tau_refrac is not None:
                part.set(tau_refrac=self._tau_refrac)
        self._populations_done = len(network.populations)
        for synapses in network.projections:
            if synapses._learns and self._tables and synapses._tables != self._tables:
                synapses._tables = self._tables
                synapses._changed()
