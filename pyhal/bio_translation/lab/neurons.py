"""The lab's voltage map, and its codes for placed neurons."""

import numpy as np

from pyhal.arrays import Bools, Floats, Ints
from pyhal.bio_translation.approximations import CHIP_CM_NF
from pyhal.bio_translation.clock import Clock
from pyhal.bio_translation.lab.policy import LabPolicy
from pyhal.bio_translation.neurons import NeuronCodes
from pyhal.bio_translation.tables import Tables
from pyhal.bio_translation.voltages import CELLS, SILENT_THRESHOLD_VOLTS, VoltageMap
from pyhal.bio_translation.wording import counted, finding, span
from pyhal.chip import dac
from pyhal.chip.board import Identity
from pyhal.chip.config import Cell
from pyhal.chip.geometry import COLUMNS, voltage_group
from pyhal.network import Part
from pyhal.report import Finding, Severity

LOWEST_MV, THRESHOLD_MV = -80.0, -55.0
SHARED = ("e_rev_I", "v_rest", "v_reset", "v_thresh")
_UNCALIBRATED_UA_PER_NS = 0.01
# How far a rest must lie below a threshold whose offset is unknown, and below a measured one.
_QUIET_MARGIN_VOLTS, _NOISE_MARGIN_VOLTS = 0.1, 0.02


def lab_voltage_map(chip: Identity, policy: LabPolicy) -> tuple[VoltageMap, float]:
    """The map, and the volts of the excitatory reversal cells, which are not on it."""
    revision, cells = chip.revision, chip.calibration and chip.calibration.cells
    low, high = revision.lowest_volts, revision.highest_volts
    if cells:
        low = max(low, float(cells.lowest[:, : Cell.E_EXC].max()))
        high = float(cells.highest[:, Cell.E_EXC : Cell.E_EXC + 2].min())
    threshold = min(low + (high - low) / (1 + policy.headroom), revision.highest_threshold_volts)
    slope = (threshold - low) / (THRESHOLD_MV - LOWEST_MV)
    reversal = threshold + policy.headroom * (threshold - low)
    return VoltageMap(slope, low - LOWEST_MV * slope), reversal


def lab_cell_codes(volts: Floats, block: Ints | int, cell: Ints | int, chip: Identity) -> Ints:
    """Not quite the fit's inverse, but what the lab's networks were tuned with."""
    if cells := chip.calibration and chip.calibration.cells:
        volts = volts / cells.slope[block, cell] - cells.offset[block, cell]
    return dac.code_below(volts)


