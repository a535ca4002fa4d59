"""Refuses values and runs that are so far out that approximating them would hide a mistake."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from pyhal.arrays import Floats
from pyhal.bio_translation.tables import Table, Tables
from pyhal.bio_translation.wording import finding
from pyhal.chip.geometry import DRIVERS, NEURONS, ROWS, SYNAPSES
from pyhal.network import Network, Neurons, PoissonSources, SpikeSources, Synapses
from pyhal.report import Finding, Report, Severity, Usage

MOST_CELLS = 100_000
_MOST_ANALYSED_SYNAPSES = 2_000_000
WHAT_FITS = (
    f"The chip has {NEURONS} neurons and {SYNAPSES:,} synapses; a neuron can hear {ROWS} sources, "
    f"and all together {DRIVERS}."
)

LONGEST_RUN_MS = 1e8
# What a board's playback memory holds.
MOST_SOURCE_SPIKES = 2e8
# 2 GB of float32.
MOST_SAMPLES = 5e8

_VOLTAGE, _TIME_CONSTANT = (-1e3, 1e3), (1e-3, 1e5)
_NEURON_BOUNDS = {
    "cm": (1e-6, 1e3),
    "tau_m": _TIME_CONSTANT,
    "tau_refrac": (0.0, 1e5),
    "tau_syn_E": _TIME_CONSTANT,
    "tau_syn_I": _TIME_CONSTANT,
    "i_offset": (-1e3, 1e3),
    "v_rest": _VOLTAGE,
    # Scripts silence a neuron with a threshold such as 1000 mV.
    "v_thresh": (-1e3, 1e4),
    "v_reset": _VOLTAGE,
    "e_rev_E": _VOLTAGE,
    "e_rev_I": _VOLTAGE,
}
_WEIGHT_BOUNDS, _DELAY_BOUNDS, _RATE_BOUNDS, _TIME_BOUNDS = (0, 100), (0, 1e5), (0, 1e5), (0, 1e12)

_PLASTICITY_BOUNDS = {
    **dict.fromkeys(("tau_rec", "tau_facil"), (0.0, 1e6)),
    **dict.fromkeys(("tau_plus", "tau_minus"), _TIME_CONSTANT),
    **dict.fromkeys(("A_plus", "A_minus"), (-100.0, 100.0)),
    **dict.fromkeys(("mu_plus", "mu_minus"), (0.0, 10.0)),
}


def absurd_values(tables: Tables, *, lenient: bool = False) -> list[Finding]:
    """``lenient`` lets pass what scripts for the lab's software do on purpose."""
    findings: list[Finding] = []
    for name, bounds in _NEURON_BOUNDS.items():
        label = "v_rest, with i_offset folded in," if name == "v_rest" else name
        unit = Neurons.PARAMETERS[name].unit
        findings += _outside(tables.neurons, label, tables.parameters[name], unit, bounds)
    initial = np.nan_to_num(tables.neurons.column(lambda part: part._initial_v))
    findings += _outside(tables.neurons, "initial v", initial, "mV", _VOLTAGE)
    bounds = (0, 1e12) if lenient else _WEIGHT_BOUNDS
    findings += _outside(tables.synapses, "weight", tables.weight, "µS", bounds)
    findings += _outside(tables.synapses, "delay", tables.delay, "ms", _DELAY_BOUNDS)

    for synapses in tables.synapses.parts:
        findings += _absurd_plasticity(synapses) if len(synapses._values) > 2 else []

    reset, threshold = tables.parameters["v_reset"], tables.parameters["v_thresh"]
    for neurons, rows in tables.neurons.flagged((reset >= threshold) & (not lenient)):
        findings.append(
            finding(
                Severity.ERROR,
                "reset-above-threshold",
                neurons,
                f"v_reset is {reset[rows[0]]:g} mV, not below v_thresh "
                f"({threshold[rows[0]]:g} mV).",
                "For a neuron that fires by itself, raise v_rest above v_thresh instead.",
                v_reset=reset[rows[0]],
                v_thresh=threshold[rows[0]],
            )
        )
    return findings


