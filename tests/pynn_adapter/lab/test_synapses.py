"""Rows, weights, driver factors and plasticity in the lab's module."""

import numpy as np
import pytest
from pyNN import errors

import pyhal


def neurons(lab, size=1, **parameters):
    return lab.Population(size, lab.IF_facets_hardware1, parameters)


def sources(lab, size=1, times=()):
    return lab.Population(size, lab.SpikeSourceArray, {"spike_times": list(times)})


def project(lab, pre, post, weights, target=None, **options):
    return lab.Projection(
        pre, post, lab.AllToAllConnector(weights=weights), target=target, **options
    )


def test_whole_steps_are_exact_and_more_than_15_are_clipped(lab):
    cells, levels = neurons(lab, 20), np.arange(20)
    excitatory = project(lab, sources(lab), cells, list(levels * lab.minExcWeight()))
    inhibitory = project(lab, sources(lab), cells, list(-levels * lab.minInhWeight()), "excitatory")
    assert excitatory.getWeightsHW() == [0] * 20
    lab.run(1)
    assert [w / lab.minExcWeight() for w in excitatory.getWeightsHW()] == np.minimum(
        levels, 15
    ).tolist()
    assert [w / lab.minInhWeight() for w in inhibitory.getWeightsHW()] == np.minimum(
        levels, 15
    ).tolist()
    assert excitatory.getWeights(gather=False)[19] == 0.019
    assert (lab.hardware.hwa.cfg.row_config[254:256].tolist(), lab.getWeight(255, 9)) == ([8, 4], 9)
    assert "weight-clipped" in {each.code for each in lab.get_report().warnings}


def test_rounding_keeps_the_mean_and_follows_numpys_seed(lab):
    def levels():
        lab.again(rng_seeds=[])
        np.random.seed(3)  # noqa: NPY002
        projection = project(lab, sources(lab, 20), neurons(lab, 100), 0.007, "inhibitory")
        lab.run(1)
        return np.array(projection.getWeightsHW()) / 0.004

    assert (set(levels()), levels().mean()) == ({1, 2}, pytest.approx(1.75, abs=0.03))
    assert levels().tolist() == levels().tolist()


def test_members_of_a_projection(lab):
    pre, post = sources(lab, 2), neurons(lab, 3)
    connector = lab.AllToAllConnector(weights=np.arange(1, 7) * 0.001)
    projection = lab.Projection(
        presynaptic_population=pre, postsynaptic_population=post, method=connector
    )
    assert (
        list(projection.connections())[2:4]
        == [(-1, 2), projection.connection[3]]
        == [(-1, 2), (-2, 0)]
    )
    assert (len(projection), projection.nconn, projection.getDelays()) == (6, 6, [0.1] * 6)
    assert projection.getWeights("array")[1, 0] == 0.004
    assert projection.weightHistogram(0, 0.007, 2)[0].tolist() == [3, 3]
    lab.run(1)
    assert (projection.getWeightsHW("array") / 0.001).tolist() == [[4, 5, 6], [1, 2, 3]]
    projection.randomizeWeights(lab.RandomDistribution("uniform", [0.001, 0.002]))
    projection.setDelays(5.0)
    assert (len(set(projection.getWeights())), projection.getDelays()[0]) == (6, 5.0)
    projection.saveConnections("wiring")
    again = lab.Projection(pre, post, lab.FromFileConnector("wiring"))
    assert again.getWeights() == pytest.approx(projection.getWeights(), rel=1e-5)
    assert lab.Projection(pre, post, lab.FixedNumberPreConnector(0)).getWeightsHW() == []
    assert "6 connections" in projection.describe()


@pytest.mark.parametrize("name", ["FixedProbability", "FixedNumberPre", "FixedNumberPost"])
def test_a_seed_fixes_the_wiring_even_if_it_is_0(lab, name):
    cells = neurons(lab, 12)
    connector = getattr(lab, f"{name}Connector")(
        0.5 if "Prob" in name else 4, allow_self_connections=False
    )
    wirings = [
        list(
            lab.Projection(
                cells, cells, connector, rng=lab.random.NumpyRNG(seed=seed, parallel_safe=True)
            ).connections()
        )
        for seed in (0, 0, 1)
    ]
    assert wirings[0] == wirings[1] != wirings[2]
    assert all(pre != post for pre, post in wirings[0])


def test_a_later_connection_replaces_an_earlier_one(lab):
    pre, post = sources(lab), neurons(lab, 2)
    first = project(lab, pre, post, 0.009, "inhibitory")
    lab.run(1)
    assert lab.connect(pre[0], post[1], 0.0) == 1
    lab.setWeight(pre[0], post[0], -0.012)
    lab.run(1)
    assert first.getWeightsHW() == [0.012, 0]
    assert lab.hardware.hwa.cfg.row_config[255] == 8


