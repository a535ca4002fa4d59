"""Compiles an STDP rule into look-up tables, a threshold and the charge of a pair.

The chip collects pairs until their charge passes the threshold, and then takes one step through a
table. So the threshold stands for some number of pairs, and a table entry is where the rule would
have taken the weight after that many (Pfeil et al. 2012, Front. Neurosci. 6:90).
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from pyhal.arrays import Floats
from pyhal.chip import dac
from pyhal.chip.geometry import MAX_LEVEL
from pyhal.chip.plasticity import PAIR_VOLTS, SMALLEST_THRESHOLD_VOLTS, vclr_for
from pyhal.network.synapses import Tables

# Vcthigh stays at 1 V, its limit, and Vctlow within a cell's range.
HIGH_VOLTS = 1.0
_LARGEST_THRESHOLD_VOLTS = 0.85
_SMALLEST_PAIRS = 1.25 * SMALLEST_THRESHOLD_VOLTS / PAIR_VOLTS
# Vclr must stay within a cell's range too.
_LARGEST_PAIRS = 4 * _LARGEST_THRESHOLD_VOLTS / PAIR_VOLTS
# A rule that depends on the weight needs steps of several levels, or half of them would be dead.
_DEPENDENT_STEP = 4
_SUBSTEPS = 64


@dataclass(frozen=True)
class Rule:
    """One chip has one. Pairs are acausal first, then causal."""

    tables: Tables
    # Codes of Vclra and Vclrc, and of Vctlow.
    charges: tuple[int, int]
    low: int

    def sparing_level_zero(self) -> "Rule":
        """The rule for rows in which 0 must go on meaning that there is no synapse."""
        acausal, causal = ((0, *(max(level, 1) for level in each[1:])) for each in self.tables)
        return replace(self, tables=(acausal, causal))


def compile_rule(values: Mapping[str, float], top: float, tables: Tables | None) -> Rule:
    """``top`` is the level that ``w_max`` falls on, which is above 15 if that is out of reach."""
    taus = np.array([values["tau_minus"], values["tau_plus"]])
    amplitudes = np.array([-values["A_minus"], values["A_plus"]])
    # Both sides have the same τ on the chip; keeping their areas in proportion keeps the drift.
    rates = np.abs(amplitudes) * taus / taus.mean() * top
    fastest = max(rates.max(), 1e-12)
    exponents = values["mu_minus"], values["mu_plus"]
    step = _DEPENDENT_STEP if any(exponents) else 1
    if tables is None:
        step = min(max(step, math.ceil(_SMALLEST_PAIRS * fastest)), MAX_LEVEL)
        bottom = min(top * values["w_min"] / values["w_max"], MAX_LEVEL)
        acausal, causal = (
            _table(step * np.sign(amplitude), exponent, bottom, top)
            for amplitude, exponent in zip(amplitudes, exponents, strict=True)
        )
        tables = acausal, causal
    pairs = float(np.clip(step / fastest, _SMALLEST_PAIRS, _LARGEST_PAIRS))
    threshold = min(pairs * PAIR_VOLTS, _LARGEST_THRESHOLD_VOLTS)
    vclra, vclrc = dac.nearest_code(vclr_for(threshold / pairs * rates / fastest)).tolist()
    low = dac.nearest_code(HIGH_VOLTS) - dac.nearest_code(threshold)
    return Rule(tables, (vclra, vclrc), int(low))


def _table(step: float, exponent: float, bottom: float, top: float) -> tuple[int, ...]:
    levels: Floats = np.arange(MAX_LEVEL + 1.0).clip(bottom, top)
    for _ in range(_SUBSTEPS if exponent else 1):
        room = (top - levels if step > 0 else levels - bottom) / top
        change = step / _SUBSTEPS * room**exponent if exponent else step
        levels = (levels + change).clip(bottom, top)
    return tuple(np.rint(levels).clip(0, MAX_LEVEL).astype(int).tolist())
