import itertools

import numpy as np
import pytest
from pyNN import errors

import pyhal

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")


def cells(sim, size=4, **parameters):
    return sim.Population(size, sim.IF_facets_hardware1(**parameters))


def test_get_gives_the_request_and_get_realised_the_chips_value(sim):
    population = cells(sim, g_leak=21.3)
    population[1:3].set(g_leak=[2000.0, 30.0])
    population[3].v_rest = -61.0
    assert population.get("g_leak").tolist() == [21.3, 2000.0, 30.0, 21.3]
    assert (population[3].v_rest, population[::2].get("v_rest")) == (-61.0, -65.0)
    realised = population.get_realised("g_leak")
    assert realised[[0, 2]] == pytest.approx([21.3, 30.0], rel=0.005)
    assert realised[1] < 200


def test_initial_values_of_views_cells_and_distributions(sim):
    population = cells(sim)
    population.initialize(v=sim.RandomDistribution("uniform", (-75, -60), rng=sim.NumpyRNG(1)))
    population[1:2].initialize(v=-79.0)
    population[2].set_initial_value("v", -58.0)
    population.record("v")
    sim.run(1)
    first = population.get_data().segments[0].analogsignals[0].magnitude[0]
    assert first[1:3] == pytest.approx([-79, -58], abs=0.01)
    assert first == pytest.approx(population.initial_values["v"].evaluate(), abs=0.01)


def test_pins_are_kept(sim):
    first, second = cells(sim, 2), cells(sim, 3)
    (first + second[1:]).pin([300, 7, 8, 383])
    places = (first + second).get_placement()
    assert places[[0, 1, 3, 4]].tolist() == [300, 7, 8, 383]
    assert len(set(places)) == 5


@pytest.mark.parametrize("order", list(itertools.permutations(range(4)))[::3])
def test_the_paper_fits_in_any_order_of_creation(sim, order):
    makers = [
        lambda: cells(sim, 80),
        lambda: cells(sim, 20),
        lambda: sim.Population(160, sim.SpikeSourcePoisson()),
        lambda: sim.Population(40, sim.SpikeSourcePoisson()),
    ]
    made = {index: makers[index]() for index in order}
    count = 0
    for pre, receptor in ((1, "inhibitory"), (2, "excitatory"), (3, "inhibitory")):
        connector, synapse = sim.FixedProbabilityConnector(0.5), sim.StaticSynapse(weight=0.001)
        count += len(
            sim.Projection(made[pre], made[0] + made[1], connector, synapse, None, receptor)
        )
    assert sim.get_report().fits
    assert np.count_nonzero(sim.get_experiment().config.weights) == count


@pytest.mark.parametrize(
    ("name", "value"), [("g_leak", -1), ("g_leak", 0), ("v_rest", np.nan), ("tau_syn_E", np.inf)]
)
def test_meaningless_parameters_are_named_and_change_nothing(sim, name, value):
    population = cells(sim)
    with pytest.raises(errors.InvalidParameterValueError, match=f"{name} is {value:g}"):
        population.set(v_reset=-70.0, **{name: value})
    assert population.get("v_reset") == -80
    with pytest.raises(errors.InvalidParameterValueError, match=f"{name} is {value:g}"):
        cells(sim, **{name: value})


@pytest.mark.parametrize(
    ("name", "advice"),
    [
        ("IF_curr_exp", "IF_cond_exp"),
        ("Izhikevich", "IF_facets_hardware1"),
        ("SpikeSourceGamma", "SpikeSourceArray"),
        ("DCSource", "i_offset"),
        ("NoisyCurrentSource", "spike source"),
        ("SimpleStochasticSynapse", "StaticSynapse"),
    ],
)
def test_other_models_say_what_to_use(sim, name, advice):
    with pytest.raises(errors.NoModelAvailableError, match=f"no {name}.*{advice}"):
        getattr(sim, name)()