def lab_neuron_codes(
    tables: Tables, neurons: Ints, chip: Identity, policy: LabPolicy
) -> NeuronCodes:
    parameters, revision, calibration = tables.parameters, chip.revision, chip.calibration
    ns_per_ms = Clock(revision.speedup).ns_per_ms
    voltage_map, reversal = lab_voltage_map(chip, policy)

    # The first neuron of a voltage group decides for all.
    groups = voltage_group(neurons)
    _, first, group = np.unique(groups, return_index=True, return_inverse=True)
    realised = {name: parameters[name][first[group]] for name in SHARED}
    for (number, name), value in policy.group_voltages.items():
        realised[name][groups == number] = value
    if policy.avoid_spikes:
        highest = voltage_map.to_mv(_highest_quiet_rest(neurons, chip))
        realised["v_rest"] = np.minimum(realised["v_rest"], highest)
    volts = {name: voltage_map.to_volts(values) for name, values in realised.items()}
    volts["e_rev_E"] = np.full(len(neurons), reversal)
    realised["e_rev_E"] = voltage_map.to_mv(volts["e_rev_E"] + revision.excitatory_lift)
    if policy.avoid_spikes:
        volts["v_thresh"][:] = SILENT_THRESHOLD_VOLTS
    voltages = {
        name: lab_cell_codes(volts[name], neurons // COLUMNS, cell + neurons % 2, chip)
        for name, cell in CELLS.items()
    }

    leak, refractory = (calibration.leak, calibration.refractory) if calibration else (None, None)
    ileak, icb = _wanted_currents(tables, neurons, chip, policy)
    ileak_codes, icb_codes = dac.code_below(ileak, inverted=True), dac.code_below(icb)
    ileak = np.maximum(dac.value_of(ileak_codes, inverted=True), dac.STEP)
    icb = np.maximum(dac.value_of(icb_codes), dac.STEP)
    tau_m = leak.curves[neurons].time_at(ileak) if leak else revision.leak_time(ileak)
    tau_refrac = (
        refractory.curves[neurons].time_at(icb) if refractory else revision.refractory_time(icb)
    )
    realised |= {"tau_m": tau_m / ns_per_ms, "tau_refrac": tau_refrac / ns_per_ms}
    # A row's time course is its driver's, whatever the neurons ask for.
    drvifall = np.zeros((2, len(neurons)), np.uint16)
    return NeuronCodes(voltage_map, voltages, group, ileak_codes, icb_codes, drvifall, realised)


def _highest_quiet_rest(neurons: Ints, chip: Identity) -> Floats:
    """In volts. A real threshold cell ends below what is written, and where the rest's does."""
    calibration = chip.calibration
    if not (calibration and calibration.cells):
        end = chip.revision.highest_volts if chip.mismatched else SILENT_THRESHOLD_VOLTS
        return np.full(len(neurons), end - _QUIET_MARGIN_VOLTS)
    cells = calibration.cells.highest[neurons // COLUMNS, Cell.THRESHOLD + neurons % 2]
    top = np.minimum(cells, SILENT_THRESHOLD_VOLTS)
    if not calibration.levels:
        return np.asarray(top - _QUIET_MARGIN_VOLTS)
    groups = voltage_group(neurons)
    lowest = np.zeros(groups.max(initial=0) + 1)
    np.minimum.at(lowest, groups, calibration.levels.threshold[neurons])
    return np.asarray(top + lowest[groups] - _NOISE_MARGIN_VOLTS)


def _wanted_currents(
    tables: Tables, neurons: Ints, chip: Identity, policy: LabPolicy
) -> tuple[Floats, Floats]:
    """``ileak`` and ``icb`` in µA, which may lie beyond the DACs' range."""
    parameters, revision, calibration = tables.parameters, chip.revision, chip.calibration
    ns_per_ms = Clock(revision.speedup).ns_per_ms
    tau_m, tau_refrac = (parameters[name] * ns_per_ms for name in ("tau_m", "tau_refrac"))
    leak, refractory = (calibration.leak, calibration.refractory) if calibration else (None, None)
    ileak = 1000 * CHIP_CM_NF / parameters["tau_m"] * _UNCALIBRATED_UA_PER_NS
    if policy.calibrate_leak and leak and leak.lab_quadratic is not None:
        with np.errstate(divide="ignore"):
            ileak = 1 / np.polyval(leak.lab_quadratic[neurons].T, tau_m)
    elif policy.calibrate_leak and leak:
        ileak = leak.curves[neurons].current_for(tau_m)
    elif policy.calibrate_leak and not chip.mismatched:
        ileak = revision.leak_current(tau_m)
    icb = np.full(len(neurons), policy.icb)
    if policy.calibrate_refractory:
        tau_refrac = np.maximum(tau_refrac, 1e-3)
        curves = refractory.curves[neurons] if refractory else None
        icb = curves.current_for(tau_refrac) if curves else revision.refractory_current(tau_refrac)
    return ileak, icb


def of_currents(
    tables: Tables, codes: NeuronCodes, neurons: Ints, chip: Identity, policy: LabPolicy
) -> list[Finding]:
    if all((each % dac.MAX_CODE).all() for each in (codes.ileak, codes.icb)):
        return []
    currents = _wanted_currents(tables, neurons, chip, policy)
    return [
        clipped_current(part, name, current[rows], "neuron")
        for name, current in zip(("ileak", "icb"), currents, strict=True)
        for part, rows in tables.neurons.flagged(is_clipped(current))
    ]


def is_clipped(current: Floats) -> Bools:
    return (current < 0) | (current > dac.FULL_SCALE + dac.STEP)


def clipped_current(part: Part, name: str, currents: Floats, noun: str) -> Finding:
    text = (
        f"{name} of {span(currents, 'µA')} is clipped to the range of 0 to {dac.FULL_SCALE:g} µA "
        f"in {counted(len(currents), noun)}."
    )
    remedy = "Ask for a less extreme value."
    return finding(Severity.WARNING, "current-clipped", part, text, remedy, count=len(currents))


def of_voltages(tables: Tables, codes: NeuronCodes, policy: LabPolicy) -> list[Finding]:
    findings = []
    for name in SHARED:
        wanted, given = tables.parameters[name], codes.realised[name]
        reason = "another neuron of the voltage group decides"
        if name == "v_rest" and policy.avoid_spikes:
            reason += ", or avoidSpikes keeps it below the highest threshold"
        findings += [
            finding(
                Severity.WARNING,
                "voltage-overruled",
                part,
                f"{name} of {span(wanted[rows], 'mV')} becomes {span(given[rows], 'mV')} in "
                f"{counted(len(rows), 'neuron')}, as {reason}.",
                "Give the same voltages to all even, and to all odd, neurons of a block.",
                count=len(rows),
                requested=wanted[rows].mean(),
                realised=given[rows].mean(),
            )
            for part, rows in tables.neurons.flagged(wanted != given)
        ]
        findings += [
            finding(
                Severity.INFO,
                "voltage-extrapolated",
                part,
                f"{name} of {span(given[rows], 'mV')} lies outside the lab's map, which goes from "
                f"{LOWEST_MV:g} to {THRESHOLD_MV:g} mV.",
                "It is written all the same; the cells end near -96 and -30 mV.",
                requested=given[rows].mean(),
            )
            for part, rows in tables.neurons.flagged((given < LOWEST_MV) | (given > THRESHOLD_MV))
        ]
    return findings
