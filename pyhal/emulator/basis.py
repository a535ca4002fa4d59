"""A few shared exponentials that carry the falling ramps of many drivers."""

import numpy as np

from pyhal.arrays import Floats

# Terms, and the widest ratio of rates that they serve, within 0.6 % of a pulse's height at worst.
# The kernel's cost steps up after 2 and after 8 terms, so those two are stretched furthest.
_REACH = ((2, 1.3), (4, 2.5), (6, 10.0), (8, 150.0), (14, 4000.0))

# Fall times in cycles; the ratio of the two is what the most terms can reach.
SHORTEST_FALL = 2.5
LONGEST_FALL = SHORTEST_FALL * _REACH[-1][1]


def fit_basis(rates: Floats) -> tuple[Floats, Floats]:
    """Return ``basis`` and ``shares``: exp(-rates[i] t) ≈ Σ shares[i, k] exp(-basis[k] t).

    Each sum has exactly the right area and height. A few distinct rates are their own basis.
    """
    distinct = np.unique(rates)
    ratio = distinct[-1] / distinct[0]
    terms = next((count for count, reach in _REACH if ratio <= reach), _REACH[-1][0])
    if len(distinct) <= terms:
        return distinct, (rates[:, None] == distinct).astype(float)

    # Interpolate the Laplace transform 1 / (s + rate) at s = 0 (area), at infinity (height) and at
    # points across the range. This has a closed form, where least squares would be ill-conditioned.
    basis = _spread(distinct[0], distinct[-1], terms)
    points = np.append(0.0, _spread(distinct[0], distinct[-1], terms - 2))
    others = ~np.eye(terms, dtype=bool)
    spacing = np.where(others, basis[:, None] - basis, 1.0)
    lagrange = np.where(others, (rates[:, None, None] - basis) / spacing, 1.0).prod(axis=2)
    weight = (basis[:, None] + points).prod(axis=1) / (rates[:, None] + points).prod(axis=1)[
        :, None
    ]
    return basis, lagrange * weight


def _spread(low: float, high: float, count: int) -> Floats:
    """Chebyshev nodes on a log scale, drawn a little towards even spacing, which errs least."""
    position = (np.arange(count) + 0.5) / max(count, 1)
    return np.asarray(
        low * (high / low) ** (0.15 * position + 0.85 * np.sin(position * np.pi / 2) ** 2)
    )
