"""The refresh list, and the codes that it keeps in the analog cells."""

import numpy as np

from firmware_stubs.chip.faults import Faults
from firmware_stubs.chip.schedule import Commands
from pyhal.arrays import Ints
from pyhal.chip.config import ChipConfig
from pyhal.chip.words.layout import Parameters, bits
from pyhal.chip.words.parameters import ADDRESS_SPACE, ADDRESSES, MOST_ENTRIES

_IS_CELL = np.isin(
    np.arange(ADDRESS_SPACE), np.concatenate([each.ravel() for each in ADDRESSES.values()])
)
# For each register: the place and the width of the field that numbers its lines.
_NUMBERING = {
    Parameters.ENTRY: (4, 12),
    Parameters.PERIOD: (0, 0),
    Parameters.SLOT: (40, 4),
    Parameters.LENGTH: (0, 0),
}


class ParameterMemory:
    def __init__(self) -> None:
        # A read gives back the whole payload that was written.
        self._payloads = {
            register: np.zeros(2**width, np.int64) for register, (_, width) in _NUMBERING.items()
        }

    def access(self, commands: Commands, faults: Faults) -> Ints:
        """All go to the same register, and all read or all write."""
        if (selector := int(commands.selectors[0])) not in _NUMBERING:
            faults.note("the parameter unit has no such register", commands.entries)
            return commands.payloads
        register = Parameters(selector)
        lines = bits(commands.payloads, *_NUMBERING[register])
        if register in (Parameters.ENTRY, Parameters.LENGTH):
            beyond = bits(commands.payloads, 4, 12) >= MOST_ENTRIES
            faults.note(f"the refresh list has {MOST_ENTRIES} entries", commands.entries[beyond])
        if commands.reads[0]:
            return self._payloads[register][lines]
        if register == Parameters.ENTRY:
            unknown = ~_IS_CELL[bits(commands.payloads, 16, 12)]
            faults.note("no analog cell has this address", commands.entries[unknown])
        self._payloads[register][lines] = commands.payloads
        return commands.payloads

    @property
    def round_cycles(self) -> int:
        slots = self._payloads[Parameters.SLOT][bits(self._entries[1:], 40, 4)]
        return int((2 ** bits(slots, 4, 4) + 2 ** bits(slots, 8, 4)).sum())

    def fill(self, config: ChipConfig) -> None:
        """A cell that the list does not name stays as it is."""
        codes = np.full(ADDRESS_SPACE, -1)
        codes[bits(self._entries, 16, 12)] = bits(self._entries, 28, 10)
        for name, addresses in ADDRESSES.items():
            listed = codes[addresses] >= 0
            getattr(config, name)[listed] = codes[addresses][listed]

    @property
    def _entries(self) -> Ints:
        length = bits(self._payloads[Parameters.LENGTH], 4, 12)[0] + 1
        return self._payloads[Parameters.ENTRY][:length]
