"""The list by which the chip's one DAC refreshes its analog cells, in turn and for ever."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from pyhal.arrays import Ints
from pyhal.chip.config import ChipConfig
from pyhal.chip.geometry import BLOCKS, COLUMNS, DRIVERS, NEURONS, ROWS
from pyhal.chip.words.layout import CHAIN_CELLS, Parameters, Unit, Words, command
from pyhal.chip.words.program import joined, lasting

MOST_ENTRIES = 3072
ACCESS_CYCLES = 7

_DRIVER_CELLS = ("drviout", "adjdel", "drvirise", "drvifall")
_VOLTAGES = 3584 + 64 * np.arange(BLOCKS)[:, None] + 2 * np.arange(CHAIN_CELLS)
# The cells' addresses, in the shapes of the configuration's fields.
ADDRESSES: dict[str, Ints] = {
    **{name: 4 * np.arange(DRIVERS) + offset for offset, name in enumerate(_DRIVER_CELLS)},
    "ileak": 2048 + 4 * np.arange(NEURONS),
    "icb": 2049 + 4 * np.arange(NEURONS),
    "biasb": 3712 + np.arange(15),
    "outamp": 3728 + np.arange(9),
    "vout": _VOLTAGES,
    "voutbias": _VOLTAGES + 1,
}
ADDRESS_SPACE = 4096

_ENTRY_CYCLES = 8
_VOLTAGE_CLOCK_PERIOD = 18
# A slot has the exponents of a cell's plain and of its boosted charging time. The first seven
# slots are for voltages, the next seven for currents.
_EXPONENTS = range(3, 16, 2)
_SLOTS = [*((x, 0) for x in _EXPONENTS), *((0, x) for x in _EXPONENTS), (1, 0), (1, 0)]


@dataclass(frozen=True)
class RefreshList:
    addresses: Ints
    codes: Ints
    # A cell is charged for 2 ** exponent cycles.
    exponents: Ints

    @classmethod
    def of(cls, config: ChipConfig, blocks: tuple[int, ...]) -> "RefreshList":
        """The codes rise and then fall, so that the DAC never has far to go."""
        by_address = np.zeros(ADDRESS_SPACE, np.int64)
        for name, addresses in ADDRESSES.items():
            by_address[addresses] = getattr(config, name)
        cells = _cells_of(blocks)
        ranked = cells[np.argsort(by_address[cells], kind="stable")]
        addresses = np.concatenate([ranked[::2], ranked[1::2][::-1]])
        return cls(addresses, by_address[addresses], _exponents(by_address[addresses]))

    @property
    def cycles(self) -> int:
        """Of one round, as the lab reckons it: without the first entry."""
        return int((2 ** self.exponents[1:] + 1).sum())

    def words(self) -> Words:
        is_current = ~np.isin(self.addresses, _VOLTAGES)
        slots = (self.exponents - _EXPONENTS.start) // 2 + len(_EXPONENTS) * is_current
        positions = np.arange(len(self.codes))
        entries = positions << 4 | self.addresses << 16 | self.codes << 28 | slots << 40
        registers = [
            _VOLTAGE_CLOCK_PERIOD << 4 | Parameters.PERIOD,
            len(entries) - 1 << 4 | Parameters.LENGTH,
        ]
        return joined(
            lasting(command(Unit.PARAMETERS, entries), _ENTRY_CYCLES),
            lasting(command(Unit.PARAMETERS, registers), ACCESS_CYCLES),
        )


def timing_slots() -> Words:
    payloads = [
        Parameters.SLOT | plain << 4 | boosted << 8 | number << 40
        for number, (plain, boosted) in enumerate(_SLOTS)
    ]
    return lasting(command(Unit.PARAMETERS, payloads), ACCESS_CYCLES)


@cache
def _cells_of(blocks: tuple[int, ...]) -> Ints:
    """In the order that settles ties between equal codes. A dead block has only its voltages."""

    def together(*names: str) -> Ints:
        return np.stack([ADDRESSES[name] for name in names], axis=-1)

    parts = (
        together(*_DRIVER_CELLS)[np.isin(np.arange(DRIVERS) // ROWS, blocks)],
        together("ileak", "icb")[np.isin(np.arange(NEURONS) // COLUMNS, blocks)],
        together("biasb"),
        together("outamp"),
        together("vout", "voutbias")[::-1],
    )
    return np.concatenate([part.ravel() for part in parts])


def _exponents(codes: Ints) -> Ints:
    """A small current takes longer to charge its cell, and so does a large step."""
    before = np.roll(codes, 1)
    step = np.abs(codes - before)
    exponents = np.select(
        [codes < 15, codes < 100, codes < 300, codes < 600],
        [np.where(before == 0, 11, 13), 9, 7, np.where(step > 300, 9, 7)],
        np.where(step > 512, 11, 5),
    )
    exponents[0] = 7
    return exponents
