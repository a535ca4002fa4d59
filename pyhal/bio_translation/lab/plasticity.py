"""The lab's tables for short-term plasticity, and its one STDP rule."""

import numpy as np

from pyhal.bio_translation.plasticity.requests import Plasticity, means
from pyhal.bio_translation.plasticity.short_term import Setting
from pyhal.bio_translation.tables import Tables
from pyhal.bio_translation.wording import finding
from pyhal.chip import dac
from pyhal.chip.plasticity import UTILISATION
from pyhal.network import Synapses
from pyhal.network.synapses import SHORT_TERM
from pyhal.report import Finding, Severity

# For each capacitor, "time constant in ms: Vdtc in µA / Vstdf / Vfac in V". The lab has none for
# depression with the smallest capacitor, so that takes the next one's.
_DEPRESSION = (
    "90:2.5/1.3 130:1.9/1.3 180:0.7/0.7 300:0.7/1.3",
    "90:2.5/1.3 130:1.9/1.3 180:0.7/0.7 300:0.7/1.3",
    "80:2.5/0.7 100:0.7/0.45 140:1.3/0.8 180:0.7/0.7 200:1.3/1.3 220:1.3/1.15 250:1.3/1.5 "
    "360:0.7/1.15 450:0.7/1.5",
    "40:2.1/0.7 50:1.8/0.7 80:2.5/0.8 110:1.9/0.8 150:1.3/0.8 220:1.3/1.15 250:0.7/0.8 "
    "380:0.7/1.15 900:0.1/0.45",
)
_FACILITATION = (
    "70:0.1/0.8/1.5 100:0.1/0.1/1.5 130:2.0/1.5/1.5 150:0.1/0.45/1.5 190:0.73/1.15/2.0",
    "35:0.1/0.5/2.4 50:0.6/0.5/2.4 90:0.73/0.1/2.0 100:0.1/0.1/2.0 130:0.1/0.45/2.0 "
    "150:1.37/1.5/1.5",
    "90:1.37/0.8/2.5 110:2.0/1.5/2.0 150:2.0/0.8/1.5 200:0.73/1.15/2.0",
    "90:1.37/0.45/1.5 100:2.0/1.5/2.0 150:1.37/1.5/2.5 180:0.73/1.15/2.0",
)
_DEPRESSION_VFAC = 0.1


def lab_setting(part: Synapses) -> Setting | None:
    use, tau_rec, tau_facil = means(part, dict(SHORT_TERM)).values()
    if not (tau_rec or tau_facil):
        return None
    capacitor = int(np.searchsorted(UTILISATION[:-1], use, "right"))
    entries = {
        float(time): [*map(float, values.split("/")), _DEPRESSION_VFAC][:3]
        for entry in (_DEPRESSION if tau_rec else _FACILITATION)[capacitor].split()
        for time, values in [entry.split(":")]
    }
    nearest = min(entries, key=lambda time: abs(time - (tau_rec or tau_facil)))
    vdtc, vstdf, vfac = dac.code_below(entries[nearest]).tolist()
    return Setting(bool(tau_rec), capacitor, vstdf, vdtc, vfac)


def lab_plasticity(tables: Tables) -> Plasticity | None:
    plastic = [p for p in tables.synapses.parts if len(p) and (p._short_term or p._learns)]
    if not plastic:
        return None
    settings: dict[Setting | None, int] = {None: 0}
    count = len(tables.weight)
    setting, gain, height = np.zeros(count, int), np.ones(count), np.zeros(count, int)
    for part in plastic:
        rows = tables.synapses.rows(part)
        if part._short_term and (chosen := lab_setting(part)):
            setting[rows] = settings.setdefault(chosen, len(settings))
            gain[rows] = part._values["U"] if chosen.depressing else 1 - part._values["U"]
        height[rows] = dac.MAX_CODE * part._learns
    return Plasticity(tuple(settings), {}, setting, gain, height)


def of_short_term(tables: Tables) -> list[Finding]:
    parts = [part for part in tables.synapses.parts if len(part) and part._short_term]
    findings = [
        finding(
            Severity.ERROR,
            "short-term-mixed",
            part,
            "it asks for depression and facilitation at once, and a row does one.",
            "Set tau_rec or tau_facil to 0.",
        )
        for part in parts
        if part._values["tau_rec"].any() and part._values["tau_facil"].any()
    ]
    chosen = {part: setting for part in parts if (setting := lab_setting(part))}
    last = next(reversed(chosen), None)
    if last and (others := [p for p, each in chosen.items() if each.shared != chosen[last].shared]):
        findings.append(
            finding(
                Severity.WARNING,
                "short-term-overruled",
                others,
                f"the whole chip gets the time constant and strength of {last}, made last.",
                "Use the same short-term plasticity in all projections.",
                count=len(others),
            )
        )
    return findings
