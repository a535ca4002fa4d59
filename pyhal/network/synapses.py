"""Projections: arrays of synapses of one receptor type."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from pyhal.arrays import Ints
from pyhal.errors import ParameterError
from pyhal.network.part import EVERY, Edits, Index, Parameter, Part

Receptor: TypeAlias = Literal["excitatory", "inhibitory"]
# The new level for each old one: after acausal pairs, then after causal ones.
Tables: TypeAlias = tuple[tuple[int, ...], tuple[int, ...]]

_LEVELS = 16
SHORT_TERM = {
    "U": Parameter("", 0.5, "from 0 to 1"),
    "tau_rec": Parameter("ms", 100.0, "not negative"),
    "tau_facil": Parameter("ms", 0.0, "not negative"),
}
STDP = {
    "tau_plus": Parameter("ms", 2.5, "positive"),
    "tau_minus": Parameter("ms", 2.5, "positive"),
    "A_plus": Parameter("", 1 / 30),
    "A_minus": Parameter("", 1 / 30),
    "w_min": Parameter("µS", 0.0, "not negative"),
    "w_max": Parameter("µS", 0.015, "positive"),
    "mu_plus": Parameter("", 0.0, "not negative"),
    "mu_minus": Parameter("", 0.0, "not negative"),
    "dendritic_delay_fraction": Parameter("", 0.5, "from 0 to 1"),
}


class Synapses(Part):
    """Synapse k joins cell ``pre[k]`` to neuron ``post[k]``. A weight of 0 is no synapse."""

    NOUN = "projection"
    PARAMETERS: ClassVar[Mapping[str, Parameter]] = {
        "weight": Parameter("µS", 0.0, "not negative"),
        "delay": Parameter("ms", 1.0, "not negative"),
    }

    def __init__(self, pre: Ints, post: Ints, receptor: Receptor, label: str, edits: Edits) -> None:
        super().__init__(len(pre), label, edits)
        if receptor not in ("excitatory", "inhibitory"):
            raise ParameterError(f"{self}: receptor is {receptor!r}, not excitatory or inhibitory")
        pre.flags.writeable = post.flags.writeable = False
        self._pre, self._post, self._receptor = pre, post, receptor
        self._short_term = self._learns = False
        self._tables: Tables | None = None
        # When each weight of a learning projection was last set; that overrides what it has learnt.
        self._weight_set_at = np.zeros(0, int)

    @property
    def pre(self) -> Ints:
        return self._pre

    @property
    def post(self) -> Ints:
        return self._post

    @property
    def receptor(self) -> Receptor:
        return self._receptor

    def add_short_term_plasticity(self, **parameters: ArrayLike) -> None:
        """Tsodyks and Markram's model: ``U``, ``tau_rec`` and ``tau_facil``."""
        self._extend(SHORT_TERM, parameters)
        self._short_term = True

    def add_stdp(
        self,
        *,
        causal: Sequence[int] | None = None,
        acausal: Sequence[int] | None = None,
        **parameters: ArrayLike,
    ) -> None:
        """Pair-based STDP with PyNN's parameters; ``docs/plasticity.md`` lists them.

        ``causal`` and ``acausal`` are look-up tables of your own: the new level for each old one.
        """
        tables = None
        if causal is not None or acausal is not None:
            tables = self._table("acausal", acausal), self._table("causal", causal)
        self._extend(STDP, parameters)
        self._learns, self._tables = True, tables
        self._weight_set_at = np.zeros(len(self), int)

    def set(self, index: Index = EVERY, /, **parameters: ArrayLike) -> None:
        super().set(index, **parameters)
        if self._learns and "weight" in parameters:
            self._changed()
            self._weight_set_at[index] = self._edits.count

    def _table(self, name: str, levels: Any) -> tuple[int, ...]:
        if np.shape(levels) != (_LEVELS,) or not np.isin(levels, range(_LEVELS)).all():
            raise ParameterError(
                f"{self}: the {name} table must have {_LEVELS} levels from 0 to {_LEVELS - 1}, "
                f"unlike {levels!r:.80}"
            )
        return tuple(map(int, levels))

    def _extend(self, model: Mapping[str, Parameter], values: Mapping[str, ArrayLike]) -> None:
        before = dict(self._parameters), dict(self._values)
        self._add_parameters(model)
        try:
            self.set(**values)
        except ParameterError:
            self._parameters, self._values = before
            raise
        self._changed()
