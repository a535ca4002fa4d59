"""When the STDP controller is told to sweep its rows, and the commands that tell it."""

from collections.abc import Sequence
from dataclasses import dataclass

from numpy.typing import ArrayLike

from pyhal.chip.config import ChipConfig
from pyhal.chip.geometry import MAX_LEVEL, ROWS
from pyhal.chip.link.limits import LATEST_TIME, RUN_START, whole_number
from pyhal.chip.timing import BINS_PER_CLOCK, CYCLE_NS
from pyhal.chip.words import layout

CLOCKS_PER_ROW = 300

_IDENTITY = layout.IDENTITY_TABLE
_LATEST_CLOCK = LATEST_TIME // BINS_PER_CLOCK

# A sweep's command leaves this long before the sweep is to start.
COMMAND_CLOCKS = 9
# Set aside for writing the table twice, with a margin.
_TABLE_CLOCKS = 640


def _table_commands(table: ArrayLike) -> list[tuple[int, int]]:
    return [(word, layout.TABLE_ENTRY_CYCLES) for word in layout.table_commands(table).tolist()]


@dataclass(frozen=True, kw_only=True)
class Sweeps:
    """Periodic weight updates of the rows ``first_row`` to ``last_row``.

    ``table`` gives the new level for each old one: 16 entries after an acausal flag, then 16 after
    a causal one. The first sweep planned at or after ``until`` (bins since the sync word) is the
    last. Period and lead default to the time that a sweep of these rows takes.
    """

    first_row: int
    last_row: int
    table: Sequence[int]
    until: int
    period_clocks: int | None = None
    lead_clocks: int | None = None
    origin_clock: int = RUN_START // BINS_PER_CLOCK

    @classmethod
    def of(cls, config: ChipConfig, duration: int) -> "Sweeps | None":
        """Those that a configuration asks for in a run of so many bins."""
        first, stop = config.stdp_rows.tolist()
        if stop <= first:
            return None
        period = max(CLOCKS_PER_ROW * (stop - first), 2 * round(config.stdp_period / CYCLE_NS))
        return cls(
            first_row=first,
            last_row=stop - 1,
            table=tuple(config.stdp_table.ravel().tolist()),
            until=min(RUN_START + duration, LATEST_TIME),
            period_clocks=period,
        )

    def __post_init__(self) -> None:
        whole_number("first_row", self.first_row, 0, ROWS - 1)
        whole_number("last_row", self.last_row, self.first_row, ROWS - 1)
        whole_number("until", self.until, 0, LATEST_TIME)
        whole_number("origin_clock", self.origin_clock, 0, _LATEST_CLOCK)
        if len(self.table) != len(_IDENTITY):
            raise ValueError(f"table must have {len(_IDENTITY)} entries, not {len(self.table)}")
        for level in self.table:
            whole_number("a table entry", level, 0, MAX_LEVEL)
        for name in ("period_clocks", "lead_clocks"):
            clocks = getattr(self, name)
            if clocks is not None and whole_number(name, clocks, 2, _LATEST_CLOCK) % 2:
                raise ValueError(f"{name} must be even, a whole number of cycles, not {clocks}")

    @property
    def period(self) -> int:
        return int(self.period_clocks or self._sweep_clocks)

    @property
    def first_command_clock(self) -> int:
        return int(self.origin_clock) - COMMAND_CLOCKS + self.period

    @property
    def count(self) -> int:
        span = int(self.until) // BINS_PER_CLOCK - self.first_command_clock
        return 1 + max(0, -(-span // self.period))

    @property
    def command(self) -> int:
        operation = layout.Synapses.SWEEP_AND_CLOSE
        return int(layout.synapse_command(operation, self.first_row, self.last_row)[0])

    def preamble(self, start_cycle: int) -> tuple[int, list[tuple[int, int]]]:
        """The cycles to wait, then the (word, cycles) that clear stray charge and load the table.

        Clearing is a sweep under the identity table, as late before the origin as it fits.
        """
        lead = int(self.lead_clocks or self._sweep_clocks)
        latest_start = int(self.origin_clock) - COMMAND_CLOCKS - lead - _TABLE_CLOCKS
        pause = latest_start // 2 - (start_cycle + 1)
        if pause <= 0:
            raise ValueError(
                f"a lead of {lead} clocks does not fit between the start at clock "
                f"{2 * start_cycle} and the sweeps' origin at clock {self.origin_clock}"
            )
        clearing = [*_table_commands(_IDENTITY), (self.command, lead // 2)]
        return pause, clearing + _table_commands(self.table)

    @property
    def _sweep_clocks(self) -> int:
        return CLOCKS_PER_ROW * (int(self.last_row) - int(self.first_row) + 1)
