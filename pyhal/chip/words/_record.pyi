from pyhal.arrays import Ints
from pyhal.chip.words.layout import Words

def split(record: Words, answers_before_sync: int = 0) -> tuple[Ints, Ints, Words]: ...
