"""What each plastic projection asks of its rows."""

from dataclasses import dataclass

import numpy as np

from pyhal.arrays import Floats, Ints
from pyhal.bio_translation.clock import Clock
from pyhal.bio_translation.plasticity.rules import Rule, compile_rule
from pyhal.bio_translation.plasticity.short_term import Setting, closest_setting
from pyhal.bio_translation.tables import Tables
from pyhal.chip import dac
from pyhal.chip.geometry import MAX_LEVEL
from pyhal.network import Synapses
from pyhal.network.synapses import SHORT_TERM, STDP


@dataclass(frozen=True)
class Plasticity:
    # The first is None, for static rows.
    settings: tuple[Setting | None, ...]
    rules: dict[Synapses, Rule]
    # For each synapse: its number among the settings; what its weight is multiplied by to give the
    # row's pulse; and, if it learns, the drviout code that puts w_max on the top level, or else 0.
    setting: Ints
    gain: Floats
    height: Ints


def means(synapses: Synapses, names: dict[str, object]) -> dict[str, float]:
    """A row has one setting and a chip one rule, so a projection's synapses get their mean."""
    return {name: float(f"{synapses._values[name].mean():.12g}") for name in names}


def setting_of(synapses: Synapses, clock: Clock) -> Setting | None:
    return closest_setting(*means(synapses, dict(SHORT_TERM)).values(), clock)


def plasticity_of(tables: Tables, units_per_weight: Floats, clock: Clock) -> Plasticity | None:
    plastic = [p for p in tables.synapses.parts if len(p) and (p._short_term or p._learns)]
    if not plastic:
        return None
    settings: dict[Setting | None, int] = {None: 0}
    rules: dict[Synapses, Rule] = {}
    count = len(tables.weight)
    setting, gain, height = np.zeros(count, int), np.ones(count), np.zeros(count, int)
    for part in plastic:
        rows = tables.synapses.rows(part)
        if part._short_term:
            chosen = setting_of(part, clock)
            setting[rows] = settings.setdefault(chosen, len(settings))
            gain[rows] = part._values["U"] / (chosen.first_pulse if chosen else 1)
        if part._learns:
            top = np.maximum(part._values["w_max"] * units_per_weight[rows] * gain[rows], 1e-9)
            height[rows] = np.rint(top / MAX_LEVEL).clip(dac.MIN_PRECISE_CODE, dac.MAX_CODE)
            # Within a DAC step, w_max is the top level exactly.
            levels = top / height[rows]
            reached = np.abs(levels - MAX_LEVEL) < 1
            gain[rows] *= np.where(reached, MAX_LEVEL / levels, 1)
            level = float(np.where(reached, MAX_LEVEL, levels).mean())
            rules[part] = compile_rule(means(part, dict(STDP)), level, part._tables)
    return Plasticity(tuple(settings), rules, setting, gain, height)
