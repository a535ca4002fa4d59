import numpy as np
import pytest
import workloads

import pyhal

W_MAX = 0.003
LEVEL = W_MAX / 15


def by_code(sim):
    return {each.code: each for each in sim.get_report().findings}


def cell(sim, size=1, **parameters):
    parameters = {"tau_syn_E": 2.0, "v_rest": -70.0} | parameters
    return sim.Population(size, sim.IF_facets_hardware1(**parameters), initial_values={"v": -70.0})


def source(sim, times, size=1):
    return sim.Population(size, sim.SpikeSourceArray(spike_times=times))


def pulse_areas(sim, options, **model):
    """Of six pulses at 20 Hz, in µS·ms."""
    sim.setup(timestep=0.1, min_delay=1.0, **options)
    target = cell(sim, 2, v_thresh=-20.0)
    synapse = sim.TsodyksMarkramSynapse(weight=0.004, delay=1.0, **model)
    sim.Projection(source(sim, 50.0 * np.arange(1, 7)), target, sim.AllToAllConnector(), synapse)
    target.record("gsyn_exc")
    sim.run(350)
    g = target.get_data().segments[0].analogsignals[0].magnitude[:, 0]
    return g[500:3500].reshape(6, -1).sum(axis=1) * 0.1


@pytest.mark.parametrize(
    ("model", "tolerance"),
    [
        ({"U": 7 / 15, "tau_rec": 200.0}, 0.04),
        ({"U": 0.5, "tau_rec": 100.0}, 0.05),
        ({"U": 0.2, "tau_rec": 800.0}, 0.05),
        ({"U": 1 / 9, "tau_rec": 1.0, "tau_facil": 300.0}, 0.04),
        ({"U": 0.3, "tau_rec": 1.0, "tau_facil": 150.0}, 0.05),
    ],
)
def test_short_term_plasticity_follows_nest_and_the_report_tells_how(sim, nest, model, tolerance):
    peer = pulse_areas(nest, workloads.NEST_OPTIONS, **model)
    ours = pulse_areas(sim, {"station": "emulator:ideal"}, **model)
    assert abs(peer[-1] / peer[0] - 1) > 0.3
    assert ours == pytest.approx(peer, abs=tolerance * peer.max())
    numbers = by_code(sim)["short-term-fitted"].numbers
    assert [numbers[f"realised_{k}"] for k in range(1, 7)] == pytest.approx(
        ours / ours[0], rel=0.01
    )


@pytest.mark.filterwarnings("ignore::pyhal.MappingWarning")
def test_both_at_once_is_a_finding(sim):
    pulse_areas(sim, {"station": "emulator:ideal"}, U=0.1, tau_rec=100.0, tau_facil=500.0)
    mixed = by_code(sim)["short-term-mixed"]
    assert (mixed.severity, "facilitating" in mixed.message) == ("warning", True)


def test_each_half_block_serves_one_setting(sim):
    target = cell(sim)
    for count, tau_rec in enumerate((100.0, 300.0, 900.0), 1):
        synapse = sim.TsodyksMarkramSynapse(weight=0.002, U=0.4, tau_rec=tau_rec)
        sim.Projection(source(sim, [1.0]), target, sim.AllToAllConnector(), synapse)
        assert sim.get_report().fits == (count <= 2)
    assert "short-term" in sim.get_report().errors[0].code


def stdp(sim, dependence=None, weight=7 * LEVEL, amplitude=1 / 30):
    timing = sim.SpikePairRule(tau_plus=2.5, tau_minus=2.5, A_plus=amplitude, A_minus=amplitude)
    dependence = dependence or sim.AdditiveWeightDependence(w_min=0.0, w_max=W_MAX)
    return sim.STDPMechanism(timing, dependence, dendritic_delay_fraction=0.5, weight=weight)


def paired(sim, gap, synapse, pairs=20, connector=None, size=1):
    """A teacher makes the neurons fire about 1.2 ms after its own spike."""
    times = 100.0 * np.arange(1, pairs + 1)
    targets = cell(sim, size, g_leak=60.0, tau_syn_E=1.0)
    teachers = sim.Population(4, sim.SpikeSourceArray(spike_times=times))
    sim.Projection(teachers, targets, sim.AllToAllConnector(), sim.StaticSynapse(weight=0.028))
    targets.record("spikes")
    learner = source(sim, times + 1.6 - gap)
    return sim.Projection(learner, targets, connector or sim.AllToAllConnector(), synapse), targets


def levels(projection):
    return (
        (np.array(projection.get("weight", "list", with_address=False)) / LEVEL).round(6).tolist()
    )


