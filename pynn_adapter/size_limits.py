"""Refuses at construction what would take too long or too much memory even to describe."""

from pyhal.bio_translation.limits import MOST_CELLS as MOST_CELLS
from pyhal.bio_translation.limits import WHAT_FITS
from pyhal.errors import MappingError
from pyhal.origin import caller
from pyhal.report import Finding, Report, Severity
from pyhal.supervision import supervisor
from pynn_adapter.simulator import simulator

MOST_SYNAPSES = 5_000_000
MOST_PAIRS = 100_000_000


def admit_connector(subject: str, sources: int, targets: int, expected: float) -> None:
    admit(subject, sources * targets, MOST_PAIRS, "pairs of cells to try")
    admit(subject, expected, MOST_SYNAPSES, "synapses")


def admit(subject: str, needed: float, limit: int, what: str) -> None:
    if needed <= limit:
        return
    finding = Finding(
        code="network-too-large",
        severity=Severity.ERROR,
        message=f"{subject}: this comes to {needed:,.0f} {what}, far more than the chip holds; "
        f"PyHAL does not build more than {limit:,}.",
        remedy=f"{WHAT_FITS} Scale the network down to that.",
        subject=subject,
        origin=caller(),
        numbers={"needed": float(needed), "limit": limit},
    )
    report = (simulator.state.experiment.check() if simulator.is_set_up else Report()).led_by(
        [finding]
    )
    supervisor().refused(report)
    raise MappingError(report)
