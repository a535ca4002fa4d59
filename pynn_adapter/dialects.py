"""Tells which dialect of PyNN a script expects of the back-end that it imports."""

import ast
from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum
from typing import Self

from pyhal.errors import ParameterError

LIVING = ("nest", "neuron", "brian2", "arbor", "mock", "spiNNaker", "hardware")
DEFUNCT = (
    *("nest1", "nest2", "oldneuron", "neuron2", "pcsim", "brian", "moose", "nemo"),
    *("facetshardware1", "hardware.stage2", "hardware.brainscales"),
)
_LAB, _STAGE1 = "hardware.spikey", "hardware.stage1"
BACK_ENDS = frozenset(f"pyNN.{name}" for name in (*LIVING, *DEFUNCT, _LAB, _STAGE1))

_OLD_NAMES = frozenset(
    "SynapseDynamics TsodyksMarkramMechanism getSpikes get_v get_gsyn printSpikes "  # noqa: SIM905
    "print_v print_gsyn randomInit membraneOutput timeMembraneOutput spikeOutput minExcWeight "
    "minInhWeight maxExcWeight maxInhWeight getWeightsHW v_init".split()
)
_NEW_NAMES = frozenset(
    "StaticSynapse TsodyksMarkramSynapse get_data write_data receptor_type "  # noqa: SIM905
    "initial_values run_until sampling_interval".split()
)
_RECORDABLE = ("spikes", "v", "gsyn_exc", "gsyn_inh", "all")
_NEO_SUFFIXES = (".pkl", ".pickle", ".mat", ".nix", ".h5", ".nwb")
_CELL_TYPES = ("IF_", "EIF_", "HH_", "SpikeSource")


class Dialect(StrEnum):
    MODERN = "modern"
    CLASSIC = "classic"
    LAB = "lab"
    # Both spellings, as in pyNN.hardware.stage1; where they conflict, the modern one wins.
    MIXED = "mixed"


def named_dialect(name: str | None) -> Dialect | None:
    choices = [Dialect.MODERN, Dialect.CLASSIC, Dialect.LAB]
    if name is not None and str(name).strip().lower() not in choices:
        raise ParameterError(f"the dialect is {name!r}, but must be modern, classic or lab")
    return None if name is None else Dialect(name.strip().lower())


@dataclass(frozen=True)
class Spellings:
    """Whether a script has spellings that only PyNN up to 0.7 has, and that only later ones do."""

    old: bool
    new: bool

    @classmethod
    def of(cls, trees: Iterable[ast.Module]) -> Self:
        nodes = [node for tree in trees for node in ast.walk(tree)]
        # A script's own variables and functions say nothing of the dialect.
        own = {each.name for each in nodes if isinstance(each, ast.FunctionDef)}
        own |= {each.arg for each in nodes if isinstance(each, ast.arg)}
        own |= {_name(each) for each in nodes if isinstance(getattr(each, "ctx", None), ast.Store)}
        names = {_name(each) for each in nodes} - own
        calls = [each for each in nodes if isinstance(each, ast.Call)]
        calls = [each for each in calls if _name(each.func) not in own or _keywords(each)]
        names |= {name for each in calls for name in _keywords(each) & _NEW_NAMES}
        return cls(
            bool(names & _OLD_NAMES) or any(map(_is_old, calls)),
            bool(names & _NEW_NAMES) or any(map(_is_new, calls)),
        )

    def dialect(self, back_end: str) -> Dialect:
        name = back_end.removeprefix("pyNN.")
        if name == _LAB:
            return Dialect.LAB
        if name == _STAGE1 or (self.old and self.new):
            return Dialect.MIXED
        return Dialect.CLASSIC if self.old or (name in DEFUNCT and not self.new) else Dialect.MODERN


def _name(node: ast.AST) -> str:
    return node.id if isinstance(node, ast.Name) else getattr(node, "attr", "")


def _keywords(call: ast.Call) -> set[str]:
    return {each.arg for each in call.keywords if each.arg}


def _texts(nodes: Iterable[ast.AST]) -> list[str]:
    found = (each for node in nodes for each in ast.walk(node) if isinstance(each, ast.Constant))
    return [each.value for each in found if isinstance(each.value, str)]


def _is_old(call: ast.Call) -> bool:
    name, keywords, given = _name(call.func), _keywords(call), call.args
    if name.endswith("Connector") and keywords & {"weights", "delays"}:
        return True
    match name:
        case "Projection":
            return bool(keywords & {"target", "method", "synapse_dynamics", "rng"})
        case "connect":
            return "synapse_type" in keywords or {"source", "target"} <= keywords
        case "create" | "Population":
            kinds = given[:1] if name == "create" else given[1:2]
            is_class = any(_name(each).startswith(_CELL_TYPES) for each in kinds)
            alone = given[-1:] == kinds and "cellparams" not in keywords
            return is_class and (alone or "v_init" in _texts(given))
        case "record" | "record_v" | "record_gsyn":
            if not given:
                return not keywords & {"variables", "source"}
            if isinstance(given[0], ast.Constant) and isinstance(given[0].value, int):
                return True
            file = given[1] if len(given) == 2 and not _names_variables(given[0]) else None
            return isinstance(file, ast.Constant) and not str(file.value).endswith(_NEO_SUFFIXES)
        case "set" | "initialize":
            named = given and isinstance(given[0], ast.Constant) and len(given) == 2
            return bool(named and name == "initialize") or {"param", "val"} <= keywords
        case "RandomDistribution":
            return bool(keywords & {"boundaries", "constrain", "parameters"})
        case "AdditiveWeightDependence" | "MultiplicativeWeightDependence":
            return "A_plus" in keywords
    return False


def _names_variables(node: ast.AST) -> bool:
    return any(text in _RECORDABLE for text in _texts([node]))


def _is_new(call: ast.Call) -> bool:
    name = _name(call.func)
    if name == "record":
        return bool(call.args) and _names_variables(call.args[0])
    return name.startswith(_CELL_TYPES) and not call.args
