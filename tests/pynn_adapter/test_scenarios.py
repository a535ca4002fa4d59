"""PyNN's own system tests. They ship only in its source archive, which ``make test`` fetches."""

import importlib
import os
import sys
import tarfile
from pathlib import Path

import pyNN.hardware
import pytest

from tests.reference_data import ROOT, unavailable

CAN_HOLD = {
    "_simulation_control": "run_until",
    "cell_types": "SpikeSourcePoisson issue511 update_SpikeSourceArray",
    "recording": "issue259",
    "parameter_handling": "issue241 issue302",
    "connection_handling": "issue652",
}
NEVER_RUN = {
    "connectors": "all_to_all_static_no_self all_to_all_tsodyksmarkram issue309 issue622 "
    "fixed_number_pre_no_replacement fixed_number_pre_with_replacement "
    "fixed_number_pre_with_replacement_heterogeneous_parameters "
    "fixed_number_post_no_replacement fixed_number_post_with_replacement "
    "fixed_number_post_with_replacement_heterogeneous_parameters",
    "connection_handling": "connections_attribute connection_access_weight_and_delay",
    "parameter_handling": "issue505 set_synaptic_parameters_fully_connected "
    "set_synaptic_parameters_partially_connected set_synaptic_parameters_multiply_connected",
    "issue274": "issue274",
}
ON_THE_IDEAL_CHIP = {
    "ticket166": "ticket166",
    "recording": "sampling_interval",
    "procedural_api": "ticket195",
    "issue231": "issue231",
}
CASES = [
    pytest.param(station, module, name, id=name)
    for station, group in (("", CAN_HOLD), ("", NEVER_RUN), ("emulator:ideal", ON_THE_IDEAL_CHIP))
    for module, names in group.items()
    for name in names.split()
]


@pytest.fixture(scope="module")
def scenarios(tmp_path_factory):
    default = ROOT / "build" / "pynn-0.13.0.tar.gz"
    archive, folder = Path(os.environ.get("PYNN_SDIST", default)), tmp_path_factory.mktemp("pynn")
    if not archive.exists():
        unavailable(f"{archive} is missing; `make test` fetches it, or point PYNN_SDIST at it")
    (folder / "pynn_scenarios").mkdir()
    with tarfile.open(archive) as source:
        for member in source:
            if member.isfile() and Path(member.name).parent.name == "scenarios":
                target = folder / "pynn_scenarios" / Path(member.name).name
                target.write_bytes(source.extractfile(member).read())
    sys.path.append(str(folder))
    yield lambda module: importlib.import_module(f"pynn_scenarios.test_{module}")
    sys.path.remove(str(folder))


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("station", "module", "name"), CASES)
def test_scenario(scenarios, station, module, name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYHAL_STATION", station)
    getattr(scenarios(module), f"test_{name}")(pyNN.hardware)
