"""Maps a network to one chip."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from pyhal.arrays import Floats, Ints
from pyhal.bio_translation import approximations, limits
from pyhal.bio_translation.comparisons import compare
from pyhal.bio_translation.configuration import write_neurons, write_synapses
from pyhal.bio_translation.draft import Draft, draft_of
from pyhal.bio_translation.fitting import fit
from pyhal.bio_translation.rows import Rows, last_drivers, rows_of
from pyhal.bio_translation.tables import Tables, tabulate
from pyhal.chip.board import Identity, Move, Probes
from pyhal.chip.config import ChipConfig
from pyhal.chip.geometry import BLOCKS, DRIVERS, NEURONS, ROWS, SYNAPSES, VOLTAGE_GROUPS
from pyhal.errors import MappingError
from pyhal.network import Network
from pyhal.report import Report, Usage


@dataclass(frozen=True)
class Placed:
    """A network with its places and codes on one chip."""

    draft: Draft
    # For each row of the neuron table, its neuron on the chip.
    neurons: Ints
    rows: Rows
    config: ChipConfig
    weights: Floats


@dataclass(frozen=True)
class Mapping(Placed):
    # The rows of the neuron table that are sampled, in the order of the probes.
    membrane_rows: Ints
    conductance_rows: Ints
    report: Report

    @property
    def probes(self) -> Probes:
        return Probes(self.neurons[self.membrane_rows], self.neurons[self.conductance_rows])


def map_network(
    network: Network, chip: Identity, dither: Floats, previous: Mapping | None = None
) -> Mapping:
    """Raises MappingError with every reason. What is in ``previous`` stays there if it can.

    ``dither`` has a number from 0 to 1 for each synapse of the chip, and decides how weights round.
    """
    tables = tabulate(network)
    if absurd := limits.absurd_values(tables):
        raise MappingError(Report(tuple(absurd), _demand(tables)))
    draft = draft_of(tables, chip.revision)
    kept = (previous.neurons, last_drivers(draft, previous.rows)) if previous else (None, None)
    placement, refusals = fit(draft, chip, *kept)
    refusals += limits.unsupported_models(tables)
    findings = approximations.of_neurons(draft) + approximations.of_delays(draft)
    if placement is None or refusals:
        weights = draft.unplaced_weights
        findings = refusals + findings + approximations.of_weights(draft, weights)
        report = Report(tuple(findings), _demand(tables), _compare=partial(compare, draft, weights))
        raise MappingError(report)

    rows = rows_of(draft, placement)
    config = ChipConfig()
    write_neurons(config, draft, placement.neurons)
    weights = write_synapses(config, draft, rows, dither)
    findings += approximations.of_weights(draft, weights)
    findings += approximations.of_shared_places(draft, rows)
    findings += approximations.of_station(draft, chip)
    placed = Placed(draft, placement.neurons, rows, config, weights)
    return Mapping(
        **vars(placed),
        membrane_rows=np.flatnonzero(tables.recorded("v")),
        conductance_rows=np.flatnonzero(tables.recorded("gsyn_exc", "gsyn_inh")),
        report=Report(
            tuple(findings),
            _resources(draft, rows, config, chip),
            _compare=partial(compare, draft, weights),
            _placed=placed,
        ),
    )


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


def _demand(tables: Tables) -> dict[str, Usage]:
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