def test_feedback_reaches_only_its_target_in_either_block(lab):
    lab.again(mappingOffset=189)
    cells = neurons(lab, 6)
    lab.connect(list(sources(lab, 4, [10.0])), cells[2], 0.015)
    for target in (1, 4):
        lab.connect(cells[2], cells[target], 0.003)
    moved = []
    for cell in cells:
        lab.record_v(cell, "")
        lab.run(60)
        moved.append(np.ptp(lab.membraneOutput) > 0.5)
    assert np.flatnonzero(moved).tolist() == [1, 2, 4]
    assert np.argwhere(lab.hardware.hwa.cfg.weights == 3).tolist() == [[191, 190], [256 + 190, 1]]


def test_nothing_is_moved_to_avoid_a_clash_but_the_error_says_what_would_help(lab):
    cells, drive = neurons(lab, 192), sources(lab, 65)
    project(lab, drive, cells, 0.001)
    lab.run(1)
    lab.connect(cells[191], cells[0], 0.001)
    with pytest.raises(pyhal.MappingError, match=r"row 191 of block 0.*own placer"):
        lab.run(1)


def test_all_256_sources_can_be_used_and_no_more(lab):
    cell = neurons(lab)
    project(lab, sources(lab, 256), cell, 0.001)
    extra = sources(lab)
    lab.run(1)
    project(lab, extra, cell, 0.001)
    with pytest.raises(pyhal.MappingError, match="too-many-sources"):
        lab.run(1)


def test_a_row_has_one_sign(lab):
    pre, post = sources(lab), neurons(lab, 2)
    project(lab, pre, post, [0.001, -0.004])
    with pytest.raises(TypeError, match=r"two signs.*one sign"):
        lab.run(1)


def test_driver_factors_take_effect_by_themselves(lab):
    lab.again(calibSynDrivers=False, mappingOffset=10)
    cells = neurons(lab, 2)
    projection = lab.Projection(cells, cells, lab.FromListConnector([((1,), (0,), 0.005, 0.1)]))
    lab.run(1)
    assert (projection.getDrvifallFactors(), projection.getDrvifallFactorsRange("exc")) == (
        [1.0],
        [0.02, 2.5],
    )
    assert projection.getDrvioutFactorsRange("inh") == pytest.approx([0.01333, 1.6667], rel=1e-3)
    projection.setDrvifallFactors([0.8])
    projection.scaleDrvioutFactors(0.5)
    projection.scaleDrviriseFactor(2)
    config = lab.hardware.hwa.cfg
    assert np.array(
        [config.drvifall[11], config.drviout[11], 1023 - config.drvirise[11]], int
    ) == pytest.approx([327, 307, 819], abs=1)
    lab.hardware.hwa.drvifall_base["exc"] = 0.5
    assert lab.hardware.hwa.cfg.drvifall[11] == 163
    with pytest.raises(errors.InvalidParameterValueError, match="outside"):
        projection.setDrvioutFactors([2.0])


def test_short_term_plasticity_scales_the_weight_once(lab):
    dynamics = lab.SynapseDynamics(fast=lab.TsodyksMarkramMechanism(U=0.4, tau_rec=100.0))
    cell = neurons(lab)
    projection = project(lab, sources(lab), cell, 0.015, synapse_dynamics=dynamics)
    dynamics = lab.SynapseDynamics(fast=lab.TsodyksMarkramMechanism(U=1.5, tau_rec=100.0))
    beyond = project(lab, sources(lab), cell, 0.006, synapse_dynamics=dynamics)
    for g_leak in (20.0, 30.0):
        cell.set("g_leak", g_leak)
        lab.run(1)
        assert [each.getWeightsHW()[0] / 0.001 for each in (projection, beyond)] == [6, 9]
    assert lab.hardware.hwa.get_STP_globals() == {"Vstdf": 0.8, "Vfac": 0.1, "Vdtc": 1.9}
    assert lab.hardware.hwa.cfg.row_config[255] == 0b1111_0100


def test_what_the_chip_lacks_is_refused_at_once(lab):
    for call in (
        lambda: lab.TsodyksMarkramMechanism(tau_facil=100.0),
        lab.MultiplicativeWeightDependence,
        lambda: lab.STDPMechanism(dendritic_delay_fraction=1.0),
        lambda: lab.STDPMechanism(voltage_dependence=object()),
        lambda: lab.hardware.hwa.setLUT([16] * 16, [0] * 16),
    ):
        with pytest.raises((NotImplementedError, errors.InvalidParameterValueError)):
            call()


def pairing(lab, gap, level):
    cell, beats = neurons(lab, g_leak=80.0), 100.0 * np.arange(1, 21)
    teacher = project(lab, sources(lab, 8, beats), cell, 0.012)
    teacher.setDrvifallFactors([2.5] * 8)
    lab.hardware.hwa.setIcb(0.02)
    cell.record()
    lab.run(2100)
    first = np.searchsorted(cell.getSpikes()[:, 1], beats)
    rule = lab.STDPMechanism(lab.SpikePairRule(), lab.AdditiveWeightDependence())
    learner = sources(lab, 1, cell.getSpikes()[first, 1] - gap)
    return project(
        lab, learner, cell, level * 0.001, synapse_dynamics=lab.SynapseDynamics(slow=rule)
    )


