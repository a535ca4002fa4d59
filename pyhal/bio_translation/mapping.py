"""Maps a network to one chip."""

from dataclasses import dataclass, fields, replace
from functools import cached_property, partial

import numpy as np

from pyhal.arrays import Floats, Ints
from pyhal.bio_translation import _levels, approximations, calibration_findings, limits
from pyhal.bio_translation.calibrated import drive_of, neuron_codes_at
from pyhal.bio_translation.comparisons import compare
from pyhal.bio_translation.configuration import write_neurons, write_row_modes, write_synapses
from pyhal.bio_translation.draft import Draft, draft_of
from pyhal.bio_translation.fitting import fit
from pyhal.bio_translation.plasticity import findings as plastic
from pyhal.bio_translation.plasticity import writing
from pyhal.bio_translation.rows import Rows, last_drivers, rows_of
from pyhal.bio_translation.tables import Tables, tabulate
from pyhal.chip.board import Identity, Move, Probes
from pyhal.chip.config import ChipConfig
from pyhal.chip.geometry import (
    BLOCKS,
    DRIVERS,
    MAX_LEVEL,
    NEURONS,
    ROWS,
    SYNAPSES,
    VOLTAGE_GROUPS,
    output_pin,
)
from pyhal.errors import MappingError
from pyhal.network import Network, Synapses
from pyhal.report import Finding, Report, Usage


@dataclass(frozen=True)
class Placed:
    """A network with its places and codes on one chip."""

    draft: Draft
    # For each row of the neuron table, its neuron on the chip.
    neurons: Ints
    rows: Rows
    config: ChipConfig
    # The weight that one level stands for, for each of ``rows.synapses``.
    steps: Floats

    @cached_property
    def weights(self) -> Floats:
        return self.weights_at(self.config.weights)

    def weights_at(self, levels: Ints) -> Floats:
        """For each synapse, what the chip's levels stand for."""
        flat = np.ascontiguousarray(levels, np.uint8).ravel()
        rows, count = self.rows, len(self.draft.units)
        return _levels.weights_at(rows.synapses, rows.places, self.steps, flat, count)


@dataclass(frozen=True)
class Mapping(Placed):
    # The rows of the neuron table that are sampled, in the order of the probes.
    membrane_rows: Ints
    conductance_rows: Ints
    # For each neuron, a cubic from what its pin shows to its volts, highest power first.
    readout: Floats
    # The pins on which an oscilloscope sees the membranes.
    scope_pins: frozenset[int]
    report: Report

    @property
    def probes(self) -> Probes:
        return Probes(self.neurons[self.membrane_rows], self.neurons[self.conductance_rows])


def map_network(
    network: Network,
    chip: Identity,
    dither: Floats,
    learnt: dict[Synapses, Floats],
    previous: Mapping | None = None,
) -> Mapping:
    """Raises MappingError with every reason. What is in ``previous`` stays there if it can.

    ``dither`` has a number from 0 to 1 for each synapse of the chip, and decides how weights round.
    """
    if refusal := limits.far_too_large(network):
        raise MappingError(refusal)
    tables = tabulate(network, learnt)
    if absurd := limits.absurd_values(tables):
        raise MappingError(Report(tuple(absurd), demand_of(tables)))
    draft = draft_of(tables, chip.revision)
    kept = (previous.neurons, last_drivers(draft, previous.rows)) if previous else (None, None)
    placement, refusals = fit(draft, chip, *kept)
    refusals += plastic.conflicts(draft)
    findings = approximations.of_voltages(draft) + approximations.of_delays(draft)
    findings += plastic.of_models(draft)
    if placement is None or refusals:
        weights = draft.unplaced_weights
        findings += approximations.of_time_constants(draft)
        findings += approximations.of_weights(draft, weights, draft.largest_weights)
        findings += plastic.of_ranges(draft, draft.largest_weights)
        comparisons = partial(compare, draft, weights)
        raise MappingError(Report((*refusals, *findings), demand_of(tables), _compare=comparisons))

    neurons, calibration, config = placement.neurons, chip.calibration, ChipConfig()
    draft = replace(draft, codes=neuron_codes_at(draft, neurons, calibration))
    rows = rows_of(draft, placement)
    write_neurons(config, draft, neurons)
    write_row_modes(config, draft, rows)
    steps = write_synapses(config, draft, rows, drive_of(draft, rows, neurons, calibration), dither)
    if draft.plasticity:
        writing.write_short_term(config, draft, rows)
        if rule := writing.write_learning(config, draft, rows, neurons):
            gaps = int(writing.gaps(config, rows, neurons).sum())
            findings += plastic.of_sweep(draft, rows, config, rule, gaps)
        writing.calibrate_cells(config, calibration)

    placed = Placed(draft, neurons, rows, config, steps)
    largest = placed.weights_at(np.full_like(config.weights, MAX_LEVEL))
    findings += approximations.of_time_constants(draft)
    findings += approximations.of_weights(draft, placed.weights, largest)
    findings += plastic.of_ranges(draft, largest)
    findings += approximations.of_shared_places(draft, rows)
    if calibration:
        findings += calibration_findings.of_circuits(draft, neurons, rows, config, calibration)
        findings += calibration_findings.of_thresholds(draft) if calibration.levels else []
    return finished(placed, chip, findings, readout_of(chip, neurons, "neurons"), "drivers")


