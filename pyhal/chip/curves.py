"""A time constant over a current, for many circuits at once."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pyhal.arrays import Floats


@dataclass(frozen=True, eq=False)
class Curves:
    """Straight lines between knots on logarithmic axes, which go on beyond the outer knots."""

    # The knots in µA, rising; and [..., knot] the times there in ns, falling.
    currents: Floats
    times: Floats

    def __getitem__(self, circuits: Any) -> "Curves":
        return Curves(self.currents, self.times[circuits])

    def time_at(self, current: ArrayLike) -> Floats:
        """``current`` is one for all, or one for each circuit."""
        return _along(np.log(self.currents), np.log(self.times), np.log(current))

    def current_for(self, time: ArrayLike) -> Floats:
        return _along(-np.log(self.times), np.log(self.currents), -np.log(time))


def _along(x: Floats, y: Floats, at: Floats) -> Floats:
    x, y, at = np.broadcast_arrays(x, y, np.asarray(at)[..., None])
    left = np.count_nonzero(x[..., 1:-1] <= at[..., 1:-1], axis=-1)
    circuit = np.indices(np.shape(left), sparse=True)
    x0, x1, y0, y1 = (v[*circuit, left + k] for v in (x, y) for k in (0, 1))
    return np.exp(np.clip(y0 + (at[..., 0] - x0) * (y1 - y0) / (x1 - x0), -100, 100))
