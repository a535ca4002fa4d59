"""One set-up of the lab's module: its cells and connections, and the trial that was last run."""

import math
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from pyhal.arrays import Floats, Ints
from pyhal.bio_translation.clock import Clock
from pyhal.bio_translation.lab import LabPolicy
from pyhal.bio_translation.lab.neurons import SHARED, lab_cell_codes, lab_voltage_map
from pyhal.bio_translation.lab.places import neuron_order
from pyhal.bio_translation.lab.plasticity import lab_setting
from pyhal.bio_translation.mapping import Mapping
from pyhal.bio_translation.voltages import CELLS, SILENT_THRESHOLD_VOLTS
from pyhal.chip import dac
from pyhal.chip.config import DEFAULT_VOLTS, Cell, ChipConfig
from pyhal.chip.geometry import COLUMNS, DRIVERS, MAX_LEVEL, voltage_group
from pyhal.errors import PyHALError, ScopeError
from pyhal.lab_experiment import LabExperiment
from pyhal.network import Network, Synapses
from pynn_adapter.collective import for_all_ranks
from pynn_adapter.errors import InvalidParameterValueError
from pynn_adapter.lab.access import Access
from pynn_adapter.lab.cells import ID
from pynn_adapter.lab.log import LabLogbook
from pynn_adapter.lab.options import Options

if TYPE_CHECKING:
    from pynn_adapter.lab.populations import Population
    from pynn_adapter.lab.projections import Projection

_open: list["Session"] = []


def is_open() -> bool:
    return bool(_open)


def current() -> "Session":
    if not _open:
        raise PyHALError("call setup() first")
    return _open[0]