@pytest.mark.parametrize("shape", [(1, 1), (1, 3), (3, 1)])
def test_every_connector_takes_single_cells(sim, shape):
    pre, post = (cells(sim, size) for size in shape)
    weight = sim.RandomDistribution("uniform", (0.001, 0.002))
    everything = shape[0] * shape[1]
    for connector, count in (
        (sim.AllToAllConnector(), everything),
        (sim.OneToOneConnector(), 1),
        (sim.FixedProbabilityConnector(1.0), everything),
        (sim.DistanceDependentProbabilityConnector("d < 100"), everything),
        (sim.FixedNumberPreConnector(1), shape[1]),
        (sim.FixedNumberPreConnector(0), 0),
        (sim.FixedNumberPostConnector(1), shape[0]),
        (sim.FixedTotalNumberConnector(2), 2),
        (sim.FromListConnector([(0, 0)]), 1),
        (sim.FromListConnector([]), 0),
        (sim.ArrayConnector(np.ones(shape, bool)), everything),
        (sim.SmallWorldConnector(100, 0.5), everything),
    ):
        for synapse in (sim.StaticSynapse(weight=weight), sim.StaticSynapse(weight=0.0015)):
            projection = sim.Projection(pre, post, connector, synapse)
            weights = projection.get("weight", "list", with_address=False)
            assert weights == pytest.approx([0.0015] * count, abs=0.0005), connector
            projection.set(weight=weight)
            assert len(sim.Projection(pre, post, sim.CloneConnector(projection))) <= count


def test_small_world_rewires_its_share_of_the_neighbours(sim):
    population = cells(sim, 200)
    connector = sim.SmallWorldConnector(3, 0.25, allow_self_connections=False)
    pre, post, _ = np.array(
        sim.Projection(population, population, connector).get("weight", "list")
    ).T
    assert len(pre) == 2 * (199 + 198)
    assert (pre != post).all()
    assert np.mean(np.abs(pre - post) >= 3) == pytest.approx(0.25, abs=0.05)


def test_an_assembly_in_any_order_is_wired_by_its_own_indices(sim):
    early, late = cells(sim, 2), cells(sim, 2)
    source = sim.Population(1, sim.SpikeSourceArray(spike_times=[1.0]))
    weights = sim.StaticSynapse(weight=np.array([[0.05, 0, 0, 0]]))
    assert (
        sim.Projection(source, late + early, sim.AllToAllConnector(), weights).receptor_type
        == "excitatory"
    )
    (early + late).record("spikes")
    sim.run(30)
    assert [cell for cell, count in (early + late).get_spike_counts().items() if count] == [late[0]]


def test_a_list_of_weights_goes_round(sim):
    population = cells(sim, 6)
    connector = sim.FixedNumberPreConnector(5, with_replacement=True)
    projection = sim.Projection(population, population, connector)
    weights = (np.arange(30) * 1e-4).tolist()
    projection.set(weight=weights)
    assert projection.get("weight", "list", with_address=False) == weights
    total, first, last = (
        np.nansum(projection.get("weight", "array", multiple_synapses=merge))
        for merge in ("sum", "first", "last")
    )
    assert first < last < total == pytest.approx(sum(weights))
    with pytest.raises(errors.ConnectionError, match="2 values of weight for 30"):
        projection.set(weight=[1, 2])


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ((-1, 0, 0.001, 1), "source index.*-1"),
        ((0, 4, 0.001, 1), "target index.*4"),
        ((0.5, 0, 0.001, 1), "0.5"),
        ((0, 0, -0.001, 1), "weight is -0.001"),
        ((0, 0, 0.001, np.nan), "delay is nan"),
    ],
)
def test_bad_connections_are_named(sim, row, message):
    population = cells(sim)
    with pytest.raises(errors.ConnectionError, match=message):
        sim.Projection(population, population, sim.FromListConnector([row]))


def test_far_too_large_networks_are_refused_at_once(sim):
    with pytest.raises(pyhal.MappingError, match=r"1,000,000 cells.*384 neurons"):
        cells(sim, 10**6)
    population = cells(sim, 5000)
    with pytest.raises(pyhal.MappingError, match=r"25,000,000 synapses"):
        sim.Projection(population, population, sim.AllToAllConnector())


def test_procedural_calls(sim):
    cell = sim.create(sim.IF_facets_hardware1())
    source = sim.create(sim.SpikeSourceArray, {"spike_times": [5.0]})
    sim.connect(source, cell[0], weight=0.002)
    sim.set(cell, v_rest=-70.0)
    sim.initialize(cell, v=-70.0)
    sim.record("v", cell, None)
    sim.run(30)
    v = cell.get_data().segments[0].analogsignals[0].magnitude[:, 0]
    assert np.flatnonzero(v > -69.99)[0] == 61