def learnt(lab, projection):
    return projection.getWeightsHW(readHW=True)[0] / lab.minExcWeight()


@pytest.mark.parametrize(("gap", "level", "after"), [(1.0, 7, 8), (-1.0, 7, 6), (1.0, 0, 1)])
def test_one_update_at_the_end_goes_the_right_way_and_stays(lab, gap, level, after):
    lab.hardware.hwa.setSTDPParams(0.3, 30, 360, 1.2, 1.2, 1.0, 0.85, 2.5)
    projection = pairing(lab, gap, level)
    lab.hardware.hwa.autoSTDPFrequency = 2200
    lab.run(2100)
    assert (learnt(lab, projection), projection.getWeightsHW(), projection.getWeights()) == (
        after,
        [level * 0.001],
        [level * 0.001],
    )
    lab.run(2100)
    assert learnt(lab, projection) == 2 * after - level
    neurons(lab)
    lab.run(10)
    assert learnt(lab, projection) == level


def test_tables_and_thresholds_can_be_set(lab):
    projection, hwa = pairing(lab, 1.0, 7), lab.hardware.hwa
    hwa.setLUT([12] * 16, [2] * 16)
    lab.run(2100)
    assert (learnt(lab, projection), hwa.getLUT()) == (12, [2] * 16 + [12] * 16)
    hwa.setSTDPParams(vcthigh=1.0, vctlow=0.999)
    lab.run(2100)
    assert (learnt(lab, projection), hwa.vouts[1, 11]) == (7, 0.999)


def test_the_sweep_covers_whole_populations_and_does_not_outlive_its_setup(lab):
    def plastic(pre):
        rule = lab.SynapseDynamics(slow=lab.STDPMechanism(lab.SpikePairRule(20.0, 20.0)))
        connector = lab.FromListConnector([(1, 0, 0.003, 0.1)])
        lab.Projection(pre, cell, connector, synapse_dynamics=rule)

    cell, hwa = neurons(lab), lab.hardware.hwa
    plastic(sources(lab, 3))
    project(lab, sources(lab), cell, 0.003)
    plastic(sources(lab, 3))
    lab.run(1)
    assert (hwa.cfg.stdp_rows.tolist(), hwa.cfg.stdp_period) == ([249, 256], 7 * 15 * 100)
    assert "static-rows-learn" in {each.code for each in lab.get_report().warnings}
    lab.setup(writeConfigToFile=False)
    project(lab, sources(lab), neurons(lab), 0.003)
    assert np.ptp(hwa.cfg.stdp_rows) == 0


@pytest.mark.parametrize(
    ("use", "tau_rec", "tau_facil", "level", "capacitor", "shared"),
    [
        (0.2, 170.0, 0.0, 2, 1, (0.7, 0.7, 0.1)),
        (0.3, 1000.0, 0.0, 3, 2, (0.7, 1.5, 0.1)),
        (0.1, 0.0, 125.0, 9, 0, (2.0, 1.5, 1.5)),
        (0.5, 0.0, 10.0, 5, 3, (1.37, 0.45, 1.5)),
    ],
)
def test_short_term_settings_are_the_labs_and_the_last_wins(
    lab, use, tau_rec, tau_facil, level, capacitor, shared
):
    cell = neurons(lab)
    for fast in (
        lab.TsodyksMarkramMechanism(),
        lab.TsodyksMarkramMechanism(use, tau_rec, tau_facil),
    ):
        project(lab, sources(lab), cell, 0.01, synapse_dynamics=lab.SynapseDynamics(fast))
    config, values = lab.hardware.hwa.cfg, lab.hardware.hwa.get_STP_globals()
    assert (config.weights[254, 0], config.row_config[254] >> 6) == (level, capacitor)
    assert (values["Vdtc"], values["Vstdf"], values["Vfac"]) == shared


def test_a_zero_weight_leaves_its_row_alone_and_a_typo_excites(lab, caplog):
    pre, post = sources(lab, 2), neurons(lab, 2)
    lab.connect(pre[0], post[0], 0.002, synapse_type="inhibitroy")
    lab.connect(list(pre), post[1], 0, synapse_type="inhibitory")
    lab.setSynapseDynamics(pre[0], post[0], None)
    config = lab.hardware.hwa.cfg
    assert (config.row_config[255], config.weights[255, 0]) == (4, 2)
    assert config.row_config[254] == pyhal.ChipConfig().row_config[254]
    assert "'inhibitroy' is taken as excitatory" in caplog.text
    assert "setSynapseDynamics does nothing" in caplog.text


def test_weights_are_rounded_afresh_when_they_are_set(lab):
    projection = project(lab, sources(lab), neurons(lab, 50), 0.0015)
    lab.run(1)
    first = projection.getWeightsHW()
    projection.post.set("g_leak", 30.0)
    lab.run(1)
    assert projection.getWeightsHW() == first
    projection.setWeights(0.0015)
    lab.run(1)
    assert projection.getWeightsHW() != first
