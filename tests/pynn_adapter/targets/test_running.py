import ast
import sys

import numpy as np
import pyNN
import pyNN.hardware
import pytest

from pyhal.errors import StationError
from pynn_adapter.dialects import BACK_ENDS, Spellings
from pynn_adapter.scripts import Script
from pynn_adapter.targets import names
from pynn_adapter.targets.running import run_script
from tests.pynn_adapter.scripted import attempt, ran, written

pytestmark = pytest.mark.filterwarnings(
    "ignore::pyhal.MappingWarning", "ignore::DeprecationWarning"
)
CHIP = "emulator:ideal"


@pytest.mark.parametrize(
    ("back_end", "code", "dialect"),
    [
        ("nest", "p = Population(3, IF_cond_exp(cm=1.0))", "modern"),
        ("nest", "p = Population(3, IF_cond_exp, {}); p.record('spikes')", "modern"),
        ("nest", "record('v', p, 'v.pkl'); record_v(p, 'v.pkl')", "modern"),
        ("nest", "v_init = -60; p.initialize(v=v_init); ax.set('a', 1)", "modern"),
        ("nest", "def get_v(p): pass\nget_v(p); Thread(target=f)", "modern"),
        ("nest", "p = Population(3, IF_cond_exp)", "classic"),
        ("nest", "c = sim.create(sim.IF_cond_exp, n=3)", "classic"),
        ("neuron", "p.record()", "classic"),
        ("neuron", "record_v(c, 'v.dat')", "classic"),
        ("nest", "Projection(a, b, c, target='inhibitory')", "classic"),
        ("nest", "sim.AllToAllConnector(weights=0.1)", "classic"),
        ("nest", "connect(a, b, synapse_type='excitatory')", "classic"),
        ("nest", "p.record('spikes'); p.getSpikes()", "mixed"),
        ("pcsim", "setup()", "classic"),
        ("brian", "StaticSynapse()", "modern"),
        ("hardware.stage1", "p.record()", "mixed"),
        ("hardware.spikey", "setup()", "lab"),
    ],
)
def test_the_dialect_is_told_from_import_and_spellings(back_end, code, dialect):
    assert Spellings.of([ast.parse(code)]).dialect(f"pyNN.{back_end}") == dialect


def test_every_back_end_is_redirected_in_every_form_and_pynn_is_left_as_it_was():
    before = {name: sys.modules.get(name) for name in BACK_ENDS}, pyNN.__version__, pyNN.hardware
    for name in sorted(BACK_ENDS):
        package, _, last = name.rpartition(".")
        script = f"""
            from {package} import {last} as sim
            import {name}
            from {name} import *
            assert sim is {name}
            setup()
            station = get_experiment().provenance.station
        """
        assert ran(script, CHIP, dialect="modern").names["station"] == CHIP
    ran("from pyNN.pcsim import *; import pyNN; assert pyNN.__version__ < '0.8'", CHIP)
    after = {name: sys.modules.get(name) for name in BACK_ENDS}, pyNN.__version__, pyNN.hardware
    assert after == before


@pytest.mark.parametrize(
    ("dialect", "leak", "time"), [("classic", 40, 20), ("lab", 20, 0), (None, 40, 20)]
)
def test_the_dialect_can_be_named(dialect, leak, time):
    script = """
        from pyNN.nest import *
        setup(writeConfigToFile=False)
        cell = create(IF_facets_hardware1)
        run(10), run(10)
        answer = cell.g_leak, get_current_time()
    """
    assert ran(script, CHIP, dialect=dialect).names["answer"] == (leak, time)


def test_modules_beside_the_script_count_for_the_dialect_and_load_afresh():
    written(
        "import pyNN.nest as sim\ndef cells(): return sim.Population(2, sim.IF_cond_exp)",
        "parts.py",
    )
    script = "import parts\nparts.sim.setup()\nsimulator = parts.cells()._simulator.name"
    assert [ran(script, each).names["simulator"] for each in (CHIP, "nest")] == ["PyHAL", "NEST"]


def test_the_seed_fixes_all_that_is_left_to_chance_and_set_ups_still_differ():
    script = """
        import random, numpy as np, pyNN.hardware as sim
        drawn = [random.random(), np.random.rand(), np.random.default_rng().random()]
        drawn += [sim.NumpyRNG().next() for _ in range(2)]
        own = sim.NumpyRNG(76847376).next()
        for seed in (None, None, 5, 5):
            sim.setup(rng_seed=seed)
            sim.Population(1, sim.SpikeSourcePoisson(rate=100.0)).record("spikes")
            sim.run(100)
    """
    outcomes = [ran(script, CHIP, seed) for seed in (1, 1, 2)]
    first, again, other = (
        each.names["drawn"] + [one.spikes.times[0] for one in each.recorded] for each in outcomes
    )
    assert first == again
    assert (len(set(first)), first[-1]) == (8, first[-2])
    assert not set(first) & set(other)
    assert {each.names["own"] for each in outcomes} == {0.91457981651574294}


def test_shared_input_is_poisson_however_the_run_is_cut():
    script = """
        import sys, pyNN.hardware as sim
        source = sim.SpikeSourcePoisson(rate=40.0, start=200.0, duration=2000.0)
        sim.Population(50, source).record("spikes")
        for _ in range(pieces := int(sys.argv[1])):
            sim.run(2400 / pieces)
    """
    whole, cut = (ran(script, CHIP, arguments=[n], same_input=True).recorded[0] for n in (1, 32))
    assert np.array_equal(np.concatenate(whole.trains), np.concatenate(cut.trains))
    assert 200 <= whole.spikes.times.min() < whole.spikes.times.max() <= 2200
    assert measured(whole) == pytest.approx([80, 1], rel=0.06)


def measured(recorded):
    intervals = np.concatenate([np.diff(train) for train in recorded.trains])
    return [recorded.counts.mean(), intervals.std() / intervals.mean()]


def test_an_edited_tree_runs_and_a_failure_keeps_what_was_recorded():
    path = written("raise SystemExit")
    tree = ast.parse(
        "import pyNN.nest as sim\n"
        "sim.Population(2, sim.IF_facets_hardware1(v_rest=-50.0)).record('spikes')\n"
        "sim.run(100)\n1 / 0"
    )
    outcome = run_script(Script.load(path, tree=tree), CHIP)
    assert str(outcome.failure) == "script.py:4: ZeroDivisionError: division by zero"
    assert outcome.recorded[0].counts.tolist() == [10, 10]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_script_in_another_encoding_runs(tmp_path, encoding):
    (path := tmp_path / "a b.py").write_bytes("# µS\r\nunit = 'µS'\r\n".encode(encoding))
    assert ran(path, CHIP).names["unit"] == "µS"


def test_a_missing_simulator_names_its_extra(monkeypatch):
    monkeypatch.setattr(names, "find_spec", lambda name: None)
    with pytest.raises(StationError, match=r"Brian 2 is not installed.*\[brian2\]"):
        names.admit_target("Brian2")
    with pytest.raises(StationError, match=r"no station 'nets'.*nest, brian2, neuron"):
        attempt("", "nets")
