"""The generic old dialect, on the chip and on NEST."""

from pathlib import Path
from types import ModuleType

import numpy as np
import pyNN.hardware
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyNN import common
from pyNN.random import NumpyRNG, RandomDistribution

from pyhal.errors import FileFormatError
from pynn_adapter.classic.module import install
from pynn_adapter.classic.text_files import read_old_connections

pytestmark = pytest.mark.filterwarnings(
    "ignore::pyhal.MappingWarning", "ignore::DeprecationWarning"
)


@pytest.fixture(params=["chip", "nest"])
def old(request, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYHAL_STATION", "emulator:ideal")
    backend = pyNN.hardware if request.param == "chip" else request.getfixturevalue("nest")
    install(module := ModuleType("old"), backend, old_wins=True)
    module.setup(0.1, 0.1, 10.0, debug=False, t_flush=10.0)
    yield module
    pyNN.hardware.setup()


def test_cells_and_their_parameters(old):
    cell = old.create(old.IF_cond_exp, {"v_init": -70.0, "tau_m": 15})
    cells = old.create(old.IF_cond_exp, n=3)
    cell.tau_m, cells[1].v_init = 12.5, -61.0
    old.set(cells[1:], "cm", 0.5)
    old.set(cells, {"tau_syn_E": 3.0})
    cells[2].set_parameters(v_rest=-60.0, v_init=-62.0)
    assert cell.get_parameters() == old.IF_cond_exp.default_parameters | {
        "v_init": -70.0,
        "tau_m": 12.5,
    }
    assert [(each.cm, each.v_init) for each in cells] == [(1.0, -65.0), (0.5, -61.0), (0.5, -62.0)]
    assert (cell.tau_refrac, old.IF_cond_exp.synapse_types) == (0.0, ("excitatory", "inhibitory"))
    with pytest.raises(common.NonExistentParameterError, match="foo"):
        old.create(old.IF_cond_exp, {"foo": 1.0})
    with pytest.raises(common.InvalidParameterValueError, match="bar"):
        old.create(old.IF_cond_exp, {"tau_m": "bar"})


def test_grids(old):
    grid = old.Population((2, 3), old.IF_cond_exp, None, "grid")
    assert grid[1, 2] == grid[5] == grid.index(5) == grid.cell[1, 2]
    assert grid.locate(grid[4]) == list(grid.addresses())[4] == (1, 1)
    assert (grid.ids().next(), grid.label, grid.dim) == (grid[0], "grid", (2, 3))
    grid.tset("tau_m", np.arange(10.0, 16).reshape(2, 3))
    grid[0:2].set({"tau_m": 5.0})
    grid.rset("cm", RandomDistribution("uniform", [1, 2], NumpyRNG(1)))
    assert grid.get("tau_m") == pytest.approx([5, 5, 12, 13, 14, 15])
    assert grid.get("cm") == pytest.approx(np.random.RandomState(1).uniform(1, 2, 6))
    with pytest.raises(common.InvalidDimensionsError):
        grid.tset("cm", [1.0])


def test_recording_and_its_files(old):
    old.Population(2, old.IF_cond_exp)
    cells = old.Population(4, old.IF_cond_exp, {"i_offset": 1.0, "tau_refrac": 2.0})
    cells.randomInit(RandomDistribution("uniform", [-60, -61]))
    cells.record([cells[1], cells[3]])
    cells.record_v(1, NumpyRNG(3))
    cells.record_gsyn([cells[0]])
    assert cells.getSpikes().shape == (0, 2)
    old.run(100.0)
    spikes, v = cells.getSpikes(), cells.get_v()
    assert sorted(spikes[:, 0]) == [1, 1, 1, 3, 3, 3]
    assert spikes[:2, 1] == pytest.approx(20 * np.log(15.5 / 5), abs=1)
    assert (cells.meanSpikeCount(), v.shape, cells.get_gsyn().shape) == (3, (1001, 3), (1001, 4))
    assert -61 <= v[0, 2] <= -60
    cells.printSpikes("spikes.txt")
    cells.print_v("v.txt")
    assert np.loadtxt("spikes.txt") == pytest.approx(spikes[:, ::-1])
    assert np.loadtxt("v.txt") == pytest.approx(v[:, [2, 0]])
    assert {"# dt = 0.1", "# n = 6", "# last_id = 3"} <= set(
        Path("spikes.txt").read_text().splitlines()
    )
    old.reset()
    assert cells.getSpikes().shape == (0, 2)


def test_connectors_draw_in_the_old_order(old):
    pre, post = old.Population(5, old.IF_cond_exp), old.Population(4, old.IF_cond_exp)

    def pairs(connector, ends=(pre, post), **options):
        made = old.Projection(*ends, connector, **options).connections()
        return [(int(i - ends[0].first_id), int(j - ends[1].first_id)) for i, j in made]

    chances = np.random.RandomState(151985012).uniform(0, 1, (5, 4))
    assert pairs(old.FixedProbabilityConnector(0.5)) == list(
        zip(*np.nonzero(chances < 0.5), strict=True)
    )
    random = np.random.RandomState(0)
    expected = [(i, j) for j in range(4) for i in random.permutation(5)[:2]]
    assert pairs(old.FixedNumberPreConnector(2), rng=NumpyRNG(seed=0, rank=0)) == expected
    assert len(pairs(old.FixedNumberPostConnector(9, False), (pre, pre))) == 20
    assert pairs(old.FixedNumberPreConnector(0)) == []
    assert pairs(old.DistanceDependentProbabilityConnector("d < 0.5")) == [(k, k) for k in range(4)]
    with pytest.raises(NotImplementedError, match="one to one"):
        pairs(old.OneToOneConnector())


def test_weights_and_connection_files(old):
    pre, post = (
        old.Population((2, 2), old.IF_cond_exp, label="a [x]"),
        old.Population(2, old.IF_cond_exp),
    )
    rows = [((1, 0), (1,), -0.003, 0.5), ((0, 1), (0,), -0.001, 1.5)]
    first = old.Projection(pre, post, old.FromListConnector(rows))
    assert (first.receptor_type, first.getDelays()) == ("inhibitory", pytest.approx([0.5, 1.5]))
    first.setWeights([0.004, 0.002])
    assert first.getWeights("array")[[2, 1], [1, 0]] == pytest.approx([0.004, 0.002])
    first.saveConnections("wiring")
    first.printWeights("weights", "array")
    assert Path("weights").read_text() == "0 0 \n0.002 0 \n0 0.004 \n0 0 \n"
    second = old.Projection(pre, post, old.FromFileConnector("wiring"), target="inhibitory")
    assert list(second.connections()) == list(first.connections())
    assert second.getWeights() == pytest.approx([0.004, 0.002])


def test_synapse_dynamics(old):
    cells = old.Population(2, old.IF_cond_exp)
    slow = old.STDPMechanism(
        old.SpikePairRule(3.0, 4.0), old.MultiplicativeWeightDependence(0.0, 0.01, 0.1, 0.2)
    )
    for dynamics, name, value in (
        (old.SynapseDynamics(fast=old.TsodyksMarkramMechanism(U=0.3)), "U", 0.3),
        (old.SynapseDynamics(slow=slow), "A_plus", 0.1),
    ):
        made = old.Projection(cells, cells, old.OneToOneConnector(0.002, 1.0), None, None, dynamics)
        assert made.get(name, "list", with_address=False) == pytest.approx([value] * 2)


def test_old_random_numbers(old):
    assert NumpyRNG(seed=76847376).next() == 0.91457981651574294
    gamma = RandomDistribution("gamma", [2.0, 0.5], rng=NumpyRNG(seed=8745753))
    assert gamma.next(3) == pytest.approx([0.72682412, 0.82490159, 1.03882654])
    assert NumpyRNG(8745753).next(1, "gamma", [2.0, 0.5]) == pytest.approx(0.72682412)
    assert np.ndim(NumpyRNG(1).next(1)) == 0
    for constrain, at_limits in (("clip", True), ("redraw", False)):
        values = RandomDistribution(
            "normal", [0, 1], boundaries=(-0.5, 0.5), constrain=constrain
        ).next(200)
        assert (abs(values).max() <= 0.5, (abs(values) == 0.5).any()) == (True, at_limits)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_connection_files_as_people_save_them(tmp_path, encoding):
    (file := tmp_path / "wiring").write_text(
        'Gewichte in µS\r\n"a[0, 1]";"b[2,]";0,5;1\r\n\r\n', encoding
    )
    assert read_old_connections(file) == [((0, 1), (2,), 0.5, 1.0)]
    file.write_text("a[0,]\tb[1,]\t0.5\t1\na[__import__('os')]\tb[1,]\t0.5\t1")
    with pytest.raises(FileFormatError, match="line 2"):
        read_old_connections(file)


@settings(derandomize=True, deadline=None)
@given(
    st.lists(st.sampled_from(["a[1,]", "[", "]", "\t", "0.5", "\n", ",", "#", "x", "[1, 2]"])).map(
        "".join
    )
)
def test_any_text_gives_rows_or_our_error(tmp_path_factory, text):
    (file := tmp_path_factory.getbasetemp() / "old wiring").write_text(text)
    try:
        rows = read_old_connections(file)
    except FileFormatError:
        return
    assert all(len(row) == 4 for row in rows)
