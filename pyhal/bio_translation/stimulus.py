"""From the spikes of sources to input events, and what became of those on the link."""

import numpy as np

from pyhal.arrays import Floats, Ints
from pyhal.bio_translation.mapping import Mapping
from pyhal.bio_translation.wording import counted, finding
from pyhal.chip.board import LOST, Record
from pyhal.chip.events import Events
from pyhal.chip.geometry import DRIVERS
from pyhal.chip.timing import DELAY_BINS
from pyhal.network import Cells
from pyhal.report import Finding, InputTraffic, Severity

# A later event than this is a warning: it is as long as the chip's whole delay.
_SHIFT_TOLERANCE_BINS = DELAY_BINS


def input_events(mapping: Mapping, cells: Ints, times_ms: Floats) -> Events:
    """One event for each row that a source feeds, timed so that it acts after the row's delay."""
    rows = mapping.rows
    heard = np.full(DRIVERS, -1)
    heard[rows.external] = rows.cell[rows.external]
    events = Events(cells, mapping.draft.clock.nearest_bins(times_ms)).readdressed(heard)
    return Events(events.addresses, events.times + (rows.delay_bins - DELAY_BINS)[events.addresses])


class LinkTally:
    """Counts, for each population of sources, the events that were sent, lost and shifted."""

    def __init__(self) -> None:
        self._events = self._skipped_sweeps = 0
        self._lost: dict[Cells, int] = {}
        self._shifted: dict[Cells, int] = {}
        self._largest_shift_ms: dict[Cells, float] = {}
        self._late: set[Cells] = set()

    def add(self, mapping: Mapping, sent: Events, record: Record) -> None:
        input_times = record.input_times
        self._events += len(sent)
        self._skipped_sweeps += record.skipped_sweeps
        off = np.flatnonzero(input_times != sent.times)
        if not len(off):
            return
        table, bins_per_ms = mapping.draft.tables.cells, mapping.draft.clock.bins_per_ms
        owner = np.searchsorted(table.starts, mapping.rows.cell[sent.addresses[off]], "right") - 1
        for position in np.unique(owner):
            sources, own = table.parts[position], off[owner == position]
            shifted = own[input_times[own] != LOST]
            shift = int((input_times[shifted] - sent.times[shifted]).max(initial=0))
            self._lost[sources] = self._lost.get(sources, 0) + len(own) - len(shifted)
            self._shifted[sources] = self._shifted.get(sources, 0) + len(shifted)
            self._largest_shift_ms[sources] = max(
                self._largest_shift_ms.get(sources, 0.0), shift / bins_per_ms
            )
            if shift > _SHIFT_TOLERANCE_BINS:
                self._late.add(sources)

    @property
    def traffic(self) -> InputTraffic:
        return InputTraffic(
            self._events,
            sum(self._lost.values()),
            sum(self._shifted.values()),
            max(self._largest_shift_ms.values(), default=0.0),
        )

    def findings(self) -> list[Finding]:
        lost = [
            finding(
                Severity.WARNING,
                "input-lost",
                sources,
                f"{counted(count, 'input event')} lost, of {self._events:,} from all sources, "
                "because the link to the chip was full.",
                "Keep all input below about 10 kHz, and spread out simultaneous spikes, which "
                "an STDP sweep's command can also crowd out.",
                count=count,
                events=self._events,
            )
            for sources, count in self._lost.items()
            if count
        ]
        if self._skipped_sweeps:
            lost.append(
                finding(
                    Severity.WARNING,
                    "sweeps-skipped",
                    (),
                    f"input held the link when {counted(self._skipped_sweeps, 'STDP sweep')} fell "
                    "due; a board leaves those out.",
                    "Lower the input rates.",
                    count=self._skipped_sweeps,
                )
            )
        return lost + [
            finding(
                Severity.WARNING if sources in self._late else Severity.INFO,
                "input-shifted",
                sources,
                f"{counted(count, 'input event')} sent up to "
                f"{self._largest_shift_ms[sources]:.3g} ms late, behind others on the link.",
                "Spread out simultaneous spikes.",
                count=count,
                largest_shift=self._largest_shift_ms[sources],
            )
            for sources, count in self._shifted.items()
            if count
        ]
