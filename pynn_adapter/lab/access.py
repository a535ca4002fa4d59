"""``hardware.hwa``: the low-level settings that the lab's scripts reach for."""

import warnings
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from pyhal.arrays import Ints
from pyhal.bio_translation.lab import LabPolicy
from pyhal.bio_translation.lab.mapping import driver_factors
from pyhal.bio_translation.lab.neurons import lab_cell_codes
from pyhal.chip import dac
from pyhal.chip.config import DEFAULT_VOLTS, Cell, ChipConfig
from pyhal.chip.geometry import BLOCKS, DRIVERS, MAX_LEVEL, NEURONS
from pyhal.network.part import checked
from pyhal.network.synapses import Tables
from pyhal.origin import user_frame
from pynn_adapter.errors import InvalidParameterValueError, raised_as
from pynn_adapter.lab import hwconfig_default_s1v2 as defaults

if TYPE_CHECKING:
    from pynn_adapter.lab.session import Session

SIGN_NAMES = ("exc", "inh")
_STDP_CELLS = np.arange(Cell.ACAUSAL_CHARGE, Cell.CORRELATION_LOW + 1)
# What a board without a sensor, and the lab's dry run, report.
_NOMINAL_CELSIUS = 42.0


def ignored(name: str) -> None:
    """Outside the lab's module, for what only the lab's translation lets a script choose."""
    message = (
        f"{name} is ignored here; pyNN.hardware.spikey and 'pyhal run --dialect lab' follow it"
    )
    warnings.warn(message, stacklevel=user_frame()[1])


def checked_icb(icb: float) -> float:
    if not 0 <= icb <= defaults.currentMax:
        raise InvalidParameterValueError(f"icb is {icb} µA, not from 0 to {defaults.currentMax}")
    return float(icb)


def checked_tables(causal: Any, acausal: Any) -> Tables:
    for table in (causal, acausal):
        if np.shape(table) != (MAX_LEVEL + 1,) or not np.isin(table, range(MAX_LEVEL + 1)).all():
            raise InvalidParameterValueError(
                f"a table has 16 levels from 0 to 15, unlike {table!r:.80}"
            )
    return tuple(map(int, acausal)), tuple(map(int, causal))


class CommonAccess:
    """What does not depend on the translation."""

    @property
    def hardwareIndexMap(self) -> Ints:
        raise NotImplementedError

    @property
    def neuronIndexMap(self) -> Ints:
        ids, places = np.full(NEURONS, -1), self.hardwareIndexMap
        ids[places[places >= 0]] = np.flatnonzero(places >= 0)
        return ids

    @property
    def sp(self) -> Any:
        raise AttributeError(
            "there is no raw chip object; `pyhal calibrate` calibrates the voltages"
        )

    def hardwareIndex(self, neuron_id: int) -> int:
        return int(self.hardwareIndexMap[neuron_id])

    def neuronIndex(self, hardware_index: int) -> int:
        return int(self.neuronIndexMap[hardware_index])

    @staticmethod
    def _temperature_of(board: Any) -> float:
        return float(board.temperature()) if hasattr(board, "temperature") else _NOMINAL_CELSIUS


