"""Refuses at construction what would take too long or too much memory even to describe."""

from pyhal.chip.geometry import DRIVERS, NEURONS, ROWS, SYNAPSES
from pyhal.errors import MappingError
from pyhal.origin import caller
from pyhal.report import Finding, Severity
from pyhal.supervision import supervisor
from pynn_adapter.simulator import simulator

MOST_CELLS = 100_000
MOST_SYNAPSES = 5_000_000
MOST_PAIRS = 100_000_000

_WHAT_FITS = (
    f"The chip has {NEURONS} neurons and {SYNAPSES:,} synapses; a neuron can hear {ROWS} sources, "
    f"and all together {DRIVERS}. Scale the network down to that."
)


def admit(subject: str, needed: float, limit: int, what: str) -> None:
    if needed <= limit:
        return
    finding = Finding(
        code="network-too-large",
        severity=Severity.ERROR,
        message=f"{subject}: this comes to {needed:,.0f} {what}, far more than the chip holds; "
        f"PyHAL does not build more than {limit:,}.",
        remedy=_WHAT_FITS,
        subject=subject,
        origin=caller(),
        numbers={"needed": float(needed), "limit": limit},
    )
    report = simulator.state.experiment.check().led_by([finding])
    supervisor().refused(report)
    raise MappingError(report)