def far_too_large(network: Network) -> Report | None:
    """Counting fan-in and rows would take gigabytes, and the verdict is plain without them."""
    parts = [cells for cells in network.populations if isinstance(cells, Neurons)]
    neurons, synapses = sum(map(len, parts)), sum(map(len, network.projections))
    if network.cell_count <= MOST_CELLS and synapses <= _MOST_ANALYSED_SYNAPSES:
        return None
    factor = min(NEURONS / max(neurons, 1), (SYNAPSES / max(synapses, 1)) ** 0.5, 1)
    refusal = finding(
        Severity.ERROR,
        "too-many-neurons" if neurons > NEURONS else "network-too-large",
        parts,
        f"the network has {neurons:,} neurons, {network.cell_count - neurons:,} sources and "
        f"{synapses:,} synapses, too many to look at more closely.",
        f"{WHAT_FITS} Multiply the sizes by {factor:.2g} or less.",
        needed=neurons if neurons > NEURONS else synapses,
        available=NEURONS if neurons > NEURONS else SYNAPSES,
    )
    return Report(
        (refusal,), {"neurons": Usage(neurons, NEURONS), "synapses": Usage(synapses, SYNAPSES)}
    )


def _absurd_plasticity(synapses: Synapses) -> Iterator[Finding]:
    table, values = Table([synapses]), synapses._values
    for name in sorted(_PLASTICITY_BOUNDS.keys() & values.keys()):
        unit = synapses._parameters[name].unit
        yield from _outside(table, name, values[name], unit, _PLASTICITY_BOUNDS[name])
    if synapses._learns:
        span = values["w_max"] - values["w_min"]
        yield from _outside(table, "w_max - w_min", span, "µS", _WEIGHT_BOUNDS)


def expected_spikes(sources: PoissonSources, start: float, stop: float) -> float:
    values = sources._values
    active = np.minimum(values["start"] + values["duration"], stop) - np.maximum(
        values["start"], start
    )
    return float(values["rate"] @ np.maximum(active, 0)) / 1000


def oversized_run(network: Network, start: float, stop: float) -> list[Finding]:
    findings: list[Finding] = []
    populations = network.populations
    poisson = Table([cells for cells in populations if isinstance(cells, PoissonSources)])
    for name, unit, bounds in (("rate", "Hz", _RATE_BOUNDS), ("start", "ms", _TIME_BOUNDS)):
        values = np.concatenate([[], *(part._values[name] for part in poisson.parts)])
        findings += _outside(poisson, name, values, unit, bounds)
    given = Table([cells for cells in populations if isinstance(cells, SpikeSources)])
    last = given.column(lambda part: part._last_times)
    findings += _outside(given, "a spike time", last, "ms", _TIME_BOUNDS)
    if findings:
        return findings

    duration = stop - start
    traced = [cells for cells in populations if cells._recorded.keys() - {"spikes"}]
    samples = sum(
        np.count_nonzero(flags) * (duration / cells._sampling_interval)
        for cells in traced
        for variable, flags in cells._recorded.items()
        if variable != "spikes"
    )
    spikes = sum(expected_spikes(sources, start, stop) for sources in poisson.parts)
    for about, amount, limit, what, remedy in (
        ((), duration, LONGEST_RUN_MS, "ms", "Times are in ms; run in shorter parts."),
        (
            poisson.parts,
            spikes,
            MOST_SOURCE_SPIKES,
            "source spikes",
            "Lower the rates or the time.",
        ),
        (traced, samples, MOST_SAMPLES, "samples", "Record fewer cells, or at a longer interval."),
    ):
        if amount > limit:
            text = f"this run would take {amount:.4g} {what}; the limit for one is {limit:.4g}."
            needed = min(amount, np.finfo(float).max)
            findings.append(
                finding(
                    Severity.ERROR,
                    "run-too-large",
                    about,
                    text,
                    remedy,
                    needed=needed,
                    available=limit,
                )
            )
    return findings


def _outside(
    table: Table[Any], name: str, values: Floats, unit: str, bounds: tuple[float, float]
) -> Iterator[Finding]:
    low, high = bounds
    for part, rows in table.flagged((values < low) | (values > high)):
        value = values[rows[0]]
        yield finding(
            Severity.ERROR,
            "absurd-value",
            part,
            f"{name} is {value:g} {unit}, outside {low:g} to {high:g} {unit}.",
            "Check the value and its unit.",
            value=np.nan_to_num(value),
            count=len(rows),
        )
