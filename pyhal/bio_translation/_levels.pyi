from pyhal.arrays import Floats, Ints

def round_each(levels: Floats, dither: Floats, snap: float) -> Ints: ...
def fill_rows(
    synapses: Ints,
    places: Ints,
    units: Floats,
    units_per_weight: Floats,
    used: Ints,
    fixed_heights: Ints,
    efficacy: Floats,
    dither: Floats,
    snap: float,
    drviout: Ints,
    weights: Ints,
) -> Floats:
    """Writes the last two for the ``used`` drivers, choosing the heights that are not fixed.

    Returns the weight that one level stands for, for each of ``synapses``.
    """

def weights_at(synapses: Ints, places: Ints, steps: Floats, levels: Ints, count: int) -> Floats: ...
