"""What the chip makes of plastic projections."""

import numpy as np

from pyhal.arrays import Floats
from pyhal.bio_translation.draft import Draft
from pyhal.bio_translation.plasticity import writing
from pyhal.bio_translation.plasticity.requests import means, setting_of
from pyhal.bio_translation.plasticity.rules import HIGH_VOLTS, Rule
from pyhal.bio_translation.plasticity.short_term import PULSES, model_response
from pyhal.bio_translation.rows import Rows
from pyhal.bio_translation.wording import counted, finding, severity_by_share, span
from pyhal.chip import dac
from pyhal.chip.config import ChipConfig
from pyhal.chip.geometry import COLUMNS, MAX_LEVEL
from pyhal.chip.link.sweeps import CLOCKS_PER_ROW
from pyhal.chip.plasticity import CORRELATION_NS, pair_volts
from pyhal.chip.timing import BINS_PER_CLOCK
from pyhal.network import Synapses
from pyhal.network.synapses import SHORT_TERM, STDP
from pyhal.report import Finding, Severity

_SHOWN_INTERVAL_MS = 50.0
_TOLERANCE = 0.1
# Simulators refuse a time constant of 0, so scripts switch a mechanism off with a short one.
_NEGLIGIBLE_MS = 5.0


def conflicts(draft: Draft) -> list[Finding]:
    rules = draft.plasticity.rules if draft.plasticity else {}
    examples = list({rule: part for part, rule in reversed(rules.items())}.values())[::-1]
    if len(examples) < 2:
        return []
    return [
        finding(
            Severity.ERROR,
            "stdp-conflict",
            examples,
            f"they need {len(examples)} different STDP rules, and a chip has one pair of tables "
            "and one threshold.",
            "Give them the same rule and ratio of w_min to w_max; w_max itself may differ.",
            needed=len(examples),
            available=1,
        )
    ]


def of_models(draft: Draft) -> list[Finding]:
    findings = []
    for part in draft.tables.synapses.parts if draft.plasticity else ():
        if len(part):
            findings += _averaged(part)
            findings += _short_term(part, draft) if part._short_term else []
            findings += _window(part, draft) if part._learns else []
    return findings


def _averaged(part: Synapses) -> list[Finding]:
    names = [name for name in (*SHORT_TERM, *STDP) if name in part._values and name != "w_max"]
    if not (varying := [name for name in names if np.ptp(part._values[name]) > 0]):
        return []
    return [
        finding(
            Severity.WARNING,
            "plasticity-averaged",
            part,
            f"its synapses differ in {', '.join(varying)}, which the chip does not set for each; "
            "all follow the mean.",
            "Use one value for the projection.",
            count=len(part),
        )
    ]


def _short_term(part: Synapses, draft: Draft) -> list[Finding]:
    use, tau_rec, tau_facil = means(part, dict(SHORT_TERM)).values()
    setting = setting_of(part, draft.clock)
    wanted = model_response(max(use, 1e-9), tau_rec, tau_facil, _SHOWN_INTERVAL_MS)
    given = setting.response(_SHOWN_INTERVAL_MS, draft.clock) if setting else np.ones(PULSES)
    error = float(np.max(np.abs(given - wanted) / np.maximum(wanted, 1)))
    mode = "static" if setting is None else "depressing" if setting.depressing else "facilitating"
    trains = {"requested": wanted, "realised": given}
    listed = {name: ", ".join(f"{each:.2f}" for each in train) for name, train in trains.items()}
    findings = [
        finding(
            Severity.WARNING if error > _TOLERANCE else Severity.INFO,
            "short-term-fitted",
            part,
            f"its rows are {mode}. To a train of {1000 / _SHOWN_INTERVAL_MS:g} Hz the model "
            f"responds with {listed['requested']}, and the chip with {listed['realised']}.",
            "Exact are U of 0.11, 0.27, 0.38 or 0.47, with time constants from about 100 ms.",
            largest_error=error,
            **{
                f"{name}_{k + 1}": train[k] for name, train in trains.items() for k in range(PULSES)
            },
        )
    ]
    if min(tau_rec, tau_facil) > _NEGLIGIBLE_MS:
        findings.append(
            finding(
                Severity.WARNING,
                "short-term-mixed",
                part,
                f"tau_rec of {tau_rec:g} ms and tau_facil of {tau_facil:g} ms ask for depression "
                f"and facilitation at once, and a row does one; {mode} rows come closest.",
                "Set tau_facil to 0 for depression, or tau_rec to 1 ms for facilitation.",
                tau_rec=tau_rec,
                tau_facil=tau_facil,
            )
        )
    return findings


