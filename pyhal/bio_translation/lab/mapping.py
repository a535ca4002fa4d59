"""Maps a network as the lab's software does, and says what that software kept quiet about."""

from dataclasses import replace
from functools import partial

import numpy as np

from pyhal.arrays import Floats, Ints
from pyhal.bio_translation import approximations, calibration_findings, limits
from pyhal.bio_translation.clock import Clock
from pyhal.bio_translation.comparisons import compare
from pyhal.bio_translation.configuration import write_neurons, write_row_modes
from pyhal.bio_translation.draft import Draft
from pyhal.bio_translation.fitting import fit
from pyhal.bio_translation.lab import neurons as lab_neurons
from pyhal.bio_translation.lab.places import lab_placement, neuron_order
from pyhal.bio_translation.lab.plasticity import lab_plasticity, lab_setting, of_short_term
from pyhal.bio_translation.lab.policy import LabPolicy
from pyhal.bio_translation.mapping import Mapping, Placed, demand_of, finished, readout_of
from pyhal.bio_translation.plasticity import findings as plastic
from pyhal.bio_translation.plasticity import writing
from pyhal.bio_translation.rows import Rows, rows_of
from pyhal.bio_translation.tables import Tables, tabulate
from pyhal.bio_translation.weights import round_levels
from pyhal.bio_translation.wiring import wiring_of
from pyhal.bio_translation.wording import counted, finding, span
from pyhal.chip import dac
from pyhal.chip.board import Identity
from pyhal.chip.config import Cell, ChipConfig
from pyhal.chip.geometry import BLOCKS, COLUMNS, DRIVERS, MAX_LEVEL, NEURONS, ROWS, SYNAPSES
from pyhal.chip.lab_rule import nominal_lab_currents
from pyhal.errors import MappingError
from pyhal.network import Network, Synapses
from pyhal.report import Finding, Report, Severity

# What the lab's driver currents are factors of.
_BASE_DRVIOUT, _BASE_DRVIFALL = 1.5, 1.0
_VOLTAGE_CELLS = np.arange(Cell.ACAUSAL_CHARGE, Cell.THRESHOLD)


def map_as_the_lab(
    network: Network,
    chip: Identity,
    dither: Floats,
    learnt: dict[Synapses, Floats],
    policy: LabPolicy,
) -> Mapping:
    """As ``map_network``, under the lab's policy."""
    tables, order = tabulate(network, learnt), neuron_order(chip, policy)
    if refusals := limits.absurd_values(tables, lenient=True) + _too_many(tables, len(order)):
        raise MappingError(Report(tuple(refusals), demand_of(tables)))
    neurons = order[: len(tables.neurons)]
    findings = _ignored_delays(tables, Clock(chip.revision.speedup))
    draft = _draft(tables, neurons, chip, policy)
    placement, refusals = lab_placement(draft, neurons)
    findings += lab_neurons.of_voltages(tables, draft.codes, policy) + of_short_term(tables)
    if not (report := Report((*_with_hint(refusals, draft, chip), *findings))).fits:
        weights = draft.unplaced_weights
        raise MappingError(
            replace(report, resources=demand_of(tables), _compare=partial(compare, draft, weights))
        )

    rows, config = rows_of(draft, placement), ChipConfig()
    _write_shared(config, draft, chip)
    write_neurons(config, draft, neurons)
    write_row_modes(config, draft, rows)
    findings += _write_drivers(config, draft, rows, chip, policy)
    steps = _write_levels(config, draft, rows, dither)
    _write_sweep(config, draft, rows, policy)

    placed = Placed(draft, neurons, rows, config, steps)
    findings += approximations.of_weights(draft, placed.weights, draft.largest_weights)
    findings += plastic.of_caught_rows(draft, rows, config)
    findings += lab_neurons.of_currents(tables, draft.codes, neurons, chip, policy)
    findings += _on_dead_circuits(draft, neurons, rows, chip)
    if calibration := chip.calibration:
        leak = calibration.leak if policy.calibrate_leak else None
        refractory = calibration.refractory if policy.calibrate_refractory else None
        applied = replace(calibration, leak=leak, refractory=refractory, levels=None, drivers=None)
        findings += calibration_findings.of_circuits(draft, neurons, rows, config, applied)
    cubics = "neurons" if policy.calibrate_neuron_readout else "pins" * policy.calibrate_pins
    mapping = finished(placed, chip, findings, readout_of(chip, neurons, cubics), "lab_currents")
    # The lab's scripts get the ADC's rate, and cannot choose another.
    kept = tuple(each for each in mapping.report.findings if each.code != "trace-interpolated")
    return replace(mapping, report=replace(mapping.report, findings=kept))


