"""The codes that each neuron needs, wherever it is placed, and what they realise."""

from dataclasses import dataclass

import numpy as np

from pyhal.arrays import Floats, Ints
from pyhal.bio_translation.clock import Clock
from pyhal.bio_translation.voltages import VoltageMap, fit_voltage_map, voltage_codes
from pyhal.chip import dac
from pyhal.chip.revision import Revision

# The lab's setting, and the only one at which a PSP was measured.
RISE_CODE = dac.code_below(1.0, inverted=True)


@dataclass(frozen=True)
class NeuronCodes:
    voltage_map: VoltageMap
    voltages: dict[str, Ints]
    # Neurons with equal numbers here can share a voltage group.
    voltage_set: Ints
    ileak: Ints
    icb: Ints
    # [sign, neuron]: the code for the rows that reach it.
    drvifall: Ints
    realised: dict[str, Floats]


def precise_code(current: Floats, *, inverted: bool = False) -> Ints:
    return dac.nearest_code(current, inverted=inverted, lowest=dac.MIN_PRECISE_CODE)


def neuron_codes(parameters: dict[str, Floats], revision: Revision) -> NeuronCodes:
    ns_per_ms = Clock(revision.speedup).ns_per_ms
    voltage_map = fit_voltage_map(parameters, revision)
    voltages = voltage_codes(parameters, voltage_map, revision)
    tau_m = np.clip(parameters["tau_m"] * ns_per_ms, *revision.leak_range)
    ileak = precise_code(revision.leak_current(tau_m), inverted=True)
    icb = precise_code(revision.refractory_current(parameters["tau_refrac"] * ns_per_ms))
    tau_syn = np.array([parameters["tau_syn_E"], parameters["tau_syn_I"]])
    drvifall = precise_code(
        revision.fall_current(np.clip(tau_syn * ns_per_ms, *revision.fall_range))
    )

    realised = {name: voltage_map.to_mv(dac.value_of(codes)) for name, codes in voltages.items()}
    realised["e_rev_E"] += revision.excitatory_lift / voltage_map.volts_per_mv
    realised["tau_m"] = revision.leak_time(dac.value_of(ileak, inverted=True)) / ns_per_ms
    realised["tau_refrac"] = revision.refractory_time(dac.value_of(icb)) / ns_per_ms
    realised["tau_syn_E"], realised["tau_syn_I"] = (
        revision.fall_time(dac.value_of(drvifall)) / ns_per_ms
    )
    packed = np.ravel_multi_index(tuple(voltages.values()), (dac.MAX_CODE + 1,) * len(voltages))
    voltage_set = np.unique(packed, return_inverse=True)[1]
    return NeuronCodes(voltage_map, voltages, voltage_set, ileak, icb, drvifall, realised)
