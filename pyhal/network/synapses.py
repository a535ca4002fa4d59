"""Projections: arrays of synapses of one receptor type."""

from collections.abc import Mapping
from typing import ClassVar, Literal, TypeAlias

from pyhal.arrays import Ints
from pyhal.errors import ParameterError
from pyhal.network.part import Edits, Parameter, Part

Receptor: TypeAlias = Literal["excitatory", "inhibitory"]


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
        # The name of a synapse model other than the static one.
        self._plasticity: str | None = None

    @property
    def pre(self) -> Ints:
        return self._pre

    @property
    def post(self) -> Ints:
        return self._post

    @property
    def receptor(self) -> Receptor:
        return self._receptor