def _window(part: Synapses, draft: Draft) -> list[Finding]:
    values, findings = means(part, dict(STDP)), []
    taus, tau = (
        np.array([values["tau_plus"], values["tau_minus"]]),
        CORRELATION_NS / draft.clock.ns_per_ms,
    )
    if np.abs(taus - tau).max() > _TOLERANCE * tau:
        findings.append(
            finding(
                Severity.WARNING,
                "stdp-window-fixed",
                part,
                f"tau_plus and tau_minus of {span(taus, 'ms')} become {tau:g} ms, the chip's only "
                "one; the window keeps its height and the ratio of its two areas.",
                f"Use {tau:g} ms in the simulator too.",
                requested=taus.mean(),
                realised=tau,
            )
        )
    # The chip compares the spikes' own times, as if half of its delay lay in the dendrite.
    delay = draft.tables.delay[draft.tables.synapses.rows(part)].mean()
    shift = draft.clock.delay_ms - 2 * values["dendritic_delay_fraction"] * delay
    if abs(shift) > _TOLERANCE * tau:
        findings.append(
            finding(
                Severity.INFO,
                "stdp-window-shifted",
                part,
                f"the chip sees each postsynaptic spike {abs(shift):.3g} ms "
                f"{'later' if shift > 0 else 'earlier'} than dendritic_delay_fraction asks.",
                f"With a delay of {draft.clock.delay_ms:g} ms, a fraction of 0.5 is the chip's.",
                shift=shift,
            )
        )
    return findings


def of_ranges(draft: Draft, largest: Floats) -> list[Finding]:
    """``largest`` is each synapse's weight at the top level."""
    findings = []
    for part in draft.plasticity.rules if draft.plasticity else ():
        wanted, rows = part._values["w_max"], draft.tables.synapses.rows(part)
        given = largest[rows]
        # Where a nominal driver would overshoot too, the tables stop at a lower level.
        planned = np.maximum(wanted, draft.largest_weights[rows])
        for code, off, verb, way_out in (
            ("stdp-range-clipped", given < (1 - _TOLERANCE) * wanted, "only grow", "Lower"),
            ("stdp-range-exceeded", given > (1 + _TOLERANCE) * planned, "grow", "Raise"),
        ):
            if count := int(off.sum()):
                findings.append(
                    finding(
                        severity_by_share(count, part),
                        code,
                        part,
                        f"w_max is {span(wanted[off], 'µS')}, but the weights of "
                        f"{counted(count, 'synapse')} can {verb} to {span(given[off], 'µS')}.",
                        f"{way_out} w_max, which is in µS.",
                        count=count,
                        requested=wanted[off].max(),
                        realised=given[off].max(),
                    )
                )
    return findings


def of_sweep(draft: Draft, rows: Rows, config: ChipConfig, rule: Rule, gaps: int) -> list[Finding]:
    if not draft.plasticity:
        return []
    parts, count = list(draft.plasticity.rules), int(np.ptp(config.stdp_rows))
    period = count * CLOCKS_PER_ROW * BINS_PER_CLOCK / draft.clock.bins_per_ms
    threshold = dac.STEP * (int(dac.nearest_code(HIGH_VOLTS)) - rule.low)
    pairs = threshold / max(pair_volts(dac.STEP * np.array(rule.charges), config.vm).max(), 1e-9)
    spared = "; level 0 is kept for unconnected cells, so no weight falls below level 1" * (
        gaps > 0 and rule != draft.plasticity.rules[parts[0]]
    )
    findings = [
        finding(
            Severity.INFO,
            "stdp-compiled",
            parts,
            f"a weight steps once it has the charge of {pairs:.3g} simultaneous pairs, and at most "
            f"every {period:g} ms; levels 0 to {MAX_LEVEL} go to {list(rule.tables[1])} if causal, "
            f"to {list(rule.tables[0])} if not{spared}.",
            "A_plus and A_minus set the number of pairs; fewer learning rows are swept more often.",
            pairs=pairs,
            period=period,
        )
    ]
    if gaps and config.stdp_table[:, 0].any():
        findings.append(
            finding(
                Severity.WARNING,
                "stdp-grows-synapses",
                parts,
                f"the tables lead away from level 0, so {counted(gaps, 'pair')} of cells that are "
                "not connected can become so.",
                "Start both tables with 0, or connect all to all.",
                count=gaps,
            )
        )
    return findings + of_caught_rows(draft, rows, config)


def of_caught_rows(draft: Draft, rows: Rows, config: ChipConfig) -> list[Finding]:
    if not draft.plasticity:
        return []
    count = int(np.ptp(config.stdp_rows))
    caught = np.zeros(len(draft.units), bool)
    caught[rows.synapses] = np.isin(rows.places // COLUMNS, writing.swept_drivers(config, rows))
    return [
        finding(
            Severity.WARNING,
            "static-rows-learn",
            part,
            f"the rows of {counted(len(members), 'static synapse')} lie among the {count} that are "
            "swept, so they will learn too.",
            "Use fewer rows or only one block, or unpin the neurons.",
            count=len(members),
        )
        for part, members in draft.tables.synapses.flagged(caught & (draft.plasticity.height == 0))
    ]
