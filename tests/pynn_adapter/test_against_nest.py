"""Reduced forms of ``benchmarks/agreement.py``, and other comparisons with NEST."""

import agreement
import numpy as np
import pytest
import workloads
from pyNN.space import Grid2D

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")


@pytest.mark.parametrize("rate", [3.0, 6.0, 9.0])
def test_paper_rates(sim, nest, rate):
    peer = agreement.mean_rate(nest, rate, 1, **workloads.NEST_OPTIONS)
    assert peer > 0.2
    for station, (part, hertz) in agreement.TOLERANCES.items():
        ours = agreement.mean_rate(sim, rate, 1, station=station)
        assert ours == pytest.approx(peer, rel=part, abs=hertz), station


def test_subthreshold_trace(sim, nest):
    peer = agreement.quiet_trace(nest, **workloads.NEST_OPTIONS)
    ours = agreement.quiet_trace(sim, station="emulator:ideal")
    assert np.ptp(peer) > 10
    assert np.sqrt(np.mean((ours - peer) ** 2)) < agreement.TRACE_TOLERANCE_MV


def test_general_cell_with_offset_current_and_source_delays(sim, nest):
    def trace(sim, **options):
        sim.setup(timestep=0.1, min_delay=0.1, max_delay=20.0, **options)
        celltype = sim.IF_cond_exp(
            cm=1.5, tau_m=25.0, i_offset=0.4, tau_syn_I=12.0, e_rev_E=10.0, tau_refrac=2.0
        )
        cell = sim.Population(1, celltype, initial_values={"v": -72.0})
        source = sim.Population(1, sim.SpikeSourceArray(spike_times=[30.0, 90.0, 95.0]))
        for receptor, weight, delay in (("excitatory", 0.02, 0.3), ("inhibitory", 0.03, 14.0)):
            synapse = sim.StaticSynapse(weight=weight, delay=delay)
            sim.Projection(source, cell, sim.AllToAllConnector(), synapse, receptor_type=receptor)
        cell.record(["v", "gsyn_inh"])
        sim.run(200.0)
        segment = cell.get_data().segments[0]
        return [segment.filter(name=name)[0].magnitude for name in ("v", "gsyn_inh")]

    (peer_v, peer_g), (v, g) = (
        trace(nest, **workloads.NEST_OPTIONS),
        trace(sim, station="emulator:ideal"),
    )
    assert np.ptp(peer_v) > 15
    np.testing.assert_allclose(v, peer_v, atol=0.25)
    assert g.sum() == pytest.approx(peer_g.sum(), rel=0.02)


CONNECTORS = {
    "probability": lambda sim, rng: sim.FixedProbabilityConnector(0.4, rng=rng),
    "not to itself": lambda sim, rng: sim.FixedProbabilityConnector(0.4, False, rng=rng),
    "no mutual": lambda sim, rng: sim.FixedProbabilityConnector(0.4, "NoMutual", rng=rng),
    "all": lambda sim, rng: sim.AllToAllConnector(allow_self_connections=False),
    "one to one": lambda sim, rng: sim.OneToOneConnector(),
    "pre": lambda sim, rng: sim.FixedNumberPreConnector(4, rng=rng),
    "post": lambda sim, rng: sim.FixedNumberPostConnector(3, rng=rng),
    "total": lambda sim, rng: sim.FixedTotalNumberConnector(30, rng=rng),
    "distance": lambda sim, rng: sim.DistanceDependentProbabilityConnector("exp(-d/2)", rng=rng),
    "displacement": lambda sim, rng: sim.DisplacementDependentProbabilityConnector(
        lambda d: 0.7 * (d[0] > 0), rng=rng
    ),
    "array": lambda sim, rng: sim.ArrayConnector(np.tri(16, dtype=bool)),
}
WEIGHTS = {
    "equal": lambda sim, rng: 0.002,
    "matrix": lambda sim, rng: np.arange(1, 257).reshape(16, 16) * 1e-5,
    "random": lambda sim, rng: sim.RandomDistribution("uniform", (0.001, 0.002), rng=rng),
    "distance": lambda sim, rng: "0.001 + d * 0.0001",
}


@pytest.mark.parametrize("weight", WEIGHTS)
@pytest.mark.parametrize("connector", CONNECTORS)
def test_a_seed_gives_the_wiring_that_nest_gets(sim, nest, connector, weight):
    def matrix(sim):
        sim.setup()
        rng = sim.NumpyRNG(5)
        cells = sim.Population(16, sim.IF_cond_exp(), structure=Grid2D())
        synapse = sim.StaticSynapse(weight=WEIGHTS[weight](sim, rng), delay=1.0)
        projection = sim.Projection(cells, cells, CONNECTORS[connector](sim, rng), synapse)
        return projection.get("weight", "array"), rng.next()

    (peer, peers_next), (ours, our_next) = matrix(nest), matrix(sim)
    assert our_next == peers_next
    assert 0 < np.isfinite(peer).sum() < peer.size
    np.testing.assert_allclose(ours, peer, rtol=1e-9)
