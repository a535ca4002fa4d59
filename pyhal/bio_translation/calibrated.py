"""Applies a calibration to a placed network. Without one, every function gives the nominal law."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pyhal.arrays import Floats, Ints
from pyhal.bio_translation.draft import Draft
from pyhal.bio_translation.neurons import RISE_CODE, NeuronCodes, precise_code
from pyhal.bio_translation.rows import Rows
from pyhal.bio_translation.voltages import CELLS, never_fires
from pyhal.chip import dac
from pyhal.chip.calibration import Calibration
from pyhal.chip.geometry import BLOCKS, COLUMNS, NEURONS, ROWS, voltage_group

# Weights make up for a threshold's error within this factor, and only if it lies above the rest.
_MOST_COMPENSATION = 1.6
_LEAST_GAP_MV = 4.0


def cell_codes(volts: Floats, block: Ints | int, cell: Ints | int, of: Calibration | None) -> Ints:
    if of and of.cells:
        volts = (volts - of.cells.offset[block, cell]) / of.cells.slope[block, cell]
    return dac.nearest_code(volts)


def neuron_codes_at(draft: Draft, neurons: Ints, calibration: Calibration | None) -> NeuronCodes:
    """The codes for these very circuits, and what they are expected to do."""
    codes, parameters = draft.codes, draft.tables.parameters
    if calibration is None or not len(neurons):
        return codes
    realised, voltages = dict(codes.realised), {}
    currents: dict[str, Any] = {}
    for name, field, fits in (
        ("tau_m", "ileak", calibration.leak),
        ("tau_refrac", "icb", calibration.refractory),
    ):
        if fits:
            curves, inverted = fits.curves[neurons], field == "ileak"
            wanted = np.maximum(parameters[name] * draft.clock.ns_per_ms, 1e-3)
            if name == "tau_m":
                wanted = wanted.clip(*draft.revision.leak_range)
            currents[field] = precise_code(curves.current_for(wanted), inverted=inverted)
            given = curves.time_at(dac.value_of(currents[field], inverted=inverted))
            realised[name] = given / draft.clock.ns_per_ms

    group, levels = voltage_group(neurons), calibration.levels
    offsets = {"v_thresh": levels.threshold, "v_reset": levels.reset} if levels else {}
    for name, cell in CELLS.items():
        volts = dac.value_of(codes.voltages[name])
        if name in offsets:
            # A group shares the cell, which can only take out the mean of its neurons' offsets.
            own = offsets[name][neurons]
            mean = np.bincount(group, own)[group] / np.bincount(group)[group]
            volts = volts - mean
            realised[name] = realised[name] + (own - mean) / codes.voltage_map.volts_per_mv
        voltages[name] = cell_codes(volts, neurons // COLUMNS, cell + neurons % 2, calibration)
    return replace(codes, voltages=voltages, realised=realised, **currents)


@dataclass(frozen=True)
class Drive:
    """For each used driver."""

    drvifall: Ints
    # [driver, column]: the effect of a level here, over that on a nominal chip.
    efficacy: Floats | None


def drive_of(draft: Draft, rows: Rows, neurons: Ints, calibration: Calibration | None) -> Drive:
    used, revision = rows.used, draft.revision
    drvifall, sign = rows.drvifall[used], rows.inhibitory[used].astype(int)
    if calibration is None or not (calibration.drivers or calibration.levels):
        return Drive(drvifall, None)
    of_row, of_neuron = np.ones(len(used)), np.ones((2, NEURONS))
    of_neuron[:, neurons] /= threshold_compensation(draft)
    if fits := calibration.drivers:
        rise = revision.rise_charge / dac.value_of(RISE_CODE, inverted=True)
        wanted, curves = revision.fall_time(dac.value_of(drvifall)), fits.fall[sign, used]
        drvifall = precise_code(curves.current_for(wanted))
        width = revision.pulse_width(rise, curves.time_at(dac.value_of(drvifall)))
        of_row = fits.height[sign, used] * width / revision.pulse_width(rise, wanted)
        of_neuron *= fits.input_gain
    of_column = of_neuron.reshape(2, BLOCKS, COLUMNS)[sign, used // ROWS]
    # Learning needs a level to mean the same in all columns, so its rows only correct the mean.
    learns = draft.wiring.kind_learns[rows.kind[used]]
    if learns.any():
        present = np.isin(np.arange(NEURONS), neurons).reshape(BLOCKS, COLUMNS)[
            used[learns] // ROWS
        ]
        of_column[learns] = of_column[learns].mean(axis=1, where=present, keepdims=True)
    return Drive(drvifall, (of_row[:, None] * of_column).astype(np.float32))


def threshold_compensation(draft: Draft) -> Floats:
    """[sign, neuron]: the factor on weights that makes up for where the threshold really lies.

    With it, input at the threshold moves the membrane by the requested part of its way from rest.
    """
    parameters, threshold = draft.tables.parameters, draft.codes.realised["v_thresh"]
    rest, wanted = parameters["v_rest"], parameters["v_thresh"]
    pulls = np.array([parameters["e_rev_E"], parameters["e_rev_I"]])
    applies = (wanted - rest > _LEAST_GAP_MV) & ~never_fires(parameters)
    applies = applies & (np.abs(pulls - wanted) > _LEAST_GAP_MV)
    with np.errstate(divide="ignore", invalid="ignore"):
        factor = (
            (threshold - rest) / (wanted - rest) * np.abs((pulls - wanted) / (pulls - threshold))
        )
    return np.where(applies, factor.clip(1 / _MOST_COMPENSATION, _MOST_COMPENSATION), 1.0)