class Session:
    def __init__(self, options: Options, station: str | None, access: Access) -> None:
        self.options, self.access, self.network = options, access, Network()
        self.base_policy = LabPolicy(
            offset=int(options.mappingOffset),
            permutation=options.permutation,
            calibrate_pins=bool(options.calibOutputPins),
            calibrate_neuron_readout=bool(options.calibNeuronMems or options.calibBioDynrange),
            calibrate_leak=bool(options.calibTauMem),
            calibrate_refractory=bool(options.calibIcb),
            calibrate_drivers=bool(options.calibSynDrivers),
            calibrate_weights=bool(options.calibVthresh),
            headroom=options.ratioSuperthreshSubthresh,
            avoid_spikes=bool(options.avoidSpikes),
        )
        self.experiment = for_all_ranks(LabExperiment)(
            self.network, station, self.base_policy, seed=options.seed, strict=options.strict
        )
        self.chip = self.experiment._board.identity
        self.clock = Clock(self.chip.revision.speedup)
        try:
            self.order = neuron_order(self.chip, self.base_policy)
        except PyHALError:
            self.experiment.close()
            raise
        self.experiment.before_mapping = self._bring_up_to_date
        self.experiment.adjust = self._adjust
        self.experiment._logbook = LabLogbook()
        access._session = self
        _open[:] = [self]

        self.populations: list[Population] = []
        self.neuron_count = self.source_count = 0
        self.input_changed = True
        # How far the Poisson trains have been drawn, in ms.
        self.drawn_until = math.inf
        self.watched: ID | None = None
        # All that record_v named with it. An oscilloscope shows those that lie on its pins.
        self.named: list[ID] = []
        self.scope_error: ScopeError | None = None
        self.spikes: Floats = np.empty((0, 2))
        self.mapped_levels: Ints = np.zeros((DRIVERS, COLUMNS), np.uint8)
        self._numbers: dict[int, int] = {}
        self._owners: dict[int, tuple[Population, int]] = {}
        self._parts: dict[Projection, list[Synapses]] = {}
        self._parts_changed = False
        self._plastic_rows: tuple[int, ...] = ()
        # By (voltage group, name): what was last set on any of the group's neurons.
        self._shared: dict[tuple[int, str], float] = {}
        self._low_level: dict[tuple[int, str], float] = {}
        self._fingerprint: object = None

    def close(self) -> None:
        self.experiment.close()
        _open.clear()

    def add(self, population: "Population") -> list[int]:
        """Returns the IDs for its cells."""
        count = population.size
        if population._is_neuron:
            ids = list(range(self.neuron_count, self.neuron_count + count))
            self.neuron_count += count
        else:
            ids = list(range(-1 - self.source_count, -1 - self.source_count - count, -1))
            self.source_count, self.input_changed = self.source_count + count, True
        self.populations.append(population)
        for index, number in enumerate(ids):
            self._numbers[number] = population._part._first + index
            self._owners[number] = population, index
        return ids

    def cell(self, number: Any) -> ID:
        """Scripts also pass plain numbers."""
        if not isinstance(number, int | np.integer) or number not in self._owners:
            raise InvalidParameterValueError(f"{number!r:.60} is no cell of this set-up")
        population, index = self._owners[int(number)]
        return population.all_cells[index]

    def numbers(self, ids: Any) -> Ints:
        """Within the network."""
        return np.array([self._numbers[cell] for cell in ids], np.int32)

    def connected(
        self, projection: "Projection", parts: list[Synapses], from_sources: bool
    ) -> None:
        """What was connected last comes last, and so takes the place of earlier synapses."""
        self._parts.pop(projection, None)
        self._parts[projection], self._parts_changed = parts, True
        self.input_changed |= from_sources
        self.network._edits.count += 1

    def set_shared(self, name: str, cells: Any, values: list[Any]) -> None:
        for cell, value in reversed(list(zip(cells, values, strict=True))):
            if cell < len(self.order):
                group = int(voltage_group(self.order[cell]))
                if name in SHARED:
                    self._shared[group, name] = value
                else:
                    self._low_level.update({(group, key): each for key, each in value.items()})
        self.network._edits.count += 1

    def spike_rows(self, cells: Any) -> Floats:
        """ID and time. Sources give the times that were asked for."""
        ids = np.array(cells, int)
        rows = [self.spikes[np.isin(self.spikes[:, 0], ids)]]
        for cell in map(self.cell, ids[ids < 0]):
            train = cell.parent._trains[cell._index]
            rows.append(np.column_stack([np.full(len(train), cell), train]))
        joined = np.concatenate(rows)
        return joined[np.argsort(joined[:, 1], kind="stable")]

    def mapped(self) -> Mapping:
        return self.experiment._map()

    def levels(self, learnt: bool) -> Ints:
        levels = self.experiment.learnt_levels
        return levels if learnt and levels is not None else self.mapped_levels

    @cached_property
    def steps(self) -> Floats:
        """The weight of one level, for each sign."""
        return 1 / self.base_policy.levels_per_microsiemens(self.chip.calibration)

    @cached_property
    def weights_of_levels(self) -> Floats:
        """[sign, level]. Scripts divide them by the step, and compare the result with ``==``."""
        levels, steps = np.arange(MAX_LEVEL + 1), self.steps[:, None]
        weights = levels * steps
        for direction in (-np.inf, np.inf):
            nudged = np.nextafter(weights, direction)
            weights = np.where(
                (weights / steps != levels) & (nudged / steps == levels), nudged, weights
            )
        return weights

    def short_term_globals(self) -> dict[str, float]:
        parts = [part for parts in self._parts.values() for part in parts if part._short_term]
        if not (setting := parts and lab_setting(parts[-1])):
            vstdf, vfac = (DEFAULT_VOLTS[cell] for cell in (Cell.SHORT_TERM, Cell.FACILITATION))
            return {"Vstdf": vstdf, "Vfac": vfac, "Vdtc": 0.7}
        # The table's entries have two decimals.
        vstdf, vdtc, vfac = (round((code + 0.5) * dac.STEP, 2) for code in setting.shared)
        return {"Vstdf": vstdf, "Vfac": vfac, "Vdtc": vdtc}

    def _bring_up_to_date(self) -> None:
        """Runs before each look at the mapping."""
        if self._parts_changed:
            self.network._projections[:] = [
                part for parts in self._parts.values() for part in parts
            ]
            self._parts_changed = False
            self._plastic_rows = tuple({row for each in self._parts for row in each._swept_rows()})
            self.experiment.round_afresh()
        policy = self.access.policy(
            self.base_policy, group_voltages=dict(self._shared), swept_rows=self._plastic_rows
        )
        self.experiment.set_policy(policy)
        if (fingerprint := self.access.fingerprint()) != self._fingerprint:
            self._fingerprint = fingerprint
            self.network._edits.count += 1

    def _adjust(self, mapping: Mapping) -> None:
        config, vouts = mapping.config, self.access.vouts
        self.access.adjust(config, mapping.rows.used)
        voltage_map, reversal = lab_voltage_map(self.chip, self.base_policy)
        for cell in CELLS.values():
            vouts[:, cell : cell + 2] = DEFAULT_VOLTS[cell]
        groups, first = np.unique(voltage_group(mapping.neurons), return_index=True)
        for group, neuron in zip(groups.tolist(), first, strict=True):
            realised = mapping.draft.codes.realised
            volts: dict[str, Any] = {n: voltage_map.to_volts(realised[n][neuron]) for n in SHARED}
            volts |= {"v_thresh": SILENT_THRESHOLD_VOLTS} if self.options.avoidSpikes else {}
            self._write_group(config, group, volts | {"e_rev_E": reversal})
        vouts[:, Cell.CASCODE] = reversal
        plastic = self.short_term_globals()
        vouts[:, Cell.FACILITATION : Cell.THRESHOLD] = [plastic["Vfac"]] * 2 + [
            plastic["Vstdf"]
        ] * 2

    def _write_group(self, config: ChipConfig, group: int, volts: dict[str, Any]) -> None:
        block, parity = divmod(group, 2)
        given = {name: value for (own, name), value in self._low_level.items() if own == group}
        volts |= given
        if volts.pop("permanentFiring", False):
            given["v_thresh"] = volts["v_rest"] - (volts["v_rest"] - volts["v_reset"]) / math.e
            volts["v_thresh"] = given["v_thresh"]
        for name, value in volts.items():
            self.access.vouts[block, CELLS[name] + parity] = value
            if name in given:
                cell = CELLS[name] + parity
                config.vout[block, cell] = lab_cell_codes(np.array(value), block, cell, self.chip)