@pytest.mark.parametrize("gap", [1.5, -1.5, 20.0])
def test_pairs_step_the_weight_as_often_as_their_charge_passes_the_threshold(sim, gap):
    projection, target = paired(sim, gap, stdp(sim))
    sim.run(2200)
    (post,) = target.get_data().segments[0].spiketrains
    gaps = post.magnitude - projection.pre[0].spike_times.value
    pairs_a_step = np.floor(2 / np.exp(-abs(gaps.mean()) / 2.5)) + 1
    assert levels(projection) == [7 + np.sign(gap) * (20 // pairs_a_step)]
    assert (levels(projection) == [7]) == (gap == 20)


@pytest.mark.parametrize("station", ["emulator:ideal", "emulator:ideal?trials=1"])
@pytest.mark.filterwarnings("ignore:.*run-restarted")
def test_learnt_weights_survive_runs_and_changes_until_they_are_set_or_reset(sim, station):
    sim.setup(station=station, rng_seed=1)
    projection, targets = paired(sim, 1.5, stdp(sim, weight=LEVEL), pairs=40, size=2)
    seen = [levels(projection)]
    for change in (lambda: None, lambda: targets.set(v_reset=-79.0), lambda: cell(sim)):
        change()
        sim.run(1020)
        seen.append(levels(projection))
    assert (np.diff(seen, axis=0) >= 2).all()
    assert projection.get_realised("weight") == projection.get("weight", "list", with_address=False)
    projection[0].weight = LEVEL
    sim.run(10)
    assert levels(projection) == [1, seen[-1][1]]
    sim.reset()
    assert levels(projection) == [1, 1]
    sim.run(1020)
    assert levels(projection) == seen[1]


def test_updates_go_on_after_the_last_input(sim):
    driver = cell(sim, v_rest=-50.0, g_leak=10.0)
    follower = cell(sim, g_leak=60.0, tau_syn_E=1.0)
    teachers = cell(sim, 4, v_rest=-50.0, g_leak=10.0)
    sim.Projection(teachers, follower, sim.AllToAllConnector(), sim.StaticSynapse(weight=0.028))
    projection = sim.Projection(driver, follower, sim.AllToAllConnector(), stdp(sim, weight=0.0))
    sim.run(5000)
    assert levels(projection) == [15]


def test_a_multiplicative_rule_ends_near_the_continuous_one(sim):
    dependence = sim.MultiplicativeWeightDependence(w_min=0.0, w_max=W_MAX)
    projection, target = paired(sim, 1.0, stdp(sim, dependence, 2 * LEVEL, 0.02), pairs=100)
    sim.run(10_200)
    gaps = (
        target.get_data().segments[0].spiketrains[0].magnitude - projection.pre[0].spike_times.value
    )
    expected = 15 - 13 * np.prod(1 - 0.02 * np.exp(-gaps / 2.5))
    # The chip lags by the charge that has not yet made a step, which is worth up to two levels.
    assert expected - 2 < levels(projection)[0] < expected + 0.5
    assert 8 < expected < 14


def test_users_tables_are_used(sim):
    dependence = sim.LookupTableWeightDependence([3] * 16, [12] * 16, w_max=W_MAX)
    projection, _ = paired(sim, 1.5, stdp(sim, dependence))
    sim.run(2200)
    assert levels(projection) == [3]
    with pytest.raises(sim.errors.ConnectionError, match="causal table must have 16"):
        paired(sim, 1.5, stdp(sim, sim.LookupTableWeightDependence([16] * 16, [0] * 16)))


def test_cells_that_are_not_connected_stay_so_and_static_rows_stay_static(sim):
    projection, _ = paired(sim, 1.5, stdp(sim), connector=sim.FromListConnector([(0, 0)]), size=2)
    before = sim.get_experiment().config.weights
    sim.run(2200)
    assert levels(projection)[0] > 7
    assert np.count_nonzero(sim.get_experiment().config.weights != before) == 1


def test_static_rows_that_cannot_leave_the_swept_range_are_reported(sim):
    senders, target = cell(sim, 3), cell(sim)
    senders.pin([0, 1, 2])
    sim.Projection(senders[[0, 2]], target, sim.AllToAllConnector(), stdp(sim))
    sim.Projection(senders[1:2], target, sim.AllToAllConnector(), sim.StaticSynapse(weight=0.001))
    assert by_code(sim)["static-rows-learn"].numbers["count"] == 1
    senders.pin(None)
    sim.setup(station="emulator:ideal")
    senders, target = cell(sim, 3), cell(sim)
    sim.Projection(senders[[0, 2]], target, sim.AllToAllConnector(), stdp(sim))
    sim.Projection(senders[1:2], target, sim.AllToAllConnector(), sim.StaticSynapse(weight=0.001))
    assert "static-rows-learn" not in by_code(sim)


def test_two_rules_conflict_but_two_ranges_do_not(sim):
    paired(sim, 1.5, stdp(sim))
    paired(sim, 1.5, stdp(sim, sim.AdditiveWeightDependence(w_min=0.0, w_max=2 * W_MAX)))
    assert sim.get_report().fits
    paired(sim, 1.5, stdp(sim, amplitude=0.01))
    with pytest.raises(pyhal.MappingError, match="stdp-conflict"):
        sim.run(1)


def test_pynns_default_rule_runs_with_warnings(sim):
    rule = sim.STDPMechanism(sim.SpikePairRule(), sim.AdditiveWeightDependence(), weight=0.005)
    paired(sim, 1.5, rule)
    with pytest.warns(pyhal.MappingWarning):
        sim.run(100)
    assert {"stdp-window-fixed", "stdp-range-clipped", "stdp-window-shifted"} <= by_code(sim).keys()


@pytest.mark.parametrize(("w_max", "exceeded"), [(0.0005, True), (0.005, False)])
def test_steps_too_small_for_strong_drivers_are_reported(sim, w_max, exceeded):
    sim.setup(station="emulator", rng_seed=1)
    rule = stdp(sim, sim.AdditiveWeightDependence(w_min=0.0, w_max=w_max), weight=w_max)
    sim.Projection(source(sim, [], 200), cell(sim, tau_syn_E=5.0), sim.AllToAllConnector(), rule)
    assert ("stdp-range-exceeded" in by_code(sim)) == exceeded
