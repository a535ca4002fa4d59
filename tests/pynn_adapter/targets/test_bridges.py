"""One script on the real simulators and on the ideal chip, whose circuits share no code."""

import numpy as np
import pytest

from pynn_adapter.compare import measures
from pynn_adapter.targets.names import SIMULATORS
from tests.pynn_adapter.scripted import EXAMPLES, attempt, ran

pytestmark = pytest.mark.filterwarnings(
    "ignore::pyhal.MappingWarning", "ignore::DeprecationWarning"
)
on_each_simulator = pytest.mark.parametrize("simulator", SIMULATORS)

CHANGING = """
    import pyNN.hardware as sim
    sim.setup(station="usb:", strict=False, rng_seed=2**40)
    celltype = sim.IF_facets_hardware1(g_leak=20.0, tau_syn_E=5.0)
    cells = sim.Population(4, celltype, label="cells")
    cells.pin([0, 2, 4, 6])
    cells.initialize(v=sim.RandomDistribution("uniform", (-70, -60)))
    cells[1:2].initialize(v=-75.0)
    drive = sim.Population(20, sim.SpikeSourcePoisson(rate=50.0), label="drive")
    given = sim.Population(2, sim.SpikeSourceArray(spike_times=[0, 10, 10.02, 50, 50.3, 70]))
    synapse = sim.StaticSynapse(weight=0.002)
    half = sim.FixedProbabilityConnector(0.5, rng=sim.NumpyRNG())
    wired = sim.Projection(drive, cells, half, synapse)
    timed = sim.Projection(given, cells, sim.AllToAllConnector(), synapse)
    cells.record(["spikes", "v"])
    (drive + given).record("spikes")
    sim.run(50)
    cells.get_data(clear=True)
    drive[:10].set(rate=100.0)
    drive[11].rate = 0
    cells.set(g_leak=25.0)
    sim.run(50)
    sim.reset()
    given.set(spike_times=[5.0, 6.0])
    timed.set(weight=0.004)
    sim.run(2)
    sim.run(28)
    answers = [
        *drive.get("rate")[9:13], cells[0].g_leak, given.mean_spike_count(),
        *set(wired.get_realised("delay")), isinstance(drive.celltype, sim.SpikeSourcePoisson),
    ]
    wiring = sorted(row[:2] for row in wired.get("weight", "list"))
    sim.end()
"""


@on_each_simulator
def test_a_script_for_the_chip_keeps_its_meaning_through_changes_and_a_reset(simulator):
    chip, other = (ran(CHANGING, each, same_input=True) for each in ("emulator:ideal", simulator))
    assert other.names["answers"] == pytest.approx([100, 50, 0, 50, 25, 2, 1, True])
    assert other.names["wiring"] == chip.names["wiring"]
    assert [(each.position, each.segment, each.duration) for each in other.recorded] == [
        (position, *segment) for position in range(3) for segment in ((0, 100), (1, 30))
    ]
    for one, two in zip(chip.recorded, other.recorded, strict=True):
        assert len(one.spikes.times) > 3
        if one.is_source:
            # Brian has not yet played a spike at the very end.
            for a, b in zip(one.trains, two.trains, strict=True):
                assert a[a < one.duration] == pytest.approx(b[b < one.duration - 0.01], abs=0.11)
        else:
            assert measures.agreement([one], [two], 2.0) >= 0.85
            a, b = (each.traces["v"].values for each in (one, two))
            assert (a.shape, b[0, 1]) == (b.shape, -75)
            # Up to the first spike; Brian integrates by Euler's method, and drifts after it.
            before = int(one.spikes.times.min() * 10) - 5
            assert before > 30
            assert a[:before] == pytest.approx(b[:before], abs=0.4)


@on_each_simulator
def test_synapses_of_views_assemblies_and_single_cells_are_made_read_and_set(simulator):
    script = """
        import numpy as np, pyNN.hardware as sim
        a, b, one = (sim.Population(n, sim.IF_cond_exp()) for n in (3, 4, 1))
        weights = np.arange(1, 16).reshape(5, 3) / 1000
        every = sim.AllToAllConnector()
        mixed = sim.Projection(a + b[2:], b[1:], every, sim.StaticSynapse(weight=weights))
        single = sim.Projection(one, one, sim.OneToOneConnector(), receptor_type="inhibitory")
        listed = sim.Projection(b[1:], a, sim.FromListConnector([(2, 0, 0.001, 1.5)]))
        sim.Projection(a, b, sim.FixedProbabilityConnector(0.0))
        listed.set(weight=np.arange(9).reshape(3, 3) / 1000)
        sim.run(1)
        found = mixed.get("weight", "array"), len(single), listed.get(["weight", "delay"], "list")
    """
    names = ran(script, simulator).names
    matrix, count, (row,) = names["found"]
    assert matrix == pytest.approx(names["weights"])
    assert (count, *row) == pytest.approx((1, 2, 0, 0.006, 1.5))


