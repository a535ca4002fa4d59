"""Each block's shift register, which connects one of its voltage cells to the test pin."""

from pyhal.chip.revision import Revision
from pyhal.chip.words.layout import CHAIN_CELLS, Unit, Words, command
from pyhal.chip.words.program import lasting


def shifts_one_short(revision: Revision) -> bool:
    """On revision 4 a command shifts 24 bits into 25 cells; the last old bit stays, in cell 0."""
    return revision.name == "4"


def clear_chain(revision: Revision, block: int) -> Words:
    return _shift(revision, block, [0, 0] if shifts_one_short(revision) else [0])


def select_cell(revision: Revision, block: int, cell: int) -> Words:
    """The other block's chain must be clear, or two cells are tied together."""
    pattern = 1 << CHAIN_CELLS - 1 - cell
    if not shifts_one_short(revision):
        return _shift(revision, block, [pattern])
    return _shift(revision, block, [0, pattern] if cell else [1, 0])


def _shift(revision: Revision, block: int, patterns: list[int]) -> Words:
    words = command(Unit.CHAINS, [pattern << 4 | block for pattern in patterns])
    return lasting(words, 80 if shifts_one_short(revision) else 82)