class Access(CommonAccess):
    """Changes take effect at the next run. Attributes that it does not know are harmless."""

    _session: "Session"

    def __init__(self) -> None:
        self.drvirise = defaults.drvirise
        self.drviout_base = dict(defaults.drviout_base)
        self.drvifall_base = dict(defaults.drvifall_base)
        self.autoSTDPFrequency = defaults.autoSTDPFrequency
        self.vouts = np.tile(DEFAULT_VOLTS, (BLOCKS, 1))
        # By (sign, driver).
        self.factors: dict[str, dict[tuple[int, int], float]] = {"drviout": {}, "drvifall": {}}
        self._icb = defaults.icb_base
        self._timing = {name: getattr(defaults, name) for name in ("vm", "tpcsec", "tpcorperiod")}
        self._adjdel = defaults.adjdel
        self.load_default_tables()

    @property
    def hardwareIndexMap(self) -> Ints:
        """For each ID its hardware neuron, or -1."""
        used = self._session.order[: self._session.neuron_count]
        return np.append(used, np.full(NEURONS - len(used), -1))

    @property
    def cfg(self) -> ChipConfig:
        """PyHAL's configuration for the network as it is now."""
        return self._session.mapped().config

    def setIcb(self, icb: float) -> None:
        self._icb = checked_icb(icb)

    def setLUT(self, causal: Any, acausal: Any) -> None:
        self._tables = checked_tables(causal, acausal)

    def getLUT(self) -> list[int]:
        """The acausal table, then the causal one."""
        return np.ravel(self._tables).tolist()

    def load_default_tables(self) -> None:
        self._tables = (0, *range(MAX_LEVEL)), (*range(1, MAX_LEVEL + 1), MAX_LEVEL)

    def setSTDPParams(
        self,
        vm: float = 0.3,
        tpcsec: float = 30,
        tpcorperiod: float = 360,
        vclra: float = 1.2,
        vclrc: float = 1.2,
        vcthigh: float = 1.0,
        vctlow: float = 0.85,
        adjdel: float = 2.5,
    ) -> None:
        values = [vm, tpcsec, tpcorperiod, vclra, vclrc, vcthigh, vctlow, adjdel]
        with raised_as(InvalidParameterValueError):
            checked("setSTDPParams", "a value", values, "", "not negative")
        self._timing = {"vm": vm, "tpcsec": tpcsec, "tpcorperiod": tpcorperiod}
        self.vouts[:, _STDP_CELLS], self._adjdel = (vclra, vclrc, vcthigh, vctlow), adjdel

    def getTemperature(self) -> float:
        return self._temperature_of(self._session.experiment._board)

    def get_STP_globals(self) -> dict[str, float]:
        return self._session.short_term_globals()

    def factor(self, current: str, key: tuple[int, int]) -> float:
        chip, policy = self._session.chip, self._session.base_policy
        calibrated = driver_factors(chip, policy)[int(current == "drvifall")]
        return self.factors[current].get(key, float(calibrated[key]))

    def policy(self, base: LabPolicy, **changes: Any) -> LabPolicy:
        settings = [
            self.drvirise,
            *self.drviout_base.values(),
            *self.drvifall_base.values(),
            self.autoSTDPFrequency,
        ]
        with raised_as(InvalidParameterValueError):
            checked("hardware.hwa", "a current or autoSTDPFrequency", settings, "", "not negative")
        return replace(
            base,
            icb=self._icb,
            drvirise=self.drvirise,
            drviout=(self.drviout_base["exc"], self.drviout_base["inh"]),
            drvifall=(self.drvifall_base["exc"], self.drvifall_base["inh"]),
            drviout_factors=dict(self.factors["drviout"]),
            drvifall_factors=dict(self.factors["drvifall"]),
            row_period_ms=self.autoSTDPFrequency,
            **changes,
        )

    def fingerprint(self) -> tuple[Any, ...]:
        """Of all that ``adjust`` writes."""
        return self._tables, dict(self._timing), self._adjdel, self.vouts[:, _STDP_CELLS].tolist()

    def adjust(self, config: ChipConfig, used_rows: Ints) -> None:
        """What the policy has no field for."""
        options, blocks = self._session.options, np.arange(BLOCKS)[:, None]
        config.stdp_table[:] = self._tables
        volts = self.vouts[:, _STDP_CELLS]
        config.vout[:, _STDP_CELLS] = lab_cell_codes(volts, blocks, _STDP_CELLS, self._session.chip)
        config.adjdel[:] = dac.code_below(self._adjdel)
        for name, value in self._timing.items():
            setattr(config, name, float(value))
        if options.outAmpZero:
            config.outamp[:] = 0
        idle = np.ones(DRIVERS, bool)
        idle[used_rows] = False
        config.drviout[idle] = config.drvifall[idle] = dac.code_below(options.defaultValue)
        inverted = dac.code_below(options.defaultValue, inverted=True)
        config.drvirise[idle] = config.ileak[self.neuronIndexMap < 0] = inverted