def _draft(tables: Tables, neurons: Ints, chip: Identity, policy: LabPolicy) -> Draft:
    clock, count = Clock(chip.revision.speedup), len(neurons)
    weight = tables.weight
    # A later synapse of a pair of cells takes the place of an earlier one.
    pairs = tables.pre * NEURONS + tables.post
    _, last = np.unique(pairs[::-1], return_index=True)
    replaced = np.ones(len(pairs), bool)
    replaced[len(pairs) - 1 - last] = False
    tables = replace(tables, weight=weight * ~replaced, delay=np.full(len(pairs), clock.delay_ms))

    steps = np.repeat(policy.levels_per_microsiemens(chip.calibration)[:, None], count, axis=1)
    if policy.calibrate_weights and chip.calibration and chip.calibration.lab_currents:
        steps[0] *= chip.calibration.lab_currents.weight_factor[neurons]
    # Levels do not depend on a row's height here, so all count as rows of full height.
    per_weight = steps.ravel()[tables.input] * dac.MAX_CODE
    if plasticity := lab_plasticity(tables):
        plasticity.height[replaced] = 0
        per_weight = np.maximum(per_weight * plasticity.gain, 1e-200)
    codes = lab_neurons.lab_neuron_codes(tables, neurons, chip, policy)
    wiring = wiring_of(tables, codes, clock, plasticity)
    units = tables.weight * per_weight
    return Draft(chip.revision, clock, tables, codes, wiring, plasticity, per_weight, units)


def _write_shared(config: ChipConfig, draft: Draft, chip: Identity) -> None:
    """The plasticity cells. The last projection's short-term setting goes to the whole chip."""
    volts = dac.value_of(config.vout[:, _VOLTAGE_CELLS]) + dac.STEP / 2
    parts = [part for part in draft.tables.synapses.parts if len(part) and part._short_term]
    if settings := [setting for part in parts if (setting := lab_setting(part))]:
        vstdf, vdtc, vfac = settings[-1].shared
        volts[:, -4:] = dac.STEP * (np.array([vfac, vfac, vstdf, vstdf]) + 0.5)
        config.biasb[: 2 * BLOCKS] = dac.MAX_CODE - vdtc
    blocks = np.arange(BLOCKS)[:, None]
    config.vout[:, _VOLTAGE_CELLS] = lab_neurons.lab_cell_codes(volts, blocks, _VOLTAGE_CELLS, chip)


def driver_factors(chip: Identity, policy: LabPolicy) -> Floats:
    """[drviout and drvifall, sign, driver]: the calibration's factors on the base currents."""
    factors = np.ones((2, 2, DRIVERS))
    bases = np.array([_BASE_DRVIOUT, _BASE_DRVIFALL])[:, None, None]
    if policy.calibrate_drivers and chip.calibration and (own := chip.calibration.lab_currents):
        factors = np.array([own.drviout, own.drvifall]) / bases
    elif policy.calibrate_drivers:
        factors *= nominal_lab_currents(chip.revision)[:, :, None] / bases
    return factors


