"""The keywords of the lab's ``setup``, its stations and its log."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import pyhal
from pyhal.chip.calibration_file import write_calibration
from pyhal.stations import open_board
from pyhal.stations.entries import add_stations


def neurons(lab, size=1, **parameters):
    return lab.Population(size, lab.IF_facets_hardware1, parameters)


def test_a_missing_station_is_an_error_that_says_how_to_go_on(lab, monkeypatch, home):
    lab.again(workStationName="station666")
    assert "emulator?mismatch=0" in lab.systemInfo()
    monkeypatch.delenv("PYHAL_STATION")
    with pytest.raises(pyhal.StationError, match=r"station666.*PYHAL_STATION=emulator.*import-lab"):
        lab.again(workStationName="station666")
    assert lab.again(workStationName="station666", dryRun=True) == 0
    add_stations({"station1": {"address": "emulator?revision=4"}, "station2": {"address": "usb:2"}})
    lab.again(workStationName="station1")
    assert lab.getChipVersion() == 4
    with pytest.raises(pyhal.StationError, match="PYHAL_STATION=emulator:station2"):
        lab.again(workStationName="station2")


def test_a_sweep_does_not_flood_the_log(lab, caplog):
    def sweep(**options):
        caplog.clear()
        for level in (16, 16, 17, 18, 19, 20):
            lab.again(**options)
            cell = lab.create(lab.IF_facets_hardware1, {"v_thresh": -30.0})
            lab.connect(lab.create(lab.SpikeSourceArray), cell, level * 0.001, delay=5.0)
            lab.run(1)
        codes = ("weight-clipped", "delay-fixed", "voltage-extrapolated")
        return [caplog.text.count(f"[{code}]") for code in codes]

    assert sweep() == [3, 1, 1]
    assert "loglevel=3" in caplog.text
    assert sweep() == [0, 0, 0]
    assert sweep(debug=True) == [6, 6, 6]


def test_each_setup_may_name_another_log_file(lab):
    for name in ("first", "second"):
        lab.again(logfile=name)
        lab.create(
            lab.IF_facets_hardware1, **{"paramDict" if name == "first" else "param_dict": {}}
        )
    lab.again()
    assert "paramDict" in Path("first").read_text()
    assert "paramDict" not in Path("second").read_text() != ""


def test_raw_settings(lab):
    lab.again(ratioSuperthreshSubthresh=0.5, defaultValue=0.1, outAmpZero=True)
    neurons(lab)
    config = lab.hardware.hwa.cfg
    assert lab.hardware.hwa.vouts[0, [6, 16]] == pytest.approx([1.4, 1.1])
    assert (config.drviout[0], config.drvifall[0], 1023 - config.ileak[1]) == (40, 40, 41)
    assert not config.outamp.any()
    lab.again(calibSynDrivers=False)
    lab.connect(lab.create(lab.SpikeSourceArray), neurons(lab), 0.001)
    lab.hardware.hwa.drvirise = 0.05
    assert lab.hardware.hwa.cfg.outamp.any()
    assert lab.hardware.hwa.cfg.drviout[254:256].tolist() == [20, 614]


def test_seeds_fix_trains_and_connect(lab):
    def drawn(seeds=None):
        if seeds:
            lab.setRNGseeds(seeds)
        source, cells = lab.Population(1, lab.SpikeSourcePoisson), neurons(lab, 50)
        source.record()
        lab.connect(source[0], list(cells), 0.001, p=0.5)
        lab.run(1)
        return source.getSpikes()[:3].tolist(), lab.hardware.hwa.cfg.weights[255].tolist()

    results = []
    for at_setup, later in (([0], None), (np.array([0, 9]), None), (None, [0]), (None, None)):
        lab.again(rng_seeds=at_setup)
        results.append(drawn(later))
    assert results[0] == results[1] == results[2]
    assert all(first != last for first, last in zip(results[0], results[3], strict=True))


def test_traces_follow_the_rest_through_each_kind_of_calibration(lab):
    def errors(**options):
        lab.again(station="emulator", **options)
        cells, found = neurons(lab, 6), []
        for cell, v_rest in zip(cells, np.linspace(-78, -62, 6), strict=True):
            cells.set({"v_rest": v_rest, "v_thresh": -40.0})
            lab.record_v(cell, "")
            lab.run(20)
            found.append(lab.membraneOutput.mean() - v_rest)
        return np.abs(found).mean()

    raw, by_pin = errors(calibOutputPins=False), errors()
    assert by_pin < min(2.5, raw / 2)
    assert errors(calibOutputPins=False, calibNeuronMems=True) < by_pin
    assert errors(calibBioDynrange=True) < by_pin


@pytest.mark.parametrize("g_leak", [20.0, 50.0])
def test_the_calibrated_time_constant_follows_the_leak(lab, g_leak):
    lab.again(station="emulator?noise=0")
    cells, found = neurons(lab, 4, v_rest=-45.0, g_leak=g_leak), []
    for cell in cells:
        lab.record_v(cell, "")
        lab.run(100)
        v, step = lab.membraneOutput, lab.timeMembraneOutput[1]
        rising = (np.diff(v) > 0) & (v[:-1] > -72)
        found.append(-step / np.polyfit(v[:-1][rising], np.diff(v)[rising], 1)[0])
    assert found == pytest.approx([200 / g_leak] * 4, rel=0.2)


def test_the_factors_on_a_neurons_weights_can_be_switched_off(lab):
    calibration = open_board("emulator").identity.calibration
    currents = replace(calibration.lab_currents, weight_factor=np.full(384, 2.0))
    write_calibration("chip.json", replace(calibration, lab_currents=currents))
    for switch, expected in ((True, [6, 3]), (False, [3, 3])):
        lab.again(station="emulator?calibration=chip.json", calibVthresh=switch)
        cell = neurons(lab)[0]
        for weight in (3 * lab.minExcWeight(), -3 * lab.minInhWeight()):
            lab.connect(lab.create(lab.SpikeSourceArray), cell, weight)
        assert lab.hardware.hwa.cfg.weights[[255, 254], 0].tolist() == expected


def test_the_defaults_module(lab):
    import hwconfig_default_s1v2 as default

    sizes = default.numPresyns, default.numBlocks, default.neuronsPerBlock, default.numNeurons
    assert (*sizes, default.numExternalInputs) == (256, 2, 192, 384, 512)
    hwa = lab.hardware.hwa
    neurons(lab)
    assert hwa.vouts.shape == (default.numBlocks, default.numVout)
    assert (hwa.autoSTDPFrequency, hwa.drviout_base["inh"], hwa.cfg.tpcsec) == (15.0, 1.5, 30.0)
    assert hwa.cfg.icb[0] / 409.6 == pytest.approx(default.icb_base, abs=0.003)
    assert not hasattr(hwa, "sp")


def test_clipped_currents_are_reported(lab):
    def clipped(g_leak, drviout):
        lab.again(calibTauMem=False, calibSynDrivers=False)
        lab.connect(lab.create(lab.SpikeSourceArray), neurons(lab, g_leak=g_leak), 0.001)
        lab.hardware.hwa.drviout_base["exc"] = drviout
        lab.run(1)
        return [each.message.split(": ")[1].split(" is ")[0] for each in lab.get_report().warnings]

    assert clipped(250.0, 2.5) == []
    assert clipped(400.0, 3.0) == ["drviout of 3 µA", "ileak of 4 µA"]
