from pyhal.arrays import Ints
from pyhal.chip.words.layout import Words

def split(record: Words) -> tuple[Ints, Ints, Words]: ...
