"""The lab's cell classes, and its IDs: neurons count from 0 up and sources from -1 down."""

from typing import Any, ClassVar

import numpy as np

from pynn_adapter.simulator import WeaklyOwned


class CellClass:
    default_parameters: ClassVar[dict[str, Any]]
    synapse_types: ClassVar[tuple[str, ...]] = ()


class IF_facets_hardware1(CellClass):
    default_parameters: ClassVar[dict[str, Any]] = {
        "g_leak": 20.0,
        "v_rest": -75.0,
        "v_thresh": -55.0,
        "v_reset": -80.0,
        "e_rev_I": -80.0,
        "tau_refrac": 1.0,
    }
    synapse_types = ("excitatory", "inhibitory")
    # They can be read and given, and have no effect.
    informative: ClassVar[dict[str, Any]] = {
        "estimator_cm": 0.2,
        "estimator_e_rev_E": 0.0,
        "estimator_tau_syn_E": 5.0,
        "estimator_tau_syn_I": 5.0,
        "tau_syn_E": 5.0,
        "tau_syn_I": 5.0,
    }


class SpikeSourcePoisson(CellClass):
    default_parameters: ClassVar[dict[str, Any]] = {"rate": 1.0, "start": 0.0, "duration": 1e6}


class SpikeSourceArray(CellClass):
    default_parameters: ClassVar[dict[str, Any]] = {"spike_times": []}


class ID(WeaklyOwned, int):
    """A cell's number, with its parameters as attributes."""

    _index: int

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name == "parent":
            raise AttributeError(name)
        return self.parent._value(name, self._index)

    def __setattr__(self, name: str, value: Any) -> None:
        if name != "position" and self.parent._has(name):
            self.set_parameters(**{name: value})
        else:
            object.__setattr__(self, name, value)

    @property
    def cellclass(self) -> type[CellClass]:
        return self.parent.celltype

    @property
    def position(self) -> Any:
        return self.parent.positions[:, self._index]

    @position.setter
    def position(self, position: Any) -> None:
        self.parent.positions[:, self._index] = position

    def get_parameters(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.cellclass.default_parameters}

    def set_parameters(self, **parameters: Any) -> None:
        for name, value in parameters.items():
            self.parent._change(name, np.array([self._index]), [value])