def _write_drivers(
    config: ChipConfig, draft: Draft, rows: Rows, chip: Identity, policy: LabPolicy
) -> list[Finding]:
    """Returns the findings for the currents that it has to clip."""
    if not len(rows.used):
        return []
    factors, wanted = driver_factors(chip, policy), np.zeros((3, DRIVERS))
    used, sign = rows.used, rows.inhibitory[rows.used].astype(int)
    for currents, factor, base, chosen in (
        (wanted[0], factors[0], policy.drviout, policy.drviout_factors),
        (wanted[1], factors[1], policy.drvifall, policy.drvifall_factors),
    ):
        for place, value in chosen.items():
            factor[place] = value
        currents[used] = np.array(base)[sign] * factor[sign, used]
    wanted[2, used] = policy.drvirise
    config.drviout[used], config.drvifall[used] = dac.code_below(wanted[:2, used])
    config.drvirise[used] = dac.code_below(policy.drvirise, inverted=True)

    findings = []
    for name, currents in zip(("drviout", "drvifall", "drvirise"), wanted, strict=True):
        if lab_neurons.is_clipped(currents).any():
            own = np.zeros(len(draft.units))
            own[rows.synapses] = currents[rows.places // COLUMNS]
            findings += [
                lab_neurons.clipped_current(part, name, own[members], "synapse")
                for part, members in draft.tables.synapses.flagged(lab_neurons.is_clipped(own))
            ]
    return findings


def _write_levels(config: ChipConfig, draft: Draft, rows: Rows, dither: Floats) -> Floats:
    levels = np.minimum(draft.units[rows.synapses] / dac.MAX_CODE, MAX_LEVEL)
    config.weights.reshape(SYNAPSES)[rows.places] = round_levels(
        levels, dither.ravel()[rows.places]
    )
    return dac.MAX_CODE / draft.units_per_weight[rows.synapses]


def _write_sweep(config: ChipConfig, draft: Draft, rows: Rows, policy: LabPolicy) -> None:
    if not len(swept := writing.learning_drivers(draft, rows) % ROWS):
        return
    swept = np.array([*swept, *policy.swept_rows])
    config.stdp_rows[:] = swept.min(), swept.max() + 1
    config.stdp_period = (
        int(np.ptp(config.stdp_rows)) * policy.row_period_ms * draft.clock.ns_per_ms
    )
    for part in draft.tables.synapses.parts:
        if part._tables:
            config.stdp_table[:] = part._tables


def _too_many(tables: Tables, available: int) -> list[Finding]:
    if (needed := len(tables.neurons)) <= available:
        return []
    text = f"the network has {needed:,} neurons, and the chip {available}."
    parts, remedy = tables.neurons.owners(np.arange(available, needed)), "Create fewer."
    numbers = {"needed": needed, "available": available}
    return [finding(Severity.ERROR, "too-many-neurons", parts, text, remedy, **numbers)]


def _with_hint(refusals: list[Finding], draft: Draft, chip: Identity) -> list[Finding]:
    if not refusals:
        return []
    # The lab overrules voltages, so only rows stand in the way.
    codes = replace(draft.codes, voltage_set=np.zeros_like(draft.codes.voltage_set))
    if fit(replace(draft, codes=codes), chip, None)[0] is None:
        return refusals
    hint = " PyHAL's own placer finds rows for this network: use pyNN.hardware."
    return [replace(each, remedy=each.remedy + hint) for each in refusals]


def _ignored_delays(tables: Tables, clock: Clock) -> list[Finding]:
    return [
        finding(
            Severity.INFO,
            "delay-fixed",
            part,
            f"a delay of {span(tables.delay[rows], 'ms')} becomes {clock.delay_ms:g} ms in "
            f"{counted(len(rows), 'synapse')}.",
            "The lab's translation applies no delays.",
            count=len(rows),
            requested=tables.delay[rows].mean(),
            realised=clock.delay_ms,
        )
        for part, rows in tables.synapses.flagged(tables.delay != clock.delay_ms)
    ]


def _on_dead_circuits(draft: Draft, neurons: Ints, rows: Rows, chip: Identity) -> list[Finding]:
    if not (chip.dead_neurons or chip.dead_drivers):
        return []
    on_dead_rows = np.zeros(len(draft.units), bool)
    on_dead_rows[rows.synapses] = np.isin(rows.places // COLUMNS, list(chip.dead_drivers))
    affected = [
        *draft.tables.neurons.flagged(np.isin(neurons, list(chip.dead_neurons))),
        *draft.tables.synapses.flagged(on_dead_rows),
    ]
    return [
        finding(
            Severity.WARNING,
            "dead-circuits",
            part,
            f"{len(members):,} of its {len(part):,} lie on circuits that do not work.",
            "Move them with an offset or a permutation.",
            count=len(members),
        )
        for part, members in affected
    ]