@on_each_simulator
def test_the_papers_experiments_agree(simulator):
    options = {"arguments": ["--duration", 300, "--rate", 8], "same_input": True}
    script = EXAMPLES / "paper_anywhere.py"
    chip, other = (ran(script, each, **options).recorded for each in ("emulator:ideal", simulator))
    assert measures.rate(other[:1]) == pytest.approx(measures.rate(chip[:1]), rel=0.05)
    assert measures.rate(other[:1]) > 10
    assert np.corrcoef(chip[0].counts, other[0].counts)[0, 1] > 0.95
    assert measures.membrane_error(chip[1:], other[1:]) < 0.3
    assert np.ptp(other[1].traces["v"].values) > 5


LAB = """
    import pyNN.hardware.spikey as pynn
    pynn.setup(calibTauMem=False, mappingOffset=3)
    cell = pynn.Population(2, pynn.IF_facets_hardware1, {"v_rest": -50.0, "g_leak": 10.0})
    cell.record()
    pynn.run(200.03)
    spikes = cell.getSpikes()
    pynn.setup()
    cell = pynn.Population(1, pynn.IF_facets_hardware1)
    source = pynn.Population(1, pynn.SpikeSourceArray, {"spike_times": [10.0]})
    synapse = pynn.Projection(source, cell, pynn.AllToAllConnector(), target="excitatory")
    pynn.record_v(cell[0], "")
    peaks = []
    for level in (1, 2):
        synapse.setWeights(level * pynn.minExcWeight())
        pynn.run(40)
        peaks.append(pynn.membraneOutput.max() - pynn.membraneOutput[0])
    pynn.end()
"""


@pytest.mark.parametrize("simulator", ["nest", "neuron"])
def test_the_labs_dialect_gives_the_closed_forms(simulator, capfd):
    found = ran(LAB, simulator).names
    assert "voltage-extrapolated" not in "".join(capfd.readouterr())
    period = 1 + 20 * np.log((80 - 50) / (55 - 50))
    intervals = np.diff(found["spikes"][found["spikes"][:, 0] == 0, 1])
    assert intervals[1:] == pytest.approx([period] * 4, abs=0.2)
    # 1 nS × 75 mV / 0.2 nF, with time constants of 5 and 10 ms, peaks at a quarter of 10 ms.
    assert found["peaks"] == pytest.approx([0.9375, 1.875], rel=0.03)


def test_a_script_without_pynn_runs_on_a_simulator_with_the_chips_trains():
    script = """
        import pyhal
        network = pyhal.Network()
        cells = network.add_neurons(3, v_rest=-65.0)
        drive = network.add_poisson_sources(20, rate=50.0)
        synapses = network.connect(drive, cells, 0.002)
        cells.record("spikes")
        with pyhal.Experiment(network) as experiment:
            first = experiment.run(100).spike_counts(cells)
            synapses.set(weight=0.004)
            second = experiment.run(100).spike_counts(cells)
        station = experiment.provenance.station
    """
    chip, nest = (ran(script, each) for each in ("emulator:ideal", "nest"))
    assert measures.agreement(chip.recorded, nest.recorded, 2.0) > 0.9
    assert (nest.names["second"] > 1.5 * nest.names["first"]).all()
    assert nest.names["station"] == "nest"


@on_each_simulator
@pytest.mark.filterwarnings("ignore:.*dendritic_delay_fraction")
def test_plastic_synapses_take_the_chips_arguments(simulator):
    script = """
        import pyNN.hardware as sim
        cell = sim.Population(1, sim.IF_facets_hardware1(tau_syn_E=1.0))
        pre = sim.Population(1, sim.SpikeSourceArray(spike_times=[10.0, 30.0, 50.0]))
        teacher = sim.Population(1, sim.SpikeSourceArray(spike_times=[12.0, 32.0]))
        rule = sim.STDPMechanism(
            sim.SpikePairRule(5.0, 5.0, 0.1, 0.1), sim.AdditiveWeightDependence(0, 0.01),
            dendritic_delay_fraction=0.5, weight=0.002,
        )
        learning = sim.Projection(pre, cell, sim.AllToAllConnector(), rule)
        strong = sim.TsodyksMarkramSynapse(U=0.9, tau_rec=2.0, tau_facil=1.0, weight=0.15)
        sim.Projection(teacher, cell, sim.AllToAllConnector(), strong)
        sim.run(60)
        weight = learning.get("weight", "array")[0, 0]
    """
    assert 0.0022 < ran(script, simulator).names["weight"] < 0.005


@pytest.mark.parametrize(
    ("script", "reason"),
    [
        (
            "import pyNN.hardware as sim; sim.LookupTableWeightDependence(range(16), range(16))",
            "NEST has no STDP by look-up tables",
        ),
        (
            """
            from pyNN.hardware.spikey import *
            setup()
            rule = SynapseDynamics(slow=STDPMechanism(SpikePairRule(), AdditiveWeightDependence()))
            source, cell = create(SpikeSourcePoisson), create(IF_facets_hardware1)
            connect(source, cell, 0.005, synapse_dynamics=rule)
            run(10)
            """,
            "learns by the chip's rule, which NEST cannot play",
        ),
        (
            "import pyNN.nest as s; s.Population(1, s.SpikeSourcePoisson(rate=-1.0))",
            "rate is -1 Hz",
        ),
    ],
)
def test_what_a_simulator_cannot_do_is_said(script, reason):
    assert reason in attempt(script, "nest").failure.message