def finished(
    placed: Placed, chip: Identity, findings: list[Finding], readout: Floats, drivers: str
) -> Mapping:
    """What both policies end with."""
    draft, tables = placed.draft, placed.draft.tables
    on_scope = np.isin(output_pin(placed.neurons), list(chip.scope_pins))
    findings = findings + approximations.of_sampling(draft, on_scope)
    if len(tables.neurons):
        findings += calibration_findings.of_missing_calibration(chip, drivers)
    return Mapping(
        **{each.name: getattr(placed, each.name) for each in fields(placed)},
        membrane_rows=np.flatnonzero(tables.recorded("v")),
        conductance_rows=np.flatnonzero(tables.recorded("gsyn_exc", "gsyn_inh")),
        readout=readout,
        scope_pins=chip.scope_pins,
        report=Report(
            tuple(findings),
            _resources(draft, placed.rows, placed.config, chip),
            _compare=partial(compare, draft, placed.weights),
            _placed=placed,
        ),
    )


def readout_of(chip: Identity, neurons: Ints, cubics: str) -> Floats:
    """``cubics`` names those of the calibration to use; without a name the pins are read raw."""
    gain, offset = (chip.revision.pin_gain, chip.revision.pin_offset) if cubics else (1, 0)
    if cubics and (fits := chip.calibration and chip.calibration.readout):
        return fits.neurons[neurons] if cubics == "neurons" else fits.pins[output_pin(neurons)]
    return np.tile([0, 0, 1 / gain, -offset / gain], (len(neurons), 1))


def move_between(old: Mapping, new: Mapping) -> Move:
    """How the state of a running network follows it to a new mapping."""
    neuron_origins = np.full(NEURONS, -1)
    neuron_origins[new.neurons[: len(old.neurons)]] = old.neurons

    # Any row of the same source and sign will do; the more traits agree, the better.
    by_traits: dict[tuple[int, ...], int] = {}
    for driver, purpose in old.rows.purposes().items():
        for traits in range(2, len(purpose) + 1):
            by_traits.setdefault(purpose[:traits], driver)
    driver_origins = np.full(DRIVERS, -1)
    for driver, purpose in new.rows.purposes().items():
        for traits in range(2, len(purpose) + 1):
            driver_origins[driver] = by_traits.get(purpose[:traits], driver_origins[driver])

    before, after = old.draft.codes.voltage_map, new.draft.codes.voltage_map
    scale = after.volts_per_mv / before.volts_per_mv
    offset = after.volts_at_zero - before.volts_at_zero * scale
    return Move(neuron_origins, driver_origins, scale, offset)


def demand_of(tables: Tables) -> dict[str, Usage]:
    return {
        "neurons": Usage(len(tables.neurons), NEURONS),
        "synapses": Usage(int(np.count_nonzero(tables.weight)), SYNAPSES),
    }


def _resources(draft: Draft, rows: Rows, config: ChipConfig, chip: Identity) -> dict[str, Usage]:
    resources = {
        "neurons": Usage(len(draft.tables.neurons), NEURONS - len(chip.dead_neurons)),
        "synapses": Usage(int(np.count_nonzero(config.weights)), SYNAPSES),
    }
    for block in range(BLOCKS):
        dead = sum(driver // ROWS == block for driver in chip.dead_drivers)
        used = int(np.count_nonzero(rows.used // ROWS == block))
        resources[f"rows in block {block}"] = Usage(used, ROWS - dead)
    sets = int(draft.codes.voltage_set.max(initial=-1)) + 1
    return resources | {"voltage sets": Usage(sets, VOLTAGE_GROUPS)}
