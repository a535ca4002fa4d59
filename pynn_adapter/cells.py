"""The cell types that the chip has, and how each goes into a network."""

from typing import Any, ClassVar

from pyNN.standardmodels import build_translations, cells

from pyhal.bio_translation.approximations import CHIP_CM_NF
from pyhal.network import Cells, Network
from pyhal.network.part import Index, checked
from pynn_adapter.errors import InvalidParameterValueError

Values = dict[str, Any]


def unchanged(*names: str) -> Any:
    """PyNN's names and units serve as the native ones; the translation comes further down."""
    return build_translations(*((name, name) for name in names))


class ChipCellType:
    def _create(self, network: Network, size: int, label: str) -> Cells:
        return network.add_neurons(size, label=label)

    def _apply(self, part: Any, index: Index, values: Values) -> None:
        part.set(index, **values)


class IF_cond_exp(ChipCellType, cells.IF_cond_exp):
    __doc__ = cells.IF_cond_exp.__doc__
    translations = unchanged(*cells.IF_cond_exp.default_parameters)


class IF_facets_hardware1(ChipCellType, cells.IF_facets_hardware1):
    __doc__ = cells.IF_facets_hardware1.__doc__
    translations = unchanged(*cells.IF_facets_hardware1.default_parameters)
    _FIXED: ClassVar[Values] = {"cm": CHIP_CM_NF, "tau_refrac": 1.0, "e_rev_E": 0.0}

    def _create(self, network: Network, size: int, label: str) -> Cells:
        return network.add_neurons(size, label=label, **self._FIXED)

    def _apply(self, part: Any, index: Index, values: Values) -> None:
        values = dict(values)
        if "g_leak" in values:
            g_leak = checked(str(part), "g_leak", values.pop("g_leak"), "nS", "positive")
            values["tau_m"] = 1000 * CHIP_CM_NF / g_leak
        part.set(index, **values)


class SpikeSourcePoisson(ChipCellType, cells.SpikeSourcePoisson):
    __doc__ = cells.SpikeSourcePoisson.__doc__
    translations = unchanged(*cells.SpikeSourcePoisson.default_parameters)

    def _create(self, network: Network, size: int, label: str) -> Cells:
        return network.add_poisson_sources(size, label=label, rate=0.0)


class SpikeSourceArray(ChipCellType, cells.SpikeSourceArray):
    __doc__ = cells.SpikeSourceArray.__doc__
    translations = unchanged("spike_times")

    def _create(self, network: Network, size: int, label: str) -> Cells:
        return network.add_spike_sources([()] * size, label=label)

    def _apply(self, part: Any, index: Index, values: Values) -> None:
        if "spike_times" not in values:
            return
        trains = [
            checked(str(part), "spike time", each.value, "ms", "not negative").ravel()
            for each in values["spike_times"]
        ]
        for train in trains:
            if (back := (train[1:] < train[:-1]).nonzero()[0]).size:
                raise InvalidParameterValueError(
                    f"{part}: spike times must be in order, but {train[back[0] + 1]:g} ms "
                    f"follows {train[back[0]]:g} ms"
                )
        part.set_spike_times(trains, index)
